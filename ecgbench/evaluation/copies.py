"""Find test records that were trained on: as a copy in the same fold, or by a saved model.

A copy in another format, with another gain or other labels, or an excerpt, shares much of the
signal's sketch. One that was resampled, filtered or taken from another lead keeps the timing of
its beats.
"""

import collections
import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgbench.data.datasets import NAMED
from ecgbench.data.record import RecordKey
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.reference import Reference
from ecgbench.methods.pretrained import TrainingSet, has_signal_of
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import short_list

_SHARED_SKETCH = 0.4  # of the shorter record's; an excerpt keeps about two thirds
_SAME_MILLIVOLTS = 0.001
_PROBE_BEATS, _PROBES = 30, 3
_UNEVEN = 2  # times the tolerance, by which a probe's intervals must vary to be distinctive


_Pair = tuple[RecordKey, RecordKey]  # in the order of the plan's records


def check_copies(plan: Plan, references: Mapping[RecordKey, Reference]) -> list[Note]:
    """Refuse a test record that is a copy of a training record, and warn of a likely one."""
    pairs = dict.fromkeys(_same_timing(plan, references), True) | _same_signal(references)
    copies: list[_Pair] = []
    likely: list[_Pair] = []
    for (a, b), is_exact in pairs.items():
        same_dataset = plan.source_of[a] == plan.source_of[b]
        same_patient = plan.records[a].patient_id == plan.records[b].patient_id
        if same_dataset and (same_patient or plan.experiment.protocol.shares_patients):
            continue  # the overlap is declared
        for train, test in ((a, b), (b, a)):
            if any(train in fold.train and test in fold.test for fold in plan.folds):
                (copies if is_exact or not same_dataset else likely).append((train, test))
                break
    if copies:
        source = plan.source_of[copies[0][0]]
        raise EcgbenchError(
            f"The test data has records that are also in {source.role}={source.name}, whole or in "
            f"part: {_listed(plan, copies)}. Test on other patients, remove the copies, or within "
            "one folder make them one patient in patients.csv."
        )
    refuse_records_tested_twice(plan, references)
    if likely:
        text = (
            "these records have the same signal except for its gain or offset, and are on both "
            f"sides of a fold: {_listed(plan, likely)}. Make them one patient in patients.csv."
        )
        return [warning(text)]
    return []


def refuse_records_tested_twice(plan: Plan, references: Mapping[RecordKey, Reference]) -> None:
    """Refuse a record that two tested datasets have, as its patient would count as two."""
    tested = {key: references[key] for key in plan.test_keys if key in references}
    if len({plan.source_of[key] for key in tested}) < 2:
        return
    pairs = dict.fromkeys([*_same_timing(plan, tested), *_same_signal(tested)])
    if twice := sorted((a, b) for a, b in pairs if plan.source_of[a] != plan.source_of[b]):
        first, second = (plan.source_of[key] for key in twice[0])
        raise EcgbenchError(
            f"{first.role}={first.name} and {second.role}={second.name} have the same records, "
            f"which would be tested twice: {_listed(plan, twice)}. Remove one of each."
        )


def seen_by_saved_models(
    plan: Plan, references: Mapping[RecordKey, Reference], trainings: Sequence[TrainingSet]
) -> list[RecordKey]:
    """Return the test records whose patients have any record in these training sets."""
    seen = set()
    for key, reference in references.items():
        for training in trainings:
            if has_signal_of(training, reference.record) or _is_listed(plan, key, training):
                seen.add(key)
    patients = {plan.records[key].patient_id for key in seen} - plan.excused_patients
    return [
        key for key in plan.test_keys if key in seen or plan.records[key].patient_id in patients
    ]


def _is_listed(plan: Plan, key: RecordKey, training: TrainingSet) -> bool:
    """Tell by names whether a record was trained on, which also holds for another of its leads."""
    dataset, theirs = plan.datasets[plan.source_of[key]], training["dataset"]
    is_same_data = dataset.fingerprint == training["fingerprint"]
    if dataset.name in NAMED and theirs in NAMED:
        is_same_data = NAMED[dataset.name].name == NAMED[theirs].name
    elif dataset.name == theirs:  # a folder, or generated patients
        is_same_data = True
    return is_same_data and plan.records[key].name in training["records"]


def _listed(plan: Plan, pairs: Sequence[_Pair]) -> str:
    return short_list(
        f"{plan.records[test].name} (as {plan.records[train].name})" for train, test in pairs
    )


def _same_signal(references: Mapping[RecordKey, Reference]) -> dict[_Pair, bool]:
    """Find the pairs that share their sketch, and tell whether their amplitudes are equal too."""
    sketches = {key: reference.record.sketch for key, reference in references.items()}
    counts = collections.Counter(itertools.chain(*sketches.values()))
    repeated = {hashed for hashed, count in counts.items() if count > 1}
    records_with = collections.defaultdict(list)
    for key, sketch in sketches.items():
        for hashed in sorted(repeated.intersection(sketch)):
            records_with[hashed].append(key)
    shared = collections.defaultdict(list)
    for hashed, keys in records_with.items():
        for a, b in itertools.combinations(keys, 2):
            shared[a, b].append(abs(sketches[a][hashed] - sketches[b][hashed]) < _SAME_MILLIVOLTS)
    return {
        (a, b): all(equal)
        for (a, b), equal in shared.items()
        if len(equal) >= _SHARED_SKETCH * min(len(sketches[a]), len(sketches[b]))
    }


def _same_timing(plan: Plan, references: Mapping[RecordKey, Reference]) -> Iterator[_Pair]:
    """Yield the pairs from two datasets whose annotations are equal, or whose beats fall alike."""
    keys = list(references)
    sources = dict.fromkeys(plan.source_of[key] for key in keys)
    if len(sources) == 1:
        return
    tolerance = 2 / min(reference.record.rate for reference in references.values())
    for source in sources:
        own = {key: references[key] for key in keys if plan.source_of[key] == source}
        others = {key: references[key] for key in keys if key not in own}
        for a, b in (*_equal_annotations(own, others), *_alike_beats(own, others, tolerance)):
            yield (a, b) if keys.index(a) < keys.index(b) else (b, a)


def _equal_annotations(
    own: Mapping[RecordKey, Reference], others: Mapping[RecordKey, Reference]
) -> Iterator[tuple[RecordKey, RecordKey]]:
    """Yield a key from each side, wherever two records with beats have the same annotations."""
    with_identity = collections.defaultdict(list)
    for key, reference in others.items():
        if reference.is_classified.any():
            with_identity[reference.record.annotations.identity].append(key)
    for key, reference in own.items():
        if reference.is_classified.any():
            for other in with_identity[reference.record.annotations.identity]:
                yield key, other


def _alike_beats(
    own: Mapping[RecordKey, Reference], others: Mapping[RecordKey, Reference], tolerance: float
) -> Iterator[tuple[RecordKey, RecordKey]]:
    """Yield a key from each side, wherever an irregular run of beats recurs within `tolerance`."""
    # The other records' beats are joined, so that one search covers them all.
    other_keys = list(others)
    other_times = [_beat_times(reference) for reference in others.values()]
    joined = np.concatenate(other_times)
    record_of_beat = np.repeat(np.arange(len(others)), [len(times) for times in other_times])
    for key, reference in own.items():
        for probe in _probes(_beat_times(reference), tolerance):
            for other in np.unique(record_of_beat[_occurrences(probe, joined, tolerance)]):
                yield key, other_keys[other]


def _beat_times(reference: Reference) -> Array:
    """Return the time of each annotated beat, in seconds."""
    return reference.record.annotations.samples[reference.is_beat] / reference.record.rate


def _probes(times: Array, tolerance: float) -> Iterator[Array]:
    """Yield the most irregular run of beats in each part of a record, in seconds from its start."""
    for part in np.array_split(times, min(max(len(times) // _PROBE_BEATS, 1), _PROBES)):
        if len(part) >= _PROBE_BEATS:
            changes = np.abs(np.diff(part, 2)).clip(max=0.2)  # so that one pause is not enough
            unevenness = sliding_window_view(changes, _PROBE_BEATS - 2).mean(axis=1)
            if unevenness[start := int(unevenness.argmax())] > _UNEVEN * tolerance:
                yield part[start : start + _PROBE_BEATS] - part[start]


def _occurrences(probe: Array, times: Array, tolerance: float) -> Array:
    """Return the indices in `times` from which beats follow each other as in the probe."""
    last = max(len(times) - len(probe) + 1, 0)
    spans = times[len(probe) - 1 :] - times[:last]
    starts = np.flatnonzero(np.abs(spans - probe[-1]) <= tolerance)
    for step in range(1, len(probe) - 1):
        starts = starts[np.abs(times[starts + step] - times[starts] - probe[step]) <= tolerance]
    return starts
