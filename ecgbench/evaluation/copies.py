"""Find records that are copies of each other, and refuse a fold that has one on each side.

A copy in another format, with another gain or other labels, or an excerpt, shares much of the
signal's sketch. One that was resampled, filtered or taken from another lead keeps the timing of
its beats.
"""

import collections
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgbench.arrays import Array
from ecgbench.errors import WARNING, EcgbenchError, some
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.reference import Reference

_SHARED_SKETCH = 0.4  # of the shorter record's; an excerpt keeps about two thirds
_SAME_MILLIVOLTS = 0.001
_PROBE_BEATS, _PROBES = 30, 3
_UNEVEN = 2  # times the tolerance, by which a probe's intervals must vary to be distinctive


def check_copies(plan: Plan, references: Sequence[Reference]) -> list[str]:
    """Refuse a tested copy of a training record. Returns warnings of likely ones."""
    trains, tests = (np.zeros((len(references), len(plan.folds)), bool) for _ in range(2))
    for number, fold in enumerate(plan.folds):
        trains[fold.train, number] = tests[fold.test, number] = True
    pairs = dict.fromkeys(_same_timing(plan, references), True) | _same_signal(references)
    copies: list[tuple[int, int]] = []
    likely: list[tuple[int, int]] = []
    for (a, b), exact in pairs.items():
        for train, test in ((a, b), (b, a)):
            elsewhere = plan.origins[train] != plan.origins[test]
            declared = plan.patients[train] == plan.patients[test] and not elsewhere
            declared |= plan.experiment.protocol.shares_patients and not elsewhere
            if (trains[train] & tests[test]).any() and not declared:
                (copies if exact or elsewhere else likely).append((train, test))
                break
    if copies:
        source = plan.source_of(copies[0][0])
        raise EcgbenchError(
            f"The test data has records that are also in {source.role}={source.name}, whole or in "
            f"part: {_listed(plan, copies)}. Test on other patients, remove the copies, or within "
            "one folder make them one patient in patients.csv."
        )
    if likely:
        return [
            f"{WARNING}these records have the same signal but for its gain or offset, and are on "
            f"both sides of a fold: {_listed(plan, likely)}. Make them one patient in patients.csv."
        ]
    return []


def _listed(plan: Plan, pairs: Sequence[tuple[int, int]]) -> str:
    return some(
        f"{plan.records[test].name} (as {plan.records[train].name})" for train, test in pairs
    )


def _same_signal(references: Sequence[Reference]) -> dict[tuple[int, int], bool]:
    """The pairs that share their sketch, and whether they also share its heights."""
    sketches = [reference.trace.sketch for reference in references]
    counts = collections.Counter(itertools.chain(*sketches))
    repeated = {key for key, count in counts.items() if count > 1}
    owners = collections.defaultdict(list)
    for place, sketch in enumerate(sketches):
        for key in sorted(repeated.intersection(sketch)):
            owners[key].append(place)
    shared = collections.defaultdict(list)
    for key, places in owners.items():
        for a, b in itertools.combinations(places, 2):
            shared[a, b].append(abs(sketches[a][key] - sketches[b][key]) < _SAME_MILLIVOLTS)
    return {
        (a, b): all(equal)
        for (a, b), equal in shared.items()
        if len(equal) >= _SHARED_SKETCH * min(len(sketches[a]), len(sketches[b]))
    }


def _same_timing(plan: Plan, references: Sequence[Reference]) -> Iterator[tuple[int, int]]:
    """The pairs from two datasets whose annotations are equal, or whose beats fall alike."""
    if len(plan.datasets) == 1:
        return
    times = [r.trace.annotations.samples[r.is_beat] / r.trace.rate for r in references]
    tolerance = 2 / min(reference.trace.rate for reference in references)
    identities = [r.trace.annotations.identity if r.kept.any() else None for r in references]
    for origin in range(len(plan.datasets)):
        others = np.flatnonzero(plan.origins != origin)
        joined = np.concatenate([times[i] for i in others])
        owners = np.repeat(others, [len(times[i]) for i in others])
        for place in np.flatnonzero(plan.origins == origin).tolist():
            found = {i for i in others.tolist() if identities[i] == (identities[place] or "")}
            for probe in _probes(times[place], tolerance):
                found.update(owners[_occurrences(probe, joined, tolerance)].tolist())
            yield from ((min(place, other), max(place, other)) for other in found)


def _probes(times: Array, tolerance: float) -> Iterator[Array]:
    """The most uneven run of beats in each part of a record, in seconds from its first."""
    for part in np.array_split(times, min(max(len(times) // _PROBE_BEATS, 1), _PROBES)):
        if len(part) >= _PROBE_BEATS:
            changes = np.abs(np.diff(part, 2)).clip(max=0.2)  # so that one pause is not enough
            unevenness = sliding_window_view(changes, _PROBE_BEATS - 2).mean(axis=1)
            if unevenness[start := int(unevenness.argmax())] > _UNEVEN * tolerance:
                yield part[start : start + _PROBE_BEATS] - part[start]


def _occurrences(probe: Array, times: Array, tolerance: float) -> Array:
    """The places in `times` from which beats follow as in the probe."""
    last = max(len(times) - len(probe) + 1, 0)
    spans = times[len(probe) - 1 :] - times[:last]
    starts = np.flatnonzero(np.abs(spans - probe[-1]) <= tolerance)
    for step in range(1, len(probe) - 1):
        starts = starts[np.abs(times[starts + step] - times[starts] - probe[step]) <= tolerance]
    return starts
