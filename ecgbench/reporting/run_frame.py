"""The stored runs as a DataFrame."""

import pandas as pd

from ecgbench.utils.notes import log_warnings


def load_runs(sweep: str | None = None) -> pd.DataFrame:
    """Return the finished runs in the MLflow store as a table.

    Parameters
    ----------
    sweep
        A sweep's id, or "latest". By default, every run.

    Returns
    -------
    pandas.DataFrame
        A row for each run, with its params, its metrics, and its `code_fingerprint` and
        `data_fingerprint`. A metric such as `jitter` replaces the param of its name. A warning is
        logged if the runs had different versions of the code or the data.
    """
    # These set MLflow's environment variables, which `run` and `train` leave alone.
    from ecgbench.reporting.differences import provenance_warnings
    from ecgbench.tracking.store import Store

    runs = Store(create=False).evaluations(sweep)
    log_warnings(provenance_warnings(runs))
    return pd.DataFrame(
        {"run_id": run.id, "name": run.name, "sweep": run.tags["sweep"]}
        | {key: run.tags.get(key) == "true" for key in ("synthetic", "shares_patients", "assisted")}
        | {key: run.tags[key] for key in ("format_version", "code_fingerprint", "data_fingerprint")}
        | run.params
        | run.metrics
        for run in runs
    )
