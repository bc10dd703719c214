"""Open a record, and read its signal in segments at 360 Hz, so that any length fits in memory."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ecgbench.beats.beats import RATE
from ecgbench.beats.signals import find_gaps, merge_spans, to_working_rate
from ecgbench.beats.sketch import sketch
from ecgbench.data.formats.lead_names import FIRST_LEADS, is_ecg_name, plain_lead
from ecgbench.data.record import Annotations, Lead, ReadOptions, Record
from ecgbench.errors import NoSecondLeadError
from ecgbench.utils.arrays import Array
from ecgbench.utils.cache import cached
from ecgbench.utils.notes import Note, warning

SEGMENT_SECONDS = 3 * 3600
_SEGMENT_SAMPLES = 6_000_000  # at the record's own rate, which shortens segments above 555 Hz
_MARGIN_SECONDS = 600  # of context on either side; the built-in features look five minutes back
_PLAUSIBLE_MILLIVOLTS = (0.02, 50)


class SecondLead(NamedTuple):
    """A record's second signal: its name, and whether it is an ECG of the main lead's heart."""

    name: str
    is_usable: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class LoadedRecord(Record):
    """A record, with what one pass over its main lead has found. It holds no signal itself.

    All positions are in the record's own samples.

    Attributes
    ----------
    lead, rate, length : the main lead's name, its sampling rate in Hz, and its number of samples.
    gaps : (gaps, 2), a row [start, stop) for each stretch that is invalid or flat.
    notes : what the reader had to assume, or finds doubtful.
    sketch : hashes of the signal that a copy of it would share.
    segments : the parts that are filtered and given to the features one at a time. A record of up
        to three hours has one.
    disturb : if set, it is called with a segment's signal, the segment's number and the lead's
        number, and returns a worse signal.
    swaps_leads : whether `signal` gives the second lead for the main one, and the other way round.
    second_lead : empty until a method has asked for the second lead, and then its one verdict.
    """

    lead: str
    rate: float
    length: int
    annotations: Annotations
    gaps: Array
    notes: tuple[Note, ...]
    sketch: dict[bytes, float]
    segments: tuple[range, ...]
    disturb: Callable[[Array, int, int], Array] | None = None
    swaps_leads: bool = False
    second_lead: list[SecondLead] = field(default_factory=list)

    def with_margins(self, segment: range) -> range:
        """Return the samples of a segment, together with the context on either side of it."""
        first, last = _seconds_with_margins(segment, self.length, self.rate)
        stop = self.length if last is None else round(last * self.rate)
        return range(round(first * self.rate), stop)

    def signal(self, segment: range, lead_number: int) -> Array:
        """Read a segment and its margins, in mV at 360 Hz. Lead 0 is the main one, 1 the second.

        A second signal that is no ECG of the same heart raises `NoSecondLeadError`.
        """
        if lead_number:
            self.check_second_lead()
        source = 1 - lead_number if self.swaps_leads else lead_number
        signal = self._resampled(self.read(source), segment)
        if self.disturb:
            return self.disturb(signal, self.segments.index(segment), lead_number)
        return signal

    def _resampled(self, lead: Lead, segment: range) -> Array:
        first, last = _seconds_with_margins(segment, self.length, self.rate)
        stop = None if last is None else round(last * lead.rate)
        return to_working_rate(np.array(lead.signal[round(first * lead.rate) : stop]), lead.rate)

    def check_second_lead(self) -> None:
        """Raise `NoSecondLeadError` unless the record has a second lead that can be used."""
        if not self.second_lead:
            key = self.digest and ("second lead", self.digest)
            self.second_lead.append(cached(key, self._judge_second_lead))
        if not self.second_lead[0].is_usable:
            raise NoSecondLeadError(
                f"The second signal of record {self.name}, {self.second_lead[0].name}, does not "
                f"show the heartbeats of {self.lead}, and this feature set needs two leads. Name "
                "the right one with records.second_lead, or choose a single-lead set."
            )

    def _judge_second_lead(self) -> SecondLead:
        """Accept the second signal if it shows the main lead's heartbeats in any segment.

        If it shows hardly any at all, its name decides, as an ECG's electrode may have come off.
        """
        from ecgbench.beats.quality import shows_same_heart  # Numba is slow to import

        other, verdicts = self.read(1), []
        if self.second_lead_is_chosen:
            return SecondLead(other.name, True)
        for segment in self.segments:
            signals = self._resampled(self.read(0), segment), self._resampled(other, segment)
            verdicts.append(shows_same_heart(*signals))
            if verdicts[-1]:
                return SecondLead(other.name, True)
        return SecondLead(other.name, False not in verdicts and is_ecg_name(other.name))

    def signal_start(self, segment: range) -> int:
        """Return where `signal(segment)` begins in the record, in samples at 360 Hz."""
        return _seconds_with_margins(segment, self.length, self.rate)[0] * RATE

    def excerpt(self, start: int, stop: int) -> Array:
        """Read samples [start, stop) of the main lead as recorded, in mV, padded with NaN."""
        inside = self.read(0).signal[max(start, 0) : max(stop, 0)]
        before = min(max(-start, 0), stop - start)
        return np.pad(inside, (before, stop - start - before - len(inside)), constant_values=np.nan)


class _KeptLeads:
    """Reads a record's leads by number, and keeps them in memory until `release` is called."""

    def __init__(self, read: Callable[[int], Lead]) -> None:
        self._read = read
        self._kept: dict[int, Lead] | None = {}

    def read(self, lead_number: int) -> Lead:
        if self._kept is None or lead_number > 1:  # further leads are read only once
            return self._read(lead_number)
        if lead_number not in self._kept:
            self._kept[lead_number] = self._read(lead_number)
        return self._kept[lead_number]

    def release(self) -> None:
        self._kept = None


@contextlib.contextmanager
def open_record(record: Record) -> Iterator[LoadedRecord]:
    """Load a record, and keep each lead that is read until the block ends.

    The loaded record remains usable afterwards, but it then reads its files for every request.
    """
    leads = _KeptLeads(record.read)
    opened = replace(record, read=leads.read)
    try:
        if isinstance(opened, LoadedRecord):
            yield opened
        else:
            key = record.digest and ("scan", record.digest)
            findings = cached(key, lambda: _scan(leads.read(0)))
            yield LoadedRecord(**vars(opened), **findings)
    finally:
        leads.release()


def load_record(record: Record) -> LoadedRecord:
    """Load a record whose signal is not needed afterwards."""
    with open_record(record) as loaded:
        return loaded


def signal_notes(record: LoadedRecord, options: ReadOptions) -> list[Note]:
    """Say what was assumed about a record's signal. Each note is a clause, without a full stop."""
    if options.lead or plain_lead(record.lead) in FIRST_LEADS:
        return list(record.notes)
    fallback = f"no ECG lead is MLII or II, so using the first, {record.lead}"
    return [Note(f"{fallback} (records.lead overrides)"), *record.notes]


def _longest_segment(rate: float) -> float:
    return min(SEGMENT_SECONDS, _SEGMENT_SAMPLES / rate)


def _split_into_segments(length: int, rate: float) -> tuple[range, ...]:
    """Cut at whole seconds into equal parts, which keeps their 360 Hz samples on one grid."""
    seconds = length / rate
    count = max(math.ceil(seconds / _longest_segment(rate)), 1)
    starts = [round(round(i * seconds / count) * rate) for i in range(count)]
    return tuple(range(start, stop) for start, stop in itertools.pairwise([*starts, length]))


def _seconds_with_margins(segment: range, length: int, rate: float) -> tuple[int, int | None]:
    """Return the whole seconds at which a segment's margins begin and end. None is the very end."""
    margin = int(min(_MARGIN_SECONDS, _longest_segment(rate) / 4))
    first = max(round(segment.start / rate) - margin, 0)
    return first, None if segment.stop == length else round(segment.stop / rate) + margin


def _scan(lead: Lead) -> dict[str, Any]:
    """Pass over the main lead once, and return the fields that `LoadedRecord` adds."""
    length = len(lead.signal)
    segments, gaps, ranges = _split_into_segments(length, lead.rate), [], []
    hashes: dict[bytes, float] = {}
    for segment in segments:
        first, last = _seconds_with_margins(segment, length, lead.rate)
        start = round(first * lead.rate)
        signal = lead.signal[start : None if last is None else round(last * lead.rate)]
        gaps.append(start + find_gaps(signal, lead.rate))
        signal = signal[segment.start - start : segment.stop - start]
        hashes |= sketch(signal, lead.rate)
        sample = signal[:: len(signal) // 20_000 + 1]
        sample = sample[~np.isnan(sample)]
        if len(sample):
            ranges.append(np.ptp(np.percentile(sample, [0.5, 99.5])))
    notes, millivolts = list(lead.notes), max(ranges, default=0)
    if millivolts and not _PLAUSIBLE_MILLIVOLTS[0] < millivolts < _PLAUSIBLE_MILLIVOLTS[1]:
        size = "large" if millivolts > 1 else "small"
        notes.append(warning(f"the signal is too {size} for an ECG in mV; check its unit and lead"))
    return {
        "lead": lead.name,
        "rate": lead.rate,
        "length": length,
        "annotations": lead.annotations,
        "gaps": merge_spans(np.concatenate(gaps)),
        "notes": tuple(notes),
        "sketch": hashes,
        "segments": segments,
    }
