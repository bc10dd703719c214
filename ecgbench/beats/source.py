"""One record under one set of conditions: its signal, its targets, and its beats per repeat."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.beats import RATE, Beats
from ecgbench.beats.labels import ClassSet
from ecgbench.beats.positions import ALIGNMENTS, jitter
from ecgbench.beats.reference import FEWEST_BEATS, Reference, Targets, Trim
from ecgbench.beats.trace import Annotated, add_noise, annotated, working_signal
from ecgbench.cache import cached
from ecgbench.data.record import Entry
from ecgbench.errors import EcgbenchError

_JITTER, _NOISE, _AUGMENT = 1, 2, 3

# From a record's beats and their classes to further records and theirs.
Augment = Callable[[Beats, Array, ClassSet, np.random.Generator], list[tuple[Beats, Array]]]


@dataclass(frozen=True)
class Step:
    """A function of a signal. `key` changes whenever its settings or its code do."""

    name: str
    key: str
    function: Callable[[Array], Array]


@dataclass(frozen=True)
class Conditions:
    """Everything that decides what the feature blocks are shown."""

    classes: ClassSet
    filter: Step
    detector: Step | None = None
    all_annotations: bool = False
    trim: Trim = field(default_factory=Trim)
    align: int = 0
    align_to: str = "maximum"
    jitter: int = 0
    jitter_shape: str = "uniform"
    snr: float = 0
    seed: int = 0


class Source:
    """Gives a record's beats. Random draws depend on the seed, the record and the repeat only."""

    def __init__(self, entry: Entry, conditions: Conditions, noise: Entry | None = None) -> None:
        self.entry, self.conditions, self.noise = entry, conditions, noise
        self.record = self._filtered(0, 0)[0]
        self.reference = Reference(self.record, conditions.classes, conditions.trim)
        self._targets: dict[int, Targets] = {}

    def targets(self, repeat: int) -> Targets:
        """The positions to classify, and the truth about them."""
        repeat = repeat if self.noise and self.conditions.detector else 0
        if repeat not in self._targets:
            self._targets = {repeat: self._locate(repeat)}
        return self._targets[repeat]

    def beats(self, repeat: int) -> Beats:
        """The beats at the targets, jittered and then aligned."""
        settings, targets = self.conditions, self.targets(repeat)
        signal = self._filtered(0, repeat)[1]
        marks = np.rint(targets.marks * (RATE / self.record.rate)).astype(np.int64)
        if settings.jitter:
            rng = self._rng(_JITTER, repeat)
            marks += jitter(len(marks), settings.jitter, settings.jitter_shape, rng)
        marks = np.minimum(np.maximum(marks, 0), len(signal) - 1)
        if settings.align:
            marks = ALIGNMENTS[settings.align_to](signal, marks, settings.align)
        index = targets.index.view()
        signal.flags.writeable = marks.flags.writeable = index.flags.writeable = False
        return Beats(signal, marks, index, lambda: self._filtered(1, repeat)[1], targets.gaps)

    def augmented(self, augment: Augment, repeat: int) -> list[tuple[Beats, Array]]:
        """Further records made from this one and its labels, so for training only."""
        truth, rng = self.targets(repeat).truth, self._rng(_AUGMENT, repeat)
        return (
            augment(self.beats(repeat), truth, self.conditions.classes, rng) if len(truth) else []
        )

    def _locate(self, repeat: int) -> Targets:
        detector = self.conditions.detector
        if detector is None:
            return self.reference.annotated(self.conditions.all_annotations)
        found = cached(
            ("peaks", self._key(0, repeat), detector.key),
            lambda: self._apply("peaks", detector, self._raw(0, repeat)[1]).ravel(),
        )
        found = np.unique(np.rint(found * (self.record.rate / RATE)).astype(np.int64))
        found = found[(found >= 0) & (found < self.record.length)]
        return self.reference.detected(found if len(found) >= FEWEST_BEATS else found[:0])

    def _filtered(self, lead: int, repeat: int) -> tuple[Annotated, Array]:
        step = self.conditions.filter

        def compute() -> tuple[Annotated, Array]:
            record, signal = self._raw(lead, repeat)
            filtered = self._apply("filter", step, signal)
            if filtered.shape != signal.shape:
                raise EcgbenchError(f"filter={step.name} must return a signal of the same length.")
            return record, filtered.astype(np.float32)

        return cached(("signal", self._key(lead, repeat), step.key), compute, disk=not self.noise)

    def _raw(self, lead: int, repeat: int) -> tuple[Annotated, Array]:
        record = self.entry.read(lead)
        signal = working_signal(record)
        if noise := self.noise:
            samples = cached(
                ("noise", noise.digest, lead), lambda: working_signal(noise.read(lead))
            )
            signal = add_noise(signal, samples, self.conditions.snr, self._rng(_NOISE, repeat))
        return annotated(record), signal

    def _apply(self, group: str, step: Step, signal: Array) -> Array:
        where = f"{group}={step.name} on record {self.entry.name}"
        try:
            output = np.asarray(step.function(signal), dtype=float)
        except Exception as error:
            raise EcgbenchError(f"{where} failed: {error!r}. Check its settings.") from error
        if not np.isfinite(output).all():
            raise EcgbenchError(f"{where} returned NaN or infinity. Return finite numbers.")
        return output

    def _key(self, lead: int, repeat: int) -> tuple[object, ...]:
        if self.noise is None:
            return self.entry.digest, lead
        draw = self.conditions.seed, self.entry.name, repeat
        return self.entry.digest, lead, self.noise.digest, self.conditions.snr, draw

    def _rng(self, purpose: int, repeat: int) -> np.random.Generator:
        record = zlib.crc32(self.entry.name.encode(errors="replace"))
        return np.random.default_rng([purpose, self.conditions.seed, record, repeat])
