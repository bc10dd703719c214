"""Prepare an experiment's records: read them, find their beats, disturb them, extract features."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.beats.loading import LoadedRecord, open_record
from ecgbench.beats.positions import Positions
from ecgbench.data.record import RecordKey
from ecgbench.evaluation.disturbances import Disturbance, RecordSeed, disturbed
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.reference import Reference, Truth
from ecgbench.features.blocks import FeatureTable
from ecgbench.methods.extractor import FeatureExtractor
from ecgbench.methods.method import Examples
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import OnProgress, Progress, ignore_progress

READING = 0.4  # the share of a job's time that its progress assigns to reading the records


@dataclass(frozen=True)
class PreparedRecord:
    """A record with its beats, ready to be trained on or tested.

    Attributes
    ----------
    record : the record, with the repeat's disturbances if there are any.
    reference : its annotations, and which of them are scored.
    positions : where the method takes the beats to be. Prediction sees nothing but these.
    truth : the true class at each of those positions.
    examples : its features and classes if any fold trains on it, or if the folds of a rotation
        test it. Otherwise it is None.
    feature_seconds : the time that extracting the `examples` took.
    """

    record: LoadedRecord
    reference: Reference
    positions: Positions
    truth: Truth
    examples: list[Examples] | None = None
    feature_seconds: float = 0.0

    def features(self, extractor: FeatureExtractor, mask: Array) -> Iterator[FeatureTable]:
        """Yield the features of the beats that the mask (beats,) selects, a segment at a time.

        Those of a record that is only tested are extracted now, so its length does not matter.
        """
        if self.examples is None:
            tables = extractor.features(self.record, self.positions)
        else:
            tables = (part.table() for part in self.examples if not part.generated)
        start = 0
        for table in tables:
            rows = mask[start : start + len(table.values)]
            start += len(rows)
            if rows.all():
                yield table
            elif rows.any():
                yield replace(table, values=table.values[rows])


PreparedRecords = dict[RecordKey, PreparedRecord]


def prepare_records(
    plan: Plan, on_progress: OnProgress = ignore_progress, every_beat: bool = False
) -> PreparedRecords:
    """Read each record in use, and find its beats. This is done once, for all repeats.

    With `every_beat`, or for a classifier of sequences, annotated beats that are trimmed or lie in
    a gap get a position too. They are still not scored.
    """
    keys, prepared = plan.used_keys, {}
    every_beat = every_beat or plan.experiment.method.takes_sequences
    # In a random order, so that workers with an empty cache do not all wait for the same record.
    for number, index in enumerate(np.random.default_rng().permutation(len(keys)), 1):
        on_progress(Progress(f"record {number}/{len(keys)}", share=READING * number / len(keys)))
        with open_record(plan.records[keys[index]]) as record:
            prepared[record.key] = _prepare_record(plan, record, every_beat)
    return {key: prepared[key] for key in keys}


class RepeatRecords:
    """The records of one repeat, with its disturbances and jitter. All of its folds share them.

    Each side is prepared when a fold first asks for it. So no features are extracted for folds
    that come from the cache.
    """

    def __init__(self, plan: Plan, clean: PreparedRecords, repeat: int) -> None:
        self.repeat = repeat
        self._plan = plan
        self._clean = clean
        self._training: PreparedRecords = {}
        self._test: PreparedRecords = {}
        self._lock = threading.Lock()  # the folds run in threads

    def training(self) -> PreparedRecords:
        """Return the records that any fold trains on, with their examples."""
        disturbances = [own for own in self._plan.disturbances if not own.test_only]
        with self._lock:
            for key in self._plan.train_keys:
                if key not in self._training:
                    prepared = self._disturbed(key, disturbances)
                    rng = self._augmentation_rng(key)
                    self._training[key] = _with_examples(self._plan, prepared, rng)
        return self._training

    def test(self) -> PreparedRecords:
        """Return the records that any fold tests. Those that train too keep their features."""
        disturbances = self._plan.disturbances
        is_as_in_training = not any(own.test_only for own in disturbances)
        with self._lock:
            for key in self._plan.test_keys:
                if is_as_in_training and key in self._training:
                    self._test[key] = self._training[key]
                elif key not in self._test:
                    self._test[key] = self._disturbed(key, disturbances)
                    if self._plan.experiment.protocol.is_rotation:  # several folds will test it
                        self._test[key] = _with_examples(self._plan, self._test[key], None)
        return self._test

    def _seed(self, key: RecordKey) -> RecordSeed:
        return RecordSeed(self._plan.experiment.seed, self._clean[key].record.name, self.repeat)

    def _augmentation_rng(self, key: RecordKey) -> np.random.Generator | None:
        experiment = self._plan.experiment
        # Where a fold tests its own training records, generated beats would give the labels away.
        is_augmented = experiment.method.augment and not experiment.protocol.shares_patients
        return self._seed(key).augmentation_rng() if is_augmented else None

    def _disturbed(self, key: RecordKey, disturbances: list[Disturbance]) -> PreparedRecord:
        experiment, prepared, seed = self._plan.experiment, self._clean[key], self._seed(key)
        if disturbances:
            prepared = replace(prepared, record=disturbed(prepared.record, disturbances, seed))
            prepared = _with_detected_beats(prepared, experiment.method.extractor)
        positions = experiment.disturbances.with_jitter(prepared.positions, seed)
        return PreparedRecord(prepared.record, prepared.reference, positions, prepared.truth)


def _prepare_record(plan: Plan, record: LoadedRecord, every_beat: bool) -> PreparedRecord:
    experiment, extractor = plan.experiment, plan.experiment.method.extractor
    reference = Reference(record, experiment.method.classes, experiment.trim)
    positions, truth = reference.annotated(experiment.all_annotations, every_beat)
    prepared = PreparedRecord(record, reference, positions, truth)

    is_trained_on = record.key in plan.train_keys
    is_used_clean = all(own.test_only and is_trained_on for own in plan.disturbances)
    if not is_used_clean:  # the filter and the detector will run on each repeat's signal instead
        return prepared
    if extractor.filter.key:
        for segment in record.segments:
            extractor.filtered(record, segment, 0)  # fills the cache while the record is open
    return _with_detected_beats(prepared, extractor)


def _with_detected_beats(prepared: PreparedRecord, extractor: FeatureExtractor) -> PreparedRecord:
    """Replace the record's positions by those of the method's detector, if it has one."""
    if not extractor.detector:
        return prepared
    positions, _ = extractor.detect(prepared.record)
    return replace(prepared, positions=positions, truth=prepared.reference.match(positions.samples))


def _with_examples(
    plan: Plan, prepared: PreparedRecord, rng: np.random.Generator | None
) -> PreparedRecord:
    """Extract a record's features. With `rng`, generated beats are added."""
    method, start = plan.experiment.method, time.perf_counter()
    examples = method.examples(prepared.record, prepared.positions, prepared.truth.classes, rng)
    return replace(prepared, examples=examples, feature_seconds=time.perf_counter() - start)
