"""Combine the results of all folds and repeats into a `Result`."""

import collections
from collections.abc import Mapping, Sequence

import numpy as np

from ecgbench.data.record import RecordKey
from ecgbench.evaluation.beat_table import RecordPredictions, beat_table
from ecgbench.evaluation.ec57 import Ec57
from ecgbench.evaluation.folds import FoldResult
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.reference import Reference
from ecgbench.evaluation.result import RecordInfo, Result
from ecgbench.evaluation.trainings import Scope, Trainings
from ecgbench.metrics import squared_errors
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warnings_among


def summarise(
    plan: Plan,
    references: Mapping[RecordKey, Reference],
    folds: Sequence[FoldResult],
    notes: Sequence[Note],
) -> Result:
    """Return the result of the folds, which are in order. `references` has each tested record."""
    labels = plan.experiment.method.classes.labels
    order = {key: number for number, key in enumerate(references)}
    predictions = [part for fold in folds for part in fold.predictions]
    predictions.sort(key=lambda part: (order[part.key], part.fold))
    # EC57 and `export` need each record to have been labelled whole, once, and without help.
    is_whole = len(predictions) == len(references) and not plan.folds[0].test_share
    whole = predictions if is_whole and not plan.experiment.assist else []
    annotated = [(references[part.key], part.as_annotations(labels)) for part in whole]
    counts, rotation = _join_counts(plan, folds, order)
    return Result(
        labels,
        records=tuple(_record_info(plan, reference) for reference in references.values()),
        counts=counts,
        predictions={
            plan.shown_names[part.key].record: (part.truth.samples, part.predicted)
            for part in whole
        },
        measures=_times(folds) | _detection_scores(folds) | _brier(predictions) | folds[0].profile,
        choices=tuple(
            {"repeat": fold.repeat, "fold": fold.fold} | fold.choices
            for fold in folds
            if fold.choices
        ),
        notes=tuple(str(note) for note in dict.fromkeys(notes)),
        warnings=tuple(warnings_among(notes)),
        synthetic=plan.synthetic,
        shares_patients=plan.experiment.protocol.shares_patients,
        assisted=plan.experiment.assist is not None,
        beats=beat_table(plan, predictions, references),
        ec57=Ec57.of(annotated) if annotated else None,
        rotation=rotation,
    )


def _join_counts(
    plan: Plan, folds: Sequence[FoldResult], order: Mapping[RecordKey, int]
) -> tuple[Array, Trainings | None]:
    """Return `Result.counts` and `Result.rotation`."""
    repeats, size = folds[-1].repeat + 1, len(plan.experiment.method.classes.labels) + 1
    by_repeat = np.zeros((repeats, len(order), size, size), np.int64)
    by_fold = np.zeros((len(plan.folds), len(order), size, size), np.int64)
    tested = np.zeros((len(plan.folds), len(order)), bool)
    for fold in folds:
        for key, matrix in fold.counts.items():
            by_repeat[fold.repeat, order[key]] += matrix
            by_fold[fold.fold, order[key]] += matrix
            tested[fold.fold, order[key]] = True
    if not plan.experiment.protocol.is_rotation:
        return by_repeat, None
    # The repeats of a group share their training patients, so together they count as one training.
    names = tuple(fold.group for fold in plan.folds)
    rotation = Trainings(Scope.PATIENTS, names, by_fold / repeats, tested)
    return by_repeat / tested.sum(axis=0)[:, None, None], rotation


def _times(folds: Sequence[FoldResult]) -> dict[str, float]:
    """Return the mean seconds of a repeat, by step. Predictions made elsewhere have none."""
    total: dict[str, float] = collections.defaultdict(float)
    for fold in folds:
        for name, value in fold.costs.items():
            total[name] += value
    if not total:
        return {}
    repeats = folds[-1].repeat + 1
    times = {f"time/{step}": total[step] / repeats for step in ("features", "fit", "predict")}
    features_per_beat = total["features"] / max(total["extracted"], 1)
    predict_per_beat = total["predict"] / max(total["classified"], 1)
    return times | {"time/per_beat": features_per_beat + predict_per_beat}


def _detection_scores(folds: Sequence[FoldResult]) -> dict[str, float]:
    """Return the detector's Se and +P. Each record counts once in each repeat."""
    counts = {(fold.repeat, key): own for fold in folds for key, own in fold.detections.items()}
    if not counts:
        return {}
    found, missed, false = np.sum(list(counts.values()), axis=0).tolist()
    return {
        "detection/se": found / (found + missed) if found + missed else np.nan,
        "detection/ppv": found / (found + false) if found + false else np.nan,
    }


def _brier(predictions: Sequence[RecordPredictions]) -> dict[str, float]:
    """Return the Brier score of the scored beats that have probabilities, if there are any."""
    errors = [np.empty(0)]
    for part in predictions:
        if part.probabilities is not None:
            errors.append(squared_errors(part.truth.classes, part.probabilities))
    joined = np.concatenate(errors)
    return {"brier": float(joined.mean())} if len(joined) else {}


def _record_info(plan: Plan, reference: Reference) -> RecordInfo:
    record = reference.record
    return RecordInfo(
        *plan.shown_names[record.key],
        record.lead,
        record.rate,
        record.annotations.identity,
        reference.unscored,
        record.dataset,
    )
