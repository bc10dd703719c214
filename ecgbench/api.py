"""The two calls that a notebook needs."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from joblib import cpu_count

from ecgbench.config.compose import Composer, quote
from ecgbench.config.settings import experiment_of
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.plan import plan
from ecgbench.evaluation.result import Result
from ecgbench.experiment import run_experiment
from ecgbench.features.table import Block

if TYPE_CHECKING:
    import pandas as pd


def run(*overrides: str, config_dir: str | Path | None = None, **settings: Any) -> Result:
    """Run one experiment in this process, and log nothing.

    Parameters
    ----------
    overrides : as on the command line, such as "classifier.C=0.01".
    config_dir : a folder of your own YAML and Python files.
    settings : the same keys as keywords, such as `jitter=18` or `records={"lead": "V1"}`.
        `feature` may also be a function of `Beats` or a dict of named ones, and `classifier` a
        scikit-learn estimator, which is given standardised features.

    Raises
    ------
    EcgbenchError : for bad settings or data.
    """
    blocks = (
        () if isinstance(settings.get("feature", ""), str) else _blocks(settings.pop("feature"))
    )
    own = None if isinstance(settings.get("classifier", ""), str) else settings.pop("classifier")
    texts = [*overrides, *(f"{key}={_text(value)}" for key, value in settings.items())]
    experiment = experiment_of(Composer(config_dir).job(texts), blocks, own)
    return run_experiment(experiment, plan(experiment), threads=cpu_count())


def load_runs(sweep: str | None = None) -> "pd.DataFrame":
    """The finished runs in the MLflow store, a row each, with their params and metrics.

    Parameters
    ----------
    sweep : a sweep's id, or "latest". By default, every run.
    """
    from ecgbench.tracking.store import Store

    return Store(create=False).frame(sweep)


def _blocks(value: Any) -> tuple[Block, ...]:
    named: Mapping[str, Callable[..., Any]] = (
        value if isinstance(value, Mapping) else {getattr(value, "__name__", "feature"): value}
    )
    if not named or not all(map(callable, named.values())):
        raise EcgbenchError("feature must be a name, a function of Beats, or a dict of functions.")
    return tuple(Block(name, f, getattr(f, "__qualname__", repr(f))) for name, f in named.items())


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_text, value)) + "]"
    if isinstance(value, os.PathLike) or (isinstance(value, str) and not value.isidentifier()):
        return quote(value)
    return "null" if value is None else str(value)
