"""The places in a labelled recording that a reader should look at."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ecgbench.beats.signals import runs
from ecgbench.labelling.labelled import ATRIAL, PACED, VENTRICULAR, Labelled
from ecgbench.utils.arrays import Array
from ecgbench.utils.text import plural

ECTOPIC = (*ATRIAL, *VENTRICULAR)
LONG_PAUSE = "Long pause, or a lead that came off"
_PAUSE_SECONDS = 2
_MOST_LISTED = 100
_FEWEST_IN_A_RUN = _FEWEST_CYCLES = 3
_PATTERNS = {2: "Bigeminy", 3: "Trigeminy"}  # by the beats in a cycle
_BEAT_SECONDS, _WAVES_SECONDS = 0.1, 0.6  # on either side: its QRS complex, and all its waves
_LONGEST_PAUSE_SECONDS, _QUIET_SHARE = 60, 0.4  # of the QRS complex before it


@dataclass(frozen=True)
class Event:
    """A stretch in seconds from the recording's start, and a few words about it."""

    start: float
    stop: float
    text: str


@dataclass(frozen=True)
class Events:
    """The events of one kind: how many there are, and up to 100 of them, the gravest first."""

    kind: str
    count: int
    listed: list[Event]


def find_events(labelled: Labelled) -> list[Events]:
    """Return each kind of event that the recording has."""
    wide = _by_length(
        "Fast rhythm of wide complexes", labelled.fast_and_wide / labelled.record.rate
    )
    found = [*_pauses(labelled), wide, *_ectopy(labelled), *_flagged(labelled)]
    return [events for events in found if events.count]


def ectopic_runs(is_member: Array, true_intervals: Array) -> tuple[Array, Array]:
    """Return the first and the last beat of each series of two or more such beats."""
    first, last = runs(is_member[:-1] & is_member[1:] & true_intervals).T
    return first, last


def _ranked(kind: str, spans: Array, gravity: Array, text: Callable[[int], str]) -> Events:
    """List the spans, (events, 2) seconds, by falling `gravity`. `text` describes number i."""
    order = np.argsort(-gravity, kind="stable")[:_MOST_LISTED].tolist()
    listed = [Event(float(spans[i, 0]), float(spans[i, 1]), text(i)) for i in order]
    return Events(kind, len(spans), listed)


def _by_length(kind: str, spans: Array) -> Events:
    seconds = np.diff(spans)[:, 0]
    return _ranked(kind, spans, seconds, lambda i: f"{seconds[i]:.1f} s")


def _pauses(labelled: Labelled) -> Iterator[Events]:
    """A long pause is not read, as it shows no heartbeat. It is told from noise by being quiet."""
    pairs = np.column_stack([labelled.samples[:-1], labelled.samples[1:]])
    seconds, is_read = np.diff(pairs)[:, 0] / labelled.record.rate, labelled.true_intervals()
    is_pause = (seconds >= _PAUSE_SECONDS) & (is_read | (seconds <= _LONGEST_PAUSE_SECONDS))
    for i in np.flatnonzero(is_pause & ~is_read):
        is_pause[i] = _is_quiet(labelled, *pairs[i].tolist())
    spans = pairs / labelled.record.rate
    yield _by_length(LONG_PAUSE, spans[is_pause & ~is_read])
    yield _by_length("Pause", spans[is_pause & is_read])


def _is_quiet(labelled: Labelled, before: int, after: int) -> bool:
    """Tell whether the valid signal between two beats has no wave of a QRS complex's size."""
    record = labelled.record
    reach, waves = round(_BEAT_SECONDS * record.rate), round(_WAVES_SECONDS * record.rate)
    height = np.ptp(record.excerpt(before - reach, before + reach))
    between = record.excerpt(before + waves, after - waves)
    pieces = between[: len(between) // reach * reach].reshape(-1, reach)
    return bool(np.ptp(pieces, axis=1).max() < _QUIET_SHARE * height)  # False with any NaN


def _ectopy(labelled: Labelled) -> Iterator[Events]:
    labels, true = labelled.table["label"].to_numpy(str), labelled.true_intervals()
    times = labelled.samples / labelled.record.rate
    for label in (label for label in ECTOPIC if label in labels):
        yield from _runs(label, labels == label, times, true)
        for period, name in _PATTERNS.items():
            yield _pattern(f"{name} of {label}", period, labels, labels == label, times, true)


def _runs(label: str, is_member: Array, times: Array, true: Array) -> Iterator[Events]:
    first, last = ectopic_runs(is_member, true)
    is_run = last - first + 1 >= _FEWEST_IN_A_RUN
    spans, sizes = times[np.column_stack([first, last])[is_run]], (last - first + 1)[is_run]
    rates = 60 * (sizes - 1) / np.diff(spans)[:, 0]

    def text(i: int) -> str:
        return f"{sizes[i]} beats at {rates[i]:.0f} a minute"

    yield _ranked(f"Longest run of {label}", spans, sizes, text)
    yield _ranked(f"Fastest run of {label}", spans, rates, text)


def _pattern(
    kind: str, period: int, labels: Array, is_member: Array, times: Array, true: Array
) -> Events:
    """Find where every `period`-th beat is a member, and no beat between them is ectopic."""
    places = np.flatnonzero(is_member)
    ectopic, breaks = np.isin(labels, ECTOPIC).cumsum(), np.r_[0, (~true).cumsum()]
    is_cycle = (np.diff(places) == period) & (np.diff(ectopic[places]) == 1)
    cycles = runs(is_cycle & (np.diff(breaks[places]) == 0))
    cycles = cycles[np.diff(cycles)[:, 0] + 1 >= _FEWEST_CYCLES]
    sizes = np.diff(cycles)[:, 0] + 1
    return _ranked(kind, times[places[cycles]], sizes, lambda i: plural(int(sizes[i]), "cycle"))


def _flagged(labelled: Labelled) -> Iterator[Events]:
    rate = labelled.record.rate
    paced = runs((labelled.table["label"] == PACED).to_numpy()) - np.array([0, 1])
    sizes = np.diff(paced)[:, 0] + 1
    spans = labelled.samples[paced] / rate
    yield _ranked("Paced or unknown beats", spans, sizes, lambda i: plural(int(sizes[i]), "beat"))
    yield _by_length("Irregular throughout, so S labels are unreliable", labelled.irregular / rate)
    for why, stretches in labelled.unread_by_reason().items():
        yield _by_length(f"Not read: {why}", stretches / rate)
