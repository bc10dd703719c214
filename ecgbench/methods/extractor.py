"""From a signal to features: filter, detector, alignment and blocks. None of it is fitted."""

import contextlib
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.alignment import ALIGNMENTS
from ecgbench.beats.beats import RATE, Beats
from ecgbench.beats.positions import FEWEST_BEATS, Positions, across
from ecgbench.beats.trace import Segment, Trace
from ecgbench.cache import cached
from ecgbench.errors import EcgbenchError, NoSecondLeadError
from ecgbench.features.table import Block, FeatureTable, describe


@dataclass(frozen=True)
class Step:
    """A function of a signal, named as in `filter=median`.

    `key` changes whenever its settings or its code do. Without one, its output is not cached.
    """

    name: str
    function: Callable[..., Array]
    key: str | None = None

    def apply(self, signal: Array, record: str, **more: Array) -> Array:
        """Its output, which must be finite numbers."""
        where = f"{self.name} on record {record}"
        try:
            output = np.asarray(self.function(signal, **more), dtype=float)
        except Exception as error:
            raise EcgbenchError(f"{where} failed: {error!r}. Check its settings.") from error
        if not np.isfinite(output).all():
            raise EcgbenchError(f"{where} returned NaN or infinity. Return finite numbers.")
        return output

    def key_on(self, segment: Segment, rank: int) -> object:
        """What its output on a segment's lead is cached under, or None."""
        return self.key and segment.key and (self.key, segment.key, rank)


@dataclass(frozen=True)
class Extractor:
    """The part of a method that reads signals. With no `detector`, positions must be given."""

    filter: Step
    detector: Step | None
    align: int
    align_to: str
    blocks: tuple[Block, ...]

    def detect(self, trace: Trace) -> Positions:
        """The detector's beats."""
        found = np.concatenate([self._detect_in(trace, segment) for segment in trace.segments])
        found = found if len(found) >= FEWEST_BEATS else found[:0]
        return Positions(found, np.arange(len(found)), across(found, trace.gaps))

    def features(self, trace: Trace, positions: Positions) -> Iterator[FeatureTable]:
        """A table for each segment that has beats. Together they have a row for each position."""
        name, patient = trace.record.name, trace.record.patient
        return (describe(self.blocks, name, patient, b) for b in self.beats(trace, positions))

    def beats(self, trace: Trace, positions: Positions) -> Iterator[Beats]:
        """What the blocks see of each segment that has beats."""
        marks, index = positions.marks, positions.index
        for segment in trace.segments:
            edges = segment.reach.start, segment.reach.stop, segment.own.start, segment.own.stop
            first, last, *inner = marks.searchsorted(edges).tolist()
            own = index.searchsorted(inner).tolist()
            if own[0] == own[1]:
                continue
            signal = self.filtered(trace, segment, 0)
            places = marks[first:last]
            if trace.rate != RATE:
                places = np.rint(places * (RATE / trace.rate)).astype(np.int64)
            places = places - segment.start
            if positions.errors is not None:
                places += positions.errors[first:last]
            places = np.minimum(np.maximum(places, 0), len(signal) - 1)
            rows, gaps = index[own[0] : own[1]] - first, positions.gaps[first : last - 1]
            beats = Beats(signal, places, rows, _once(self.filtered, trace, segment, 1), gaps)
            if self.align:
                beats = replace(beats, marks=ALIGNMENTS[self.align_to](beats, self.align))
            beats.marks.flags.writeable = rows.flags.writeable = gaps.flags.writeable = False
            yield beats

    def filtered(self, trace: Trace, segment: Segment, rank: int) -> Array:
        """A segment's lead after the filter, read-only."""

        def compute() -> Array:
            signal = segment.signal(rank)
            output = self.filter.apply(signal, trace.record.name)
            if output.shape != signal.shape:
                raise EcgbenchError(f"{self.filter.name} must return a signal of the same length.")
            return output.astype(np.float32)

        key = self.filter.key_on(segment, rank)
        signal = cached(key and ("filtered", key), compute, disk=segment.lasting)
        signal.flags.writeable = False
        return signal

    def _detect_in(self, trace: Trace, segment: Segment) -> Array:
        detector = self.detector
        assert detector is not None

        def compute() -> Array:
            more = {}
            if "second_lead" in inspect.signature(detector.function).parameters:
                with contextlib.suppress(NoSecondLeadError):
                    more["second_lead"] = segment.signal(1)
            return detector.apply(segment.signal(0), trace.record.name, **more).ravel()

        key = detector.key_on(segment, 0)
        found = cached(key and ("peaks", key), compute)
        found = np.unique(np.rint((found + segment.start) * (trace.rate / RATE)).astype(np.int64))
        return found[(found >= segment.own.start) & (found < segment.own.stop)]


def _once(function: Callable[..., Array], *arguments: object) -> Callable[[], Array]:
    """A call that is put off until it is needed, and then not repeated."""
    outputs: list[Array] = []

    def call() -> Array:
        if not outputs:
            outputs.append(function(*arguments))
        return outputs[0]

    return call
