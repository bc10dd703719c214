"""Score predictions that were made elsewhere under the suite's conditions."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgbench.beats.loading import load_record
from ecgbench.config.compose import Composer
from ecgbench.data.formats.predictions import Predictions, Wanted, read_predictions
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.result import Result
from ecgbench.studies.benchmark.suite import JITTER, Entry
from ecgbench.sweeps.scoring_job import Scoring
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.text import short_list

_MOST_EXACT = 0.99  # the share of a detector's positions that can equal an annotation's by chance


@dataclass(frozen=True)
class PredictionFiles:
    """Another tool's predictions.

    Attributes
    ----------
    paths : the file or folder for each condition that it was run under.
    column, meanings, extension : how to read them, as for the command `score`.
    """

    paths: Mapping[str, Path]
    column: str | None
    meanings: Mapping[str, str] | None
    extension: str | None


def score_and_log(
    entry: Entry, plan: Plan, files: PredictionFiles, name: str, command: str
) -> dict[str, Run]:
    """Score every file, and only if all are sound, log each as a run under its condition."""
    scored = {}
    for condition, path in files.paths.items():
        jitter = JITTER if condition == "jitter" else 0
        overrides = [*entry.jobs["annotated"], "protocol=de_chazal", f"jitter={jitter}"]
        scoring = Scoring(Composer().config(overrides))
        wanted = Wanted(scoring.labels, files.column, files.meanings)
        predictions = read_predictions(path, wanted, files.extension)
        result = scoring.score(predictions)
        _refuse_unfair_predictions(plan, condition, predictions, result)
        scored[condition] = scoring, result, predictions

    runs = {}
    for condition, (scoring, result, predictions) in scored.items():
        runs[condition] = scoring.log(Store(), result, predictions, f"{name}, {condition}", command)
    return runs


def _refuse_unfair_predictions(
    plan: Plan, condition: str, predictions: Predictions, result: Result
) -> None:
    """Refuse predictions that lack a test record, or that are not from the condition they claim."""
    source, positions = predictions.source, {k: own[0] for k, own in result.predictions.items()}
    if absent := [name for name, samples in positions.items() if not len(samples)]:
        raise EcgbenchError(
            f"{source} has no predictions for {short_list(absent)}. The benchmark needs every test "
            "record. To score only some, use the command score."
        )
    if result.shares_patients:
        raise EcgbenchError(
            f"{source} is from a model that was trained on test records, such as "
            f"{min(predictions.trained_on)}. Train it on DS1 alone."
        )
    if condition == "detector":
        is_exact = [
            np.isin(positions[key[1]], load_record(plan.records[key]).annotations.samples)
            for key in plan.test_keys
        ]
        if np.concatenate(is_exact).mean() > _MOST_EXACT:
            raise EcgbenchError(
                f"The positions in {source} are the annotated ones, and not a detector's. Give "
                "it as --predictions annotated=PATH."
            )
