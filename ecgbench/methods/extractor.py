"""From a signal to features: the filter, the detector, alignment and the blocks.

Nothing here is fitted, and nothing here sees a label.
"""

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.beats.alignment import ALIGNMENTS
from ecgbench.beats.beats import RATE, Beats
from ecgbench.beats.live import check_quality_live
from ecgbench.beats.loading import LoadedRecord, open_record
from ecgbench.beats.positions import Positions, crosses_spans
from ecgbench.beats.quality import Flags, check_quality, readable_beats
from ecgbench.errors import EcgbenchError, NoSecondLeadError
from ecgbench.features.blocks import Block, FeatureTable, compute_features
from ecgbench.utils.arrays import Array
from ecgbench.utils.cache import cached

# The choices of the setting `quality`. Each takes a list of leads.
QUALITY_CHECKS: dict[str, Callable[[Sequence[Array]], Flags]] = {
    "standard": check_quality,
    "live": check_quality_live,
    "none": lambda leads: Flags(),
}


@dataclass(frozen=True)
class Step:
    """A filter or a detector: a function of a signal in mV at 360 Hz.

    Attributes
    ----------
    name : how messages call it, such as "filter=median".
    key : a hash that changes whenever its settings or its code do. Without one, its output is not
        cached.
    """

    name: str
    function: Callable[..., Array]
    key: str | None = None

    def apply(self, signal: Array, record: str, **more: Array) -> Array:
        """Call the function, and refuse output that is not finite. Errors name the `record`."""
        where = f"{self.name} on record {record}"
        try:
            output = np.asarray(self.function(signal, **more), dtype=float)
        except Exception as error:
            raise EcgbenchError(f"{where} failed: {error!r}. Check its settings.") from error
        if not np.isfinite(output).all():
            raise EcgbenchError(f"{where} returned NaN or infinity. Return finite numbers.")
        return output

    def cache_key(self, kind: str, record: LoadedRecord, *more: int) -> tuple[object, ...] | None:
        """Return the key for its output on a record, or None if that must not be cached."""
        return (kind, self.key, record.digest, *more) if self.key and record.digest else None


@dataclass(frozen=True)
class FeatureExtractor:
    """The half of a method that reads signals.

    Attributes
    ----------
    detector : finds the beats. If it is None, their positions must be given.
    align, align_to : each position moves by up to `align` samples at 360 Hz, to this landmark.
    blocks : the feature blocks, whose columns are put side by side.
    quality : the key in `QUALITY_CHECKS` of the check that goes with the detector.
    """

    filter: Step
    detector: Step | None
    align: int
    align_to: str
    blocks: tuple[Block, ...]
    quality: str = "standard"

    @property
    def reads_either_lead(self) -> bool:
        """Whether every block treats all leads alike, so that one clear lead is enough."""
        return all(block.reads_either_lead for block in self.blocks)

    @property
    def detector_takes_two_leads(self) -> bool:
        """Whether it has a detector that is also given a record's second lead."""
        if self.detector is None:
            return False
        return "second_lead" in inspect.signature(self.detector.function).parameters

    def detect(self, record: LoadedRecord) -> tuple[Positions, Flags]:
        """Run the detector and the check of signal quality, and return the readable beats."""
        with open_record(record) as opened:
            parts = [self._detect_in(opened, segment) for segment in opened.segments]
        detections = np.concatenate([samples for samples, _ in parts])
        samples, flags = readable_beats(
            detections, Flags.join([own for _, own in parts]), record.rate
        )
        gaps = crosses_spans(samples, np.concatenate([record.gaps, flags.unread]))
        return Positions(samples, np.arange(len(samples)), gaps), flags

    def features(self, record: LoadedRecord, positions: Positions) -> Iterator[FeatureTable]:
        """Give a table for each segment that has beats. Together they have a row for each beat."""
        compute = functools.partial(compute_features, self.blocks, record.name, record.patient_id)
        return map(compute, self.beats(record, positions))

    def beats(self, record: LoadedRecord, positions: Positions) -> Iterator[Beats]:
        """Yield the input of the feature blocks, for each segment that has beats."""
        with open_record(record) as opened:
            for segment in opened.segments:
                if beats := self._beats_in(opened, segment, positions):
                    yield beats
                del beats  # before the next segment's signals are read

    def filtered(self, record: LoadedRecord, segment: range, lead_number: int) -> Array:
        """Return one lead of a segment after the filter: read-only float32, in mV at 360 Hz."""

        def compute() -> Array:
            signal = record.signal(segment, lead_number)
            output = self.filter.apply(signal, record.name)
            if output.shape != signal.shape:
                raise EcgbenchError(f"{self.filter.name} must return a signal of the same length.")
            return output.astype(np.float32)

        key = self.filter.cache_key("filtered", record, segment.start, lead_number)
        # Disturbed signals differ in every repeat, so they would only fill the disk.
        signal = cached(key, compute, disk=record.disturb is None)
        signal.flags.writeable = False
        return signal

    def _beats_in(self, record: LoadedRecord, segment: range, positions: Positions) -> Beats | None:
        """Return a segment's beats at 360 Hz, after jitter and alignment, or else None."""
        inside = _between(positions.marks, segment.start, segment.stop)
        rows = _between(positions.index, inside.start, inside.stop)
        if rows.start == rows.stop:
            return None
        # The positions in the margins give intervals and context, but get no row of features.
        margins = record.with_margins(segment)
        context = _between(positions.marks, margins.start, margins.stop)

        signal = self.filtered(record, segment, 0)
        samples = positions.marks[context]
        if record.rate != RATE:
            samples = np.rint(samples * (RATE / record.rate)).astype(np.int64)
        samples = samples - record.signal_start(segment)
        if positions.jitter is not None:
            samples += positions.jitter[context]
        beats = Beats(
            signal,
            samples.clip(0, len(signal) - 1),
            positions.index[rows] - context.start,
            functools.cache(lambda: self.filtered(record, segment, 1)),
            positions.gaps[context.start : context.stop - 1],
        )
        if self.align:
            beats = replace(beats, marks=ALIGNMENTS[self.align_to](beats, self.align))
        for array in (beats.marks, beats.index, beats.gaps):
            if array is not None:
                array.flags.writeable = False  # so that one block cannot disturb the next
        return beats

    def _detect_in(self, record: LoadedRecord, segment: range) -> tuple[Array, Flags]:
        """Return the detections and the flags within a segment, in the record's own samples."""
        detector = self.detector
        assert detector is not None
        takes_two = self.detector_takes_two_leads
        # A clear second lead saves a stretch only if the detector and every block can rely on it.
        either_lead = takes_two and self.reads_either_lead

        @functools.cache
        def leads() -> list[Array]:
            if takes_two:
                with contextlib.suppress(NoSecondLeadError):
                    return [record.signal(segment, 0), record.signal(segment, 1)]
            return [record.signal(segment, 0)]

        def detect() -> Array:
            more = {"second_lead": leads()[1]} if len(leads()) > 1 else {}
            return detector.apply(leads()[0], record.name, **more).ravel()

        def own_samples(at_working_rate: Array) -> Array:
            samples = (at_working_rate + record.signal_start(segment)) * (record.rate / RATE)
            return np.rint(samples).astype(np.int64)

        def own_spans(spans: Array) -> Array:
            spans = own_samples(spans).clip(segment.start, segment.stop)
            return spans[spans[:, 0] < spans[:, 1]]

        # The check comes first, as a user's detector may write into the signal.
        check = QUALITY_CHECKS[self.quality]
        key = record.digest and ("quality", self.quality, record.digest, segment.start, either_lead)
        flags = cached(key, lambda: check(leads() if either_lead else leads()[:1]))
        detected = cached(detector.cache_key("peaks", record, segment.start), detect)
        samples = np.unique(own_samples(detected))
        return samples[(samples >= segment.start) & (samples < segment.stop)], flags.map(own_spans)


def _between(ordered: Array, start: int, stop: int) -> slice:
    """Return the part of a sorted array whose values lie in [start, stop)."""
    return slice(*ordered.searchsorted([start, stop]).tolist())
