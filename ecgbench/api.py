"""The calls that a notebook needs."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from joblib import cpu_count

from ecgbench.config.compose import Composer, Config, quote
from ecgbench.config.plugins import use_folder
from ecgbench.config.settings import Objects
from ecgbench.errors import WARNING, EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.features.table import Block
from ecgbench.methods.model import Model
from ecgbench.sweeps.job import Job, refuse_idle_test_dataset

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

    Returns
    -------
    The result. The warnings among its `notes` are also logged.

    Raises
    ------
    EcgbenchError : for bad settings or data.

    Examples
    --------
    >>> import ecgbench
    >>> ecgbench.run(dataset="synthetic", jitter=18).metrics["V/f1"] > 0.7
    True
    """
    job = Job(*_request(overrides, config_dir, settings))
    refuse_idle_test_dataset([job])
    result = job.evaluate(cpu_count())
    _warn(result.notes)
    return result


def train(*overrides: str, config_dir: str | Path | None = None, **settings: Any) -> Model:
    """Fit a method on all of `dataset` and `also_train`, and log nothing.

    Parameters
    ----------
    overrides, config_dir, settings : as for `run`.

    Returns
    -------
    The model, which can `label` a recording and `save` itself.

    Examples
    --------
    >>> import ecgbench
    >>> ecgbench.train(dataset="synthetic", classes=4).labels
    ('N', 'S', 'V', 'F')
    """
    model = Job.for_training(*_request(overrides, config_dir, settings)).train(cpu_count())
    _warn(model.about["notes"])
    return model


def load_model(
    path: str | Path, trust: Sequence[str] = (), config_dir: str | Path | None = None
) -> Model:
    """Read a saved model. No code is run from the file.

    Parameters
    ----------
    path : the file.
    trust : the modules, functions or classes, beyond the built-in ones, that it may use. The
        error for a model that needs some lists them.
    config_dir : the folder that has those modules.

    Returns
    -------
    The model.

    Raises
    ------
    EcgbenchError : if the file is damaged, needs more trust, or cannot be used here.
    """
    from ecgbench.methods import storage

    use_folder(Path(config_dir).expanduser().absolute() if config_dir else None)
    return storage.load_model(Path(path).expanduser(), [trust] if isinstance(trust, str) else trust)


def load_runs(sweep: str | None = None) -> "pd.DataFrame":
    """The finished runs in the MLflow store.

    Parameters
    ----------
    sweep : a sweep's id, or "latest". By default, every run.

    Returns
    -------
    A row for each run, with its params, its metrics, and its `code_fingerprint` and
    `data_fingerprint`. A warning is logged if the runs had different versions of either.
    """
    from ecgbench.reporting.differences import provenance_notes
    from ecgbench.tracking.store import Store, frame

    runs = Store(create=False).evaluations(sweep)
    _warn(provenance_notes(runs))
    return frame(runs)


def _request(
    overrides: Sequence[str], config_dir: str | Path | None, settings: dict[str, Any]
) -> tuple[Config, Objects]:
    """The config that a call asks for, and the objects that replace parts of it."""
    objects = {
        key: settings.pop(key)
        for key in ("feature", "classifier")
        if not isinstance(settings.get(key, ""), str)
    }
    blocks = _blocks(objects["feature"]) if "feature" in objects else ()
    texts = [*overrides, *(f"{key}={_text(value)}" for key, value in settings.items())]
    return Composer(config_dir).config(texts), Objects(blocks, objects.get("classifier"))


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        if note.startswith(WARNING):
            logging.getLogger("ecgbench").warning(note)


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
