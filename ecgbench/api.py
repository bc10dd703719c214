"""The public Python functions."""

import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from joblib import cpu_count

from ecgbench.config.building import PythonObjects
from ecgbench.config.compose import Composer, Config
from ecgbench.config.overrides import quote
from ecgbench.config.yaml_files import built_in_yaml
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.evaluate import check_records
from ecgbench.evaluation.fold_arrays import FoldArrays, fold_arrays
from ecgbench.evaluation.records import prepare_records
from ecgbench.evaluation.result import Result
from ecgbench.features.blocks import Block
from ecgbench.labelling.model import Model, open_model
from ecgbench.reporting.run_frame import load_runs
from ecgbench.sweeps.job import make_job, make_training_job, refuse_unused_test_dataset
from ecgbench.utils.notes import Progress, log_warnings, unused_setting_warnings, warnings_among

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["folds", "load_model", "load_runs", "run", "score", "train"]

_FITTED = ("classifier", "selection", "imbalance", "tune", "augment", "assist")
_QUIET_SECONDS = 10


def run(*overrides: str, config_dir: str | Path | None = None, **settings: Any) -> Result:
    """Run one experiment in this process, and log nothing.

    Parameters
    ----------
    overrides
        As on the command line, such as "classifier.C=0.01".
    config_dir
        A folder of your own YAML and Python files.
    settings
        The same keys as keywords, such as `jitter=18` or `records={"lead": "V1"}`. `feature` may
        also be a function of `Beats`, or a dict of functions and of names such as "hos" or
        "all.rr". `classifier` may be a scikit-learn estimator, which is given standardised features
        unless "classifier.standardize=false".

    Returns
    -------
    Result
        The result. The warnings among its `notes` are also logged.

    Raises
    ------
    EcgbenchError
        For bad settings or data.

    Examples
    --------
    >>> import ecgbench
    >>> ecgbench.run(dataset="synthetic", jitter=18).metrics["V/f1"] > 0.7
    True
    """
    job = make_job(*_request(overrides, config_dir, settings))
    refuse_unused_test_dataset([job])
    log_warnings(unused_setting_warnings(job.config.hydra.without_launcher()))
    result = job.evaluate(cpu_count(), _TrainingProgress())
    log_warnings(result.warnings)
    return result


def train(*overrides: str, config_dir: str | Path | None = None, **settings: Any) -> Model:
    """Fit a method on all of `dataset` and `also_train`, and log nothing.

    Parameters
    ----------
    overrides
        As for `run`.
    config_dir
        As for `run`.
    settings
        As for `run`.

    Returns
    -------
    Model
        The model, which can `label` a recording and `save` itself.

    Examples
    --------
    >>> import ecgbench
    >>> ecgbench.train(dataset="synthetic", classes=4).labels
    ('N', 'S', 'V', 'F')
    """
    job = make_training_job(*_request(overrides, config_dir, settings))
    model = Model.of(job.train(cpu_count(), _TrainingProgress()))
    log_warnings(model.about["warnings"])
    return model


def load_model(
    path: str | Path | None = None, trust: Sequence[str] = (), config_dir: str | Path | None = None
) -> Model:
    """Read a saved model, or the built-in one. No code is run from the file.

    Parameters
    ----------
    path
        The file. Without one, it is the built-in model, which needs no PyTorch.
    trust
        The modules, functions or classes, beyond the built-in ones, that it may use. The error for
        a model that needs some lists them.
    config_dir
        The folder that has those modules.

    Returns
    -------
    Model
        The model.

    Raises
    ------
    EcgbenchError
        If the file is damaged, needs more trust, or cannot be used here.
    """
    model, notes = open_model(
        None if path is None else Path(path).expanduser(),
        [trust] if isinstance(trust, str) else trust,
        Path(config_dir).expanduser().absolute() if config_dir else None,
    )
    log_warnings(notes)
    return model


def folds(
    *overrides: str, config_dir: str | Path | None = None, sequences: bool = False, **settings: Any
) -> Iterator[tuple[FoldArrays, FoldArrays]]:
    """Yield an experiment's beats as arrays, fold by fold, for training outside ecgbench.

    Nothing is fitted or augmented.

    Parameters
    ----------
    overrides
        As for `run`.
    config_dir
        As for `run`.
    settings
        As for `run`.
    sequences
        Whether training keeps its beats that have no class, as the test side always does.

    Yields
    ------
    tuple of FoldArrays
        `(train, test)` for each fold of each repeat. Each has `X`, `y`, `beats`, `blocks`,
        `labels`.

    Examples
    --------
    >>> import ecgbench
    >>> ((train, test),) = ecgbench.folds(dataset="synthetic", feature="raw")
    >>> test.blocks["one_lead"].shape[1:], set(train.beats.patient) & set(test.beats.patient)
    ((1, 256), set())
    """
    config, objects = _request(overrides, config_dir, settings)
    unfitted = {"classifier": built_in_yaml("classifier/ld"), "augment": {}, "imbalance": "default"}
    unfitted |= {"tune": built_in_yaml("config")["tune"], "assist": {}}
    job = make_job(config.with_values(**unfitted), PythonObjects(objects.blocks))
    refuse_unused_test_dataset([job])
    records = prepare_records(job.plan, every_beat=sequences)
    unused = {key: "folds fits nothing" for key in config.typed if key.split(".")[0] in _FITTED}
    log_warnings(unused_setting_warnings(job.unused_settings | unused))
    log_warnings(warnings_among(check_records(job.plan, records)))
    return fold_arrays(job.plan, records, keep_unlabelled=sequences)


def score(
    table: "pd.DataFrame",
    *overrides: str,
    name: str = "external",
    column: str | None = None,
    log: bool = True,
    **settings: Any,
) -> Result:
    """Score predictions that were made elsewhere, and log them as a run.

    Parameters
    ----------
    table
        `record`, `sample` or `time`, and `predicted`, which is a class's name or index or a WFDB
        symbol. Probabilities, as in `p_N`, may stand beside it or in its place. The `repeat` and
        `jitter` of a table from `folds` are taken too.
    overrides
        As for the command `score`: `dataset`, `classes`, `protocol` and so on.
    settings
        As for the command `score`: `dataset`, `classes`, `protocol` and so on.
    name
        The name of the method in MLflow.
    column
        The column of predictions, if it is not evident.
    log
        Whether to log the run.

    Returns
    -------
    Result
        The result.

    Examples
    --------
    >>> import ecgbench
    >>> ((_, test),) = ecgbench.folds(dataset="synthetic")
    >>> all_normal = test.beats.assign(predicted="N")
    >>> ecgbench.score(all_normal, dataset="synthetic", log=False).metrics["N/se"]
    1.0
    """
    import pandas as pd

    from ecgbench.data.formats.predictions import Wanted, from_frame
    from ecgbench.sweeps.scoring_job import Scoring
    from ecgbench.tracking.store import Store

    if not isinstance(table, pd.DataFrame):
        raise EcgbenchError("score takes a DataFrame. For a file: python -m ecgbench score FILE")
    scoring = Scoring(_request(overrides, None, settings)[0])
    predictions = from_frame(table, Wanted(scoring.labels, column))
    result = scoring.score(predictions)
    if log:
        scoring.log(Store(), result, predictions, name, "ecgbench.score")
    log_warnings(result.warnings)
    return result


def _request(
    overrides: Sequence[str], config_dir: str | Path | None, settings: dict[str, Any]
) -> tuple[Config, PythonObjects]:
    """Return the config that a call asks for, and the objects that replace parts of it."""
    objects = {
        key: settings.pop(key)
        for key in ("feature", "classifier")
        if not isinstance(settings.get(key, ""), str)
    }
    composer = Composer(config_dir)
    blocks = _blocks(objects["feature"], composer) if "feature" in objects else ()
    texts = [*overrides, *(f"{key}={_text(value)}" for key, value in settings.items())]
    return composer.config(texts), PythonObjects(blocks, objects.get("classifier"))


class _TrainingProgress:
    """Prints what a classifier reports while it trains, at most once in ten seconds."""

    def __init__(self) -> None:
        self._shown = time.monotonic()

    def __call__(self, event: Progress) -> None:
        if event.classifier_message and time.monotonic() - self._shown > _QUIET_SECONDS:
            self._shown = time.monotonic()
            print(event, file=sys.stderr)


def _blocks(value: Any, composer: Composer) -> tuple[Block, ...]:
    named = value if isinstance(value, Mapping) else {getattr(value, "__name__", "feature"): value}
    if not named or not all(callable(item) or isinstance(item, str) for item in named.values()):
        raise EcgbenchError("feature must be a name, a function of Beats, or a dict of those.")
    blocks = []
    for name, item in named.items():
        if callable(item):
            blocks.append(Block(name, item, getattr(item, "__qualname__", repr(item))))
            continue
        config = composer.config([f"feature.blocks=[{item}]" if "." in item else f"feature={item}"])
        found = make_job(config, PythonObjects()).experiment.method.extractor.blocks
        blocks += [replace(b, name=f"{name}.{b.name}" if found[1:] else name) for b in found]
    return tuple(blocks)


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_text, value)) + "]"
    if isinstance(value, os.PathLike) or (isinstance(value, str) and not value.isidentifier()):
        return quote(value)
    return "null" if value is None else str(value)
