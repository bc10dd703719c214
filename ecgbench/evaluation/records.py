"""Prepare an experiment's records: read them, find their beats, perturb them, extract features."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.beats.loading import LoadedRecord, open_record
from ecgbench.beats.positions import Positions
from ecgbench.data.record import RecordKey
from ecgbench.evaluation.perturbations import RecordSeed
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.reference import Reference, Truth
from ecgbench.features.blocks import FeatureTable
from ecgbench.methods.extractor import FeatureExtractor
from ecgbench.methods.method import Examples
from ecgbench.utils.arrays import Array
from ecgbench.utils.progress import OnProgress, Progress, ignore_progress


@dataclass(frozen=True)
class PreparedRecord:
    """A record with its beats, ready to be trained on or tested.

    Attributes
    ----------
    record : the record, with the repeat's noise if there is any.
    reference : its annotations, and which of them are scored.
    positions : where the method takes the beats to be. Prediction sees nothing but these.
    truth : the true class at each of those positions.
    examples : its features and classes if any fold trains on it, and otherwise None.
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
    """Read each record and find its beats. This is done once, for all repeats.

    With `every_beat`, or for a classifier of sequences, annotated beats that are trimmed or lie in
    a gap get a position too. They are still not scored.
    """
    keys, prepared = list(plan.records), {}
    every_beat = every_beat or plan.experiment.method.takes_sequences
    # In a random order, so that workers with an empty cache do not all wait for the same record.
    for number, index in enumerate(np.random.default_rng().permutation(len(keys)), 1):
        on_progress(Progress(f"record {number}/{len(keys)}"))
        with open_record(plan.records[keys[index]]) as record:
            prepared[record.key] = _prepare_record(plan, record, every_beat)
    return {key: prepared[key] for key in keys}


def prepare_repeat(
    plan: Plan, records: PreparedRecords, repeat: int, for_training: bool = True
) -> PreparedRecords:
    """Add one repeat's noise and jitter, and extract the features of the training records.

    All folds of the repeat share the result. Unless it is `for_training`, it has only the test
    records, and no features.
    """
    prepared, trained = {}, set(plan.train_keys if for_training else [])
    for key in records if for_training else plan.test_keys:
        seed = RecordSeed(plan.experiment.seed, records[key].record.name, repeat)
        perturbed = _perturb(plan, records[key], seed)
        prepared[key] = _with_examples(plan, perturbed, seed) if key in trained else perturbed
    return prepared


def _prepare_record(plan: Plan, record: LoadedRecord, every_beat: bool) -> PreparedRecord:
    experiment, extractor = plan.experiment, plan.experiment.method.extractor
    reference = Reference(record, experiment.method.classes, experiment.trim)
    # Under noise, the detector and the filter run on each repeat's noisy signal instead.
    is_clean = plan.noise is None
    if is_clean and extractor.filter.key:
        for segment in record.segments:
            extractor.filtered(record, segment, 0)  # fills the cache while the record is open
    if is_clean and extractor.detector:
        positions, _ = extractor.detect(record)
        truth = reference.match(positions.samples)
    else:
        positions, truth = reference.annotated(experiment.all_annotations, every_beat)
    return PreparedRecord(record, reference, positions, truth)


def _perturb(plan: Plan, clean: PreparedRecord, seed: RecordSeed) -> PreparedRecord:
    perturbation, extractor = plan.experiment.perturbation, plan.experiment.method.extractor
    record, positions, truth = clean.record, clean.positions, clean.truth
    if plan.noise:
        record = perturbation.with_noise(record, plan.noise, seed)
        if extractor.detector:
            positions, _ = extractor.detect(record)
            truth = clean.reference.match(positions.samples)
    return PreparedRecord(record, clean.reference, perturbation.with_jitter(positions, seed), truth)


def _with_examples(plan: Plan, prepared: PreparedRecord, seed: RecordSeed) -> PreparedRecord:
    method, start = plan.experiment.method, time.perf_counter()
    # If a record is also tested, beats that are generated from it would give its labels away.
    is_augmented = method.augment and not plan.experiment.protocol.shares_patients
    rng = seed.augmentation_rng() if is_augmented else None
    examples = method.examples(prepared.record, prepared.positions, prepared.truth.classes, rng)
    return replace(prepared, examples=examples, feature_seconds=time.perf_counter() - start)
