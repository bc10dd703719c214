"""Choose the columns, charts and colours with which MLflow's UI shows a sweep."""

import contextlib
import time
from collections.abc import Sequence

from ecgbench.reporting import differences, overview
from ecgbench.reporting.plots import COLOURS
from ecgbench.reporting.table import leading_scores
from ecgbench.tracking.client import StoreError
from ecgbench.tracking.mlflow_ui import colour_runs, save_view
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run

_COLUMNS_OF_ONE_RUN = ("feature", "classifier")
_FOLLOW_SECONDS = 3


def save_sweep_view(store: Store, sweep: str) -> int:
    """Store the sweep's view, colour its finished runs, and return how many jobs have none yet."""
    runs, about = store.members(sweep), store.sweeps()[sweep]
    missing = about["jobs"] - len(runs)
    # What the jobs to come differ in is known from the start.
    to_come = about.get("swept", {}) if missing else {}
    keys = list(dict.fromkeys([*to_come, *differences.varied(runs)]))
    axis = "jitter" if "jitter" in keys else None
    if runs and not axis:
        axis = differences.numeric_axis(runs, keys)
    columns = {
        key: [to_come.get(key, ""), *(run.params.get(key, "") for run in runs)]
        for key in keys or _COLUMNS_OF_ONE_RUN
    }
    save_view(store, sweep, runs, columns, _charted_metrics(runs), axis)
    if axis:
        colour_runs(store, runs, [key for key in keys if key != axis], COLOURS)
    return missing


def follow_sweep(store: Store, sweep: str) -> None:
    """Keep the view and the colours up to date until the sweep has ended."""
    missing = 1
    while missing > 0:
        time.sleep(_FOLLOW_SECONDS)
        with contextlib.suppress(StoreError):  # the next try may get through
            missing = save_sweep_view(store, sweep)


def _charted_metrics(runs: Sequence[Run]) -> list[str]:
    if not runs:
        return leading_scores("SV")
    metrics = leading_scores(overview.class_labels(runs))
    if all(key in runs[0].metrics for key in metrics):
        return metrics
    return [key.removesuffix("_capped") for key in metrics]  # for earlier releases' runs
