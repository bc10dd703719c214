"""A record's signal in segments at the working rate, so that any length fits in memory."""

import functools
import itertools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.beats import RATE
from ecgbench.beats.signals import find_gaps, merge_spans, working_signal
from ecgbench.beats.sketch import sketch
from ecgbench.cache import cached
from ecgbench.data.record import Annotations, Lead, Record
from ecgbench.errors import WARNING

SEGMENT_SECONDS = 3 * 3600
_SEGMENT_SAMPLES = 6_000_000  # at the record's own rate, which shortens segments above 555 Hz
_MARGIN_SECONDS = 600  # of context on either side; the built-in features look five minutes back
_PLAUSIBLE_MILLIVOLTS = (0.02, 50)
_reading = threading.Lock()  # readers change the warning filters, which all threads share


@dataclass(frozen=True)
class Segment:
    """A part of a record that is filtered and described at once. Most records are one.

    Attributes
    ----------
    own : the record's samples whose beats are described here.
    reach : those, and the margins that give them context.
    start : where `reach` begins, in samples at 360 Hz.
    signal : `signal(0)` is the main lead over `reach`, in mV at 360 Hz. `signal(1)` is another.
    key : tells this signal from every other, for caching what is derived from it; or None.
    lasting : whether the filtered signal is worth a place on disk.
    """

    own: range
    reach: range
    start: int
    signal: Callable[[int], Array]
    key: object
    lasting: bool = True


@dataclass(frozen=True)
class Trace:
    """A record that has been read through once. Positions are in its own samples.

    Attributes
    ----------
    lead : the main lead's name.
    gaps : a row [start, stop) for each stretch that is invalid or flat.
    notes : what the reader had to assume, or finds doubtful.
    sketch : what a copy of its signal would share.
    """

    record: Record
    segments: tuple[Segment, ...]
    lead: str
    rate: float
    length: int
    annotations: Annotations
    gaps: Array
    notes: tuple[str, ...]
    sketch: dict[bytes, float]

    def excerpt(self, start: int, stop: int) -> Array:
        """The main lead in mV as it was recorded, with NaN beyond its ends."""
        inside = _lead(self.record, 0).signal[max(start, 0) : max(stop, 0)]
        before = min(max(-start, 0), stop - start)
        return np.pad(inside, (before, stop - start - before - len(inside)), constant_values=np.nan)


def read_trace(record: Record) -> Trace:
    """Read a record through, unless the cache knows it."""
    found = cached(record.digest and ("trace", record.digest), lambda: _scan(_lead(record, 0)))
    rate, segments = found["rate"], []
    for own, (first, last) in _divide(found["length"], rate):
        signal = functools.partial(_signal, record, first, last)
        reach = range(round(first * rate), found["length"] if last is None else round(last * rate))
        key = record.digest and (record.digest, first, last)
        segments.append(Segment(own, reach, first * RATE, signal, key))
    return Trace(record, tuple(segments), **found)


def release_leads() -> None:
    """Let go of the leads that were read last, and of their temporary files."""
    _lead.cache_clear()


@functools.lru_cache(maxsize=2)  # a record's segments follow each other
def _lead(record: Record, rank: int) -> Lead:
    with _reading:
        return record.read(rank)


def _signal(record: Record, first: int, last: int | None, rank: int) -> Array:
    lead = _lead(record, rank)
    stop = None if last is None else round(last * lead.rate)
    return working_signal(np.array(lead.signal[round(first * lead.rate) : stop]), lead.rate)


def _divide(length: int, rate: float) -> list[tuple[range, tuple[int, int | None]]]:
    """Equal parts: each one's own samples, and the seconds it reaches over. None is the end.

    Whole seconds keep the segments' samples at 360 Hz on one grid.
    """
    seconds, longest = length / rate, min(SEGMENT_SECONDS, _SEGMENT_SAMPLES / rate)
    margin = int(min(_MARGIN_SECONDS, longest / 4))
    count = max(math.ceil(seconds / longest), 1)
    starts = [round(i * seconds / count) for i in range(count)]
    edges = itertools.pairwise([*(round(start * rate) for start in starts), length])
    ends = [*(start + margin for start in starts[1:]), None]
    return [
        (range(*own), (max(start - margin, 0), end))
        for own, start, end in zip(edges, starts, ends, strict=True)
    ]


def _scan(lead: Lead) -> dict[str, Any]:
    gaps, spreads = [], []
    hashes: dict[bytes, float] = {}
    for own, (first, last) in _divide(len(lead.signal), lead.rate):
        start = round(first * lead.rate)
        signal = lead.signal[start : None if last is None else round(last * lead.rate)]
        gaps.append(start + find_gaps(signal, lead.rate))
        signal = signal[own.start - start : own.stop - start]
        hashes |= sketch(signal, lead.rate)
        valid = signal[:: len(signal) // 20_000 + 1]
        if len(valid := valid[~np.isnan(valid)]):
            spreads.append(np.ptp(np.percentile(valid, [0.5, 99.5])))
    notes, spread = list(lead.notes), max(spreads, default=0)
    if spread and not _PLAUSIBLE_MILLIVOLTS[0] < spread < _PLAUSIBLE_MILLIVOLTS[1]:
        size = "large" if spread > 1 else "small"
        notes.append(f"{WARNING}the signal is too {size} for an ECG in mV; check its unit and lead")
    return {
        "lead": lead.name,
        "rate": lead.rate,
        "length": len(lead.signal),
        "annotations": lead.annotations,
        "gaps": merge_spans(np.concatenate(gaps)),
        "notes": tuple(notes),
        "sketch": hashes,
    }
