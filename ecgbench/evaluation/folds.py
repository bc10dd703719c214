"""Run one fold: train a model on its training beats, and label its test beats."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ecgbench.beats.labels import UNSCORED
from ecgbench.data.record import RecordKey
from ecgbench.evaluation.assist import assist_record
from ecgbench.evaluation.beat_table import RecordPredictions
from ecgbench.evaluation.disturbances import RecordSeed
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.records import PreparedRecords, RepeatRecords
from ecgbench.evaluation.reference import DetectionCounts, Reference
from ecgbench.evaluation.run_notes import constant_features_note
from ecgbench.features.blocks import FeatureTable
from ecgbench.methods.fitted import FittedMethod
from ecgbench.methods.method import Examples
from ecgbench.methods.pipeline import FittedPipeline
from ecgbench.methods.trainer import Resources
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note

# For each test record, a mask (beats,) of the beats that are tested.
TestMasks = dict[RecordKey, Array]


@dataclass(frozen=True)
class FoldResult:
    """The outcome of one fold in one repeat. It is plain data, so the cache can keep it.

    Attributes
    ----------
    counts : each test record's count matrix, as `ecgbench.metrics` defines it.
    detections : each test record's found, missed and false beats, if a detector was used.
    predictions : the labels of the test records for which this is the first training.
    choices : what tuning and selection chose.
    costs : the seconds for "features", "fit" and "predict", and the numbers of beats that were
        "extracted" and "classified".
    profile : the metrics `cost/*`, if this is the fold whose model was profiled.
    """

    repeat: int
    fold: int
    counts: dict[RecordKey, Array]
    detections: dict[RecordKey, DetectionCounts]
    predictions: list[RecordPredictions]
    choices: dict[str, object] = field(default_factory=dict)
    costs: dict[str, float] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    profile: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class FittedFold:
    """A fold's fitted steps, what they cost as in `FoldResult`, and the notes on them."""

    pipeline: FittedPipeline
    costs: dict[str, float]
    notes: tuple[Note, ...]

    def model(self, plan: Plan) -> FittedMethod:
        """Join the fitted steps with the rest of the plan's method."""
        method = plan.experiment.method
        return FittedMethod(method.classes.labels, method.extractor, self.pipeline)


def fit_fold(plan: Plan, records: RepeatRecords, fold: int, resources: Resources) -> FittedFold:
    """Train fold number `fold`."""
    training, test = records.training(), records.test()
    start = time.perf_counter()
    test_masks, seed = draw_fold(plan, test, records.repeat, fold)
    examples = _training_examples(training, plan.folds[fold].train, test_masks)
    model = plan.experiment.method.fit(examples, seed, resources)
    costs = {"fit": time.perf_counter() - start, "features": 0.0, "extracted": 0.0}
    if fold == 0:  # all folds share these features, so they are counted only here
        for prepared in (test | training).values():
            costs["features"] += prepared.feature_seconds
            costs["extracted"] += sum(len(part.classes) for part in prepared.examples or [])
    notes = constant_features_note(plan, training) if records.repeat == fold == 0 else []
    return FittedFold(model.pipeline, costs, tuple(notes))


def score_fold(plan: Plan, records: RepeatRecords, fold: int, fitted: FittedFold) -> FoldResult:
    """Label the fold's test records, and compare the labels with the truth."""
    test = records.test()
    label = _label_with_assistance if plan.experiment.assist else _label_test_records
    predictions, costs = label(plan, test, records.repeat, fold, fitted.model(plan))
    for name, value in fitted.costs.items():
        costs[name] = costs.get(name, 0) + value
    references = {part.key: test[part.key].reference for part in predictions}
    result = count_predictions(plan, records.repeat, fold, predictions, references)
    return replace(result, choices=fitted.pipeline.choices, costs=costs, notes=fitted.notes)


def draw_fold(
    plan: Plan, records: PreparedRecords, repeat: int, fold: int
) -> tuple[TestMasks, int]:
    """Make a fold's random choices: which beats are tested, and the seed of its training.

    Unless the protocol splits beats, every beat of a test record is tested.
    """
    keys, test_share = plan.folds[fold].test, plan.folds[fold].test_share
    rng = np.random.default_rng([plan.experiment.seed, repeat, fold])
    classes = [records[key].truth.classes for key in keys]
    if test_share is None:
        masks = [np.ones(len(part), bool) for part in classes]
    else:
        masks = _stratified_masks(classes, test_share, rng)
    return dict(zip(keys, masks, strict=True)), int(rng.integers(2**31))


def count_predictions(
    plan: Plan,
    repeat: int,
    fold: int,
    predictions: Sequence[RecordPredictions],
    references: Mapping[RecordKey, Reference],
) -> FoldResult:
    """Compare the predictions with the truth, record by record."""
    kept = [part for part in predictions if repeat == 0 and plan.keeps_labels(part.key, fold)]
    return FoldResult(
        repeat,
        fold,
        counts={part.key: part.counts(references[part.key]) for part in predictions},
        detections={part.key: part.truth.detection for part in predictions if part.truth.detection},
        predictions=kept,
    )


def _training_examples(
    records: PreparedRecords, keys: Sequence[RecordKey], test_masks: TestMasks
) -> list[Examples]:
    """Return the examples of these records. No tested beat has its label among them."""
    examples = []
    for key in keys:
        own = records[key].examples or []
        examples += _hide_labels(own, test_masks[key]) if key in test_masks else own
    return examples


def _label_test_records(
    plan: Plan, records: PreparedRecords, repeat: int, fold: int, model: FittedMethod
) -> tuple[list[RecordPredictions], dict[str, float]]:
    """Return the predictions for each test record, and what they cost.

    Positions are classified whether they are scored or not, so labels cannot shape the input.
    """
    tested, _ = draw_fold(plan, records, repeat, fold)
    classified = tested
    if plan.experiment.method.takes_sequences:  # it needs whole records, even to test some beats
        classified = {key: np.ones_like(mask) for key, mask in tested.items()}

    def feature_tables() -> Iterator[FeatureTable]:
        for key, mask in classified.items():
            yield from records[key].features(model.extractor, mask)

    feature_seconds: list[float] = []
    is_kept = repeat == 0 and any(plan.keeps_labels(key, fold) for key in tested)
    output = model.predict(_timed(feature_tables(), feature_seconds), probabilities=is_kept)

    predictions, test_share = [], plan.folds[fold].test_share
    for key, rows in _tested_rows(tested, classified).items():
        truth = records[key].truth
        if test_share:
            truth = records[key].reference.subset(truth, tested[key], test_share)
        probabilities = None if output.probabilities is None else output.probabilities[rows]
        predictions.append(RecordPredictions(key, fold, truth, output.classes[rows], probabilities))
    # The features that all folds share have been counted with the first fold's training.
    only_tested = [key for key in tested if not records[key].examples]
    costs = {
        "features": sum(feature_seconds),
        "predict": output.seconds,
        "extracted": sum(len(tested[key]) for key in only_tested),
        "classified": sum(len(part.predicted) for part in predictions),
    }
    return predictions, costs


def _tested_rows(tested: TestMasks, classified: TestMasks) -> dict[RecordKey, Array]:
    """Return where each record's tested beats are, among the classified beats of all records."""
    rows, first_row = {}, 0
    for key, is_classified in classified.items():
        rows[key] = first_row + np.flatnonzero(tested[key][is_classified])
        first_row += int(np.count_nonzero(is_classified))
    return rows


def _label_with_assistance(
    plan: Plan, records: PreparedRecords, repeat: int, fold: int, model: FittedMethod
) -> tuple[list[RecordPredictions], dict[str, float]]:
    """Do the same as `_label_test_records`, but a record at a time, with an expert's help."""
    assert plan.experiment.assist
    predictions, feature_seconds, start = [], list[float](), time.perf_counter()
    for key in plan.folds[fold].test:
        prepared = records[key]
        record, samples = prepared.record, prepared.positions.samples
        tables = prepared.features(model.extractor, np.ones(len(samples), bool))
        beats = model.classified(_timed(tables, feature_seconds), samples / record.rate)
        rng = RecordSeed(plan.experiment.seed, record.name, repeat).assist_rng()
        probabilities, revealed, truth = assist_record(
            plan.experiment.assist, beats, prepared.truth, prepared.reference, rng
        )
        predicted = probabilities.argmax(axis=1)
        predictions.append(
            RecordPredictions(key, fold, truth, predicted, probabilities, revealed=revealed)
        )
    count, features = sum(len(part.predicted) for part in predictions), sum(feature_seconds)
    costs = {"features": features, "predict": time.perf_counter() - start - features}
    return predictions, costs | {"extracted": count, "classified": count}


def _timed(tables: Iterable[FeatureTable], seconds: list[float]) -> Iterator[FeatureTable]:
    """Yield the tables, and append the time that each took to `seconds`."""
    start = time.perf_counter()
    for table in tables:
        seconds.append(time.perf_counter() - start)
        yield table
        start = time.perf_counter()


def _stratified_masks(
    classes: Sequence[Array], share: float, rng: np.random.Generator
) -> list[Array]:
    """Choose that share of each class's beats over all records, and return a mask for each."""
    joined = np.concatenate(classes)
    chosen = np.zeros(len(joined), bool)
    for value in np.unique(joined):
        rows = rng.permutation(np.flatnonzero(joined == value))
        chosen[rows[: round(share * len(rows))]] = True
    return np.split(chosen, np.cumsum([len(part) for part in classes])[:-1])


def _hide_labels(examples: Sequence[Examples], mask: Array) -> list[Examples]:
    """Return one record's examples, with UNSCORED as the class of the beats in the mask."""
    cuts = np.cumsum([len(part.classes) for part in examples], dtype=int)[:-1]
    return [
        replace(part, classes=np.where(hidden, UNSCORED, part.classes))
        for part, hidden in zip(examples, np.split(mask, cuts), strict=False)
    ]
