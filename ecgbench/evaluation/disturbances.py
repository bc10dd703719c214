"""The errors that an experiment adds on purpose: to the beats' positions, and to the signals.

To add a disturbance of the signal, write a function such as `invert`. Then declare its settings in
`Degradation`, list it in `Degradation.steps`, and give the settings their defaults in
`conf/config.yaml`.
"""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecgbench.beats.beats import RATE
from ecgbench.beats.loading import LoadedRecord
from ecgbench.beats.positions import Positions
from ecgbench.beats.signals import resample, to_working_rate
from ecgbench.data.catalogue import NOISE
from ecgbench.data.datasets import open_noise
from ecgbench.data.record import Record
from ecgbench.errors import EcgbenchError, NoSecondLeadError
from ecgbench.utils.arrays import Array
from ecgbench.utils.cache import cached
from ecgbench.utils.schema import (
    SWITCH,
    Arguments,
    NoEffect,
    Number,
    OneOf,
    OrNull,
    Role,
    Section,
    Text,
    Whole,
    setting,
)
from ecgbench.utils.versions import digest

_JITTER, _SIGNAL, _AUGMENTATION, _ASSIST = 1, 2, 3, 4
_FULL_SCALE = 5.0  # mV on either side of 0, which `degrade.bits` cover


@dataclass(frozen=True)
class RecordSeed:
    """The source of one record's random numbers in one repeat.

    They depend on the run's seed, the record's name and the repeat alone. So every method meets the
    same jitter and noise, in whatever order the jobs run.
    """

    seed: int
    record: str
    repeat: int

    def jitter_rng(self) -> np.random.Generator:
        """Return the generator of the record's jitter."""
        return self._rng(_JITTER)

    def signal_rng(self, segment_number: int) -> np.random.Generator:
        """Return the generator of a segment's disturbances. It is the same for both leads."""
        return self._rng(_SIGNAL, *([segment_number] if segment_number else []))

    def augmentation_rng(self) -> np.random.Generator:
        """Return the generator of the training records that are made from this one."""
        return self._rng(_AUGMENTATION)

    def assist_rng(self) -> np.random.Generator:
        """Return the generator for choosing the beats that an expert is asked about."""
        return self._rng(_ASSIST)

    def _rng(self, purpose: int, *more: int) -> np.random.Generator:
        record = zlib.crc32(self.record.encode(errors="replace"))
        return np.random.default_rng([purpose, self.seed, record, self.repeat, *more])


@dataclass(frozen=True)
class Disturbance:
    """A function that makes a signal worse, with its arguments.

    Attributes
    ----------
    function : called as `function(signal, lead_number, rng, **arguments)`. It takes one lead
        (samples,) in mV at 360 Hz, and returns another of the same length. Lead 0 is the main one.
    arguments : numbers, texts or records. They are part of the keys in the cache.
    test_only : whether the training records are spared.
    swaps_leads : whether the record's two leads change places, before any function sees them.
    is_built_in : whether its code is ecgbench's. What a user's function returns is never cached.
    """

    function: Callable[..., Array]
    arguments: Mapping[str, Any]
    test_only: bool = False
    swaps_leads: bool = False
    is_built_in: bool = True

    @property
    def data_digests(self) -> list[str | None]:
        """The hash of each record that it reads."""
        return [value.digest for value in self.arguments.values() if isinstance(value, Record)]

    @property
    def key(self) -> str:
        """A hash of all that decides what it does to a signal, but for the random numbers."""
        plain = {k: value for k, value in self.arguments.items() if not isinstance(value, Record)}
        return digest(self.function.__qualname__, plain, self.data_digests, self.swaps_leads)


@dataclass(frozen=True)
class Degradation:
    """The settings `degrade.*`: a worse device than the one that recorded the data."""

    rate: float | None = setting(
        Role.DISTURBANCE,
        OrNull(Number(10, 100_000)),
        "A lower sampling rate, in Hz. The signal is filtered for it, and resampled back.",
        NoEffect(f"methods work at {RATE} Hz", when=lambda s: s.rate and s.rate > RATE),
    )
    bits: int | None = setting(
        Role.DISTURBANCE,
        OrNull(Whole(1, 32)),
        "The bits of a converter that covers ±5 mV. Larger values are clipped.",
    )
    invert: bool = setting(Role.DISTURBANCE, SWITCH, "Whether to turn every lead upside down.")
    lead: str = setting(
        Role.DISTURBANCE,
        OneOf("main", "second"),
        "With second, each record's second lead and its main lead change places.",
    )
    noise: str = setting(
        Role.DISTURBANCE,
        OneOf("none", *NOISE.records),
        "Recorded noise, as for noise, at the ratio snr.",
    )
    function: str | None = setting(
        Role.DISTURBANCE,
        OrNull(Text()),
        "Your own function from a signal to a worse one, as FILE.NAME. It comes last.",
    )
    arguments: dict[str, Any] = setting(
        Role.DISTURBANCE,
        Arguments(),
        "Its further arguments, as in +degrade.arguments.share=0.1.",
        NoEffect("there is no degrade.function", when=lambda s: s.arguments and not s.function),
    )
    training: bool = setting(
        Role.DISTURBANCE,
        SWITCH,
        "Whether the training signals are degraded too.",
        NoEffect("nothing is degraded", when=lambda s: s.training and not s.changes_the_signal),
    )

    @property
    def changes_the_signal(self) -> bool:
        """Whether any of the settings asks for a change."""
        has_other_source = self.lead != "main" or self.noise != "none"
        return bool(has_other_source or self.invert or self.rate or self.bits or self.function)

    def steps(self, snr: float, own_function: Callable[..., Array] | None) -> list[Disturbance]:
        """Return the disturbances, in the order in which they happen in a device."""
        steps = []
        if self.lead == "second":
            steps.append(Disturbance(keep, {}, swaps_leads=True))
        if self.invert:
            steps.append(Disturbance(invert, {}))
        if self.noise != "none":
            steps.append(_recorded_noise(self.noise, snr))
        if self.rate or self.bits:
            steps.append(Disturbance(digitise, {"rate": self.rate or RATE, "bits": self.bits}))
        if own_function:
            arguments = {"function": own_function, "name": self.function}
            steps.append(Disturbance(_call_own, arguments, is_built_in=False))
        return [replace(step, test_only=not self.training) for step in steps]


@dataclass(frozen=True)
class DisturbanceSettings:
    """The settings that disturb an experiment's records."""

    jitter: int = setting(
        Role.DISTURBANCE,
        Whole(0, 360),
        "δ, the largest error that is added to each beat's position, in samples at 360 Hz.",
    )
    jitter_shape: str = setting(
        Role.DISTURBANCE,
        OneOf("uniform", "gaussian"),
        "The distribution of that error. For gaussian, δ is its standard deviation.",
        NoEffect("jitter=0", when=lambda s: s.jitter == 0 and s.jitter_shape != "uniform"),
    )
    noise: str = setting(
        Role.DISTURBANCE,
        OneOf("none", *NOISE.records),
        "Recorded noise to add to every signal: baseline wander, muscle or electrode motion.",
    )
    snr: float = setting(
        Role.DISTURBANCE,
        Number(-60, 120),
        "The ratio of the signal to noise or to degrade.noise, in dB.",
        NoEffect("noise=none", when=lambda s: s.noise == s.degrade.noise == "none"),
    )
    degrade: Degradation = setting(
        Role.DISTURBANCE, Section(Degradation), "What is done to the test signals."
    )

    def of_the_signal(self, own_function: Callable[..., Array] | None = None) -> list[Disturbance]:
        """Return the disturbances that these settings ask for, in the order in which they apply.

        `own_function` is what `degrade.function` names, with its arguments.
        """
        everywhere = [] if self.noise == "none" else [_recorded_noise(self.noise, self.snr)]
        return everywhere + self.degrade.steps(self.snr, own_function)

    def with_jitter(self, positions: Positions, seed: RecordSeed) -> Positions:
        """Give each mark a random offset, in whole samples.

        The random numbers do not depend on δ, which only scales them, so curves over δ are smooth.
        """
        if not self.jitter:
            return positions
        rng, count = seed.jitter_rng(), len(positions.marks)
        if self.jitter_shape == "gaussian":
            offsets = np.rint(rng.standard_normal(count) * self.jitter).astype(np.int64)
        else:
            offsets = (rng.random(count) * (2 * self.jitter + 1)).astype(np.int64) - self.jitter
        return replace(positions, jitter=offsets)


def disturbed(
    record: LoadedRecord, disturbances: Sequence[Disturbance], seed: RecordSeed
) -> LoadedRecord:
    """Return a record that applies the disturbances to its signal whenever it is read."""

    def disturb(signal: Array, segment_number: int, lead_number: int) -> Array:
        rng = seed.signal_rng(segment_number)
        for disturbance in disturbances:
            signal = disturbance.function(signal, lead_number, rng, **disturbance.arguments)
        return signal

    swaps_leads = any(disturbance.swaps_leads for disturbance in disturbances)
    if swaps_leads:
        _refuse_single_lead(record)
    # A new digest keeps the cache from returning what was derived from the clean signal.
    new_digest = None
    if record.digest and all(disturbance.is_built_in for disturbance in disturbances):
        new_digest = digest(record.digest, [disturbance.key for disturbance in disturbances], seed)
    return replace(record, disturb=disturb, swaps_leads=swaps_leads, digest=new_digest)


def _refuse_single_lead(record: LoadedRecord) -> None:
    try:
        record.check_second_lead()
    except NoSecondLeadError:
        raise EcgbenchError(
            f"degrade.lead=second needs two ECG leads, and record {record.name} has only one that "
            "can be used. Remove the key, or name the other lead with records.second_lead."
        ) from None


def keep(signal: Array, lead_number: int, rng: np.random.Generator) -> Array:
    """Return the signal as it is."""
    return signal


def invert(signal: Array, lead_number: int, rng: np.random.Generator) -> Array:
    """Return the signal as it would be with its electrodes swapped."""
    return -signal


def digitise(
    signal: Array, lead_number: int, rng: np.random.Generator, rate: float, bits: int | None
) -> Array:
    """Sample the signal at `rate` Hz with so many bits, and bring it back to 360 Hz."""
    device_rate = min(rate, RATE)
    samples = resample(signal, RATE, device_rate)
    if bits:
        step = 2 * _FULL_SCALE / 2**bits
        samples = (step * np.rint(samples / step)).clip(-_FULL_SCALE, _FULL_SCALE - step)
    restored = resample(samples, device_rate, RATE)[: len(signal)]
    return np.pad(restored, (0, len(signal) - len(restored)), "edge")


def _call_own(
    signal: Array,
    lead_number: int,
    rng: np.random.Generator,
    function: Callable[..., Array],
    name: str,
) -> Array:
    """Call a user's function, and check what it returns."""
    where = f"degrade.function={name}"
    try:
        output = np.asarray(function(signal, lead_number, rng), float)
    except (Exception, SystemExit) as error:
        raise EcgbenchError(f"{where} failed with {error!r}. Correct it.") from error
    if output.shape != signal.shape or not np.isfinite(output).all():
        raise EcgbenchError(
            f"{where} must return finite numbers in the shape that it is given, {signal.shape}. "
            f"It returned {output.shape}. Fill any lost samples as the device would."
        )
    return output


def _recorded_noise(kind: str, snr: float) -> Disturbance:
    return Disturbance(add_recorded_noise, {"noise": open_noise(kind), "snr": snr})


def add_recorded_noise(
    signal: Array, lead_number: int, rng: np.random.Generator, noise: Record, snr: float
) -> Array:
    """Add a stretch of the same lead of a noise record, at `snr` dB."""

    def read() -> Array:
        lead = noise.read(lead_number)
        return to_working_rate(lead.signal[:], lead.rate)

    return add_noise(signal, cached(("noise", noise.digest, lead_number), read), snr, rng)


def add_noise(signal: Array, noise: Array, snr: float, rng: np.random.Generator) -> Array:
    """Add a stretch of `noise` that starts at random and wraps round. Both are in mV at 360 Hz.

    `snr` is 10 log10 of the variance of the baseline-free signal over that of the added noise.
    """
    from ecgbench.beats.filters import moving_average  # not at the top, as --help reads this

    stretch = np.resize(np.roll(noise, -rng.integers(len(noise))), len(signal))
    stretch = stretch - stretch.mean()
    power = moving_average(signal).var() / 10 ** (snr / 10)
    return signal + stretch * np.sqrt(power / (stretch.var() or 1))
