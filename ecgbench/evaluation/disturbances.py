"""The errors that an experiment adds on purpose: to the beats' positions, and to the signals.

To add a disturbance of the signal, write a function such as `add_recorded_noise`. Then declare its
settings in `DisturbanceSettings`, list it in `of_the_signal`, and give the settings their defaults
in `conf/config.yaml`.
"""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecgbench.beats.loading import LoadedRecord
from ecgbench.beats.positions import Positions
from ecgbench.beats.signals import to_working_rate
from ecgbench.data.catalogue import NOISE
from ecgbench.data.datasets import open_noise
from ecgbench.data.record import Record
from ecgbench.utils.arrays import Array
from ecgbench.utils.cache import cached
from ecgbench.utils.schema import NoEffect, Number, OneOf, Role, Whole, setting
from ecgbench.utils.versions import digest

_JITTER, _SIGNAL, _AUGMENTATION, _ASSIST = 1, 2, 3, 4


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
    """

    function: Callable[..., Array]
    arguments: Mapping[str, Any]
    test_only: bool = False

    @property
    def data_digests(self) -> list[str | None]:
        """The hash of each record that it reads."""
        return [value.digest for value in self.arguments.values() if isinstance(value, Record)]

    @property
    def key(self) -> str:
        """A hash of all that decides what it does to a signal, but for the random numbers."""
        plain = {k: value for k, value in self.arguments.items() if not isinstance(value, Record)}
        return digest(self.function.__qualname__, plain, self.data_digests)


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
        "The ratio of the signal to that noise, in dB.",
        NoEffect("noise=none", when=lambda s: s.noise == "none"),
    )

    def of_the_signal(self) -> list[Disturbance]:
        """Return the disturbances that these settings ask for, in the order in which they apply."""
        disturbances = []
        if self.noise != "none":
            arguments = {"noise": open_noise(self.noise), "snr": self.snr}
            disturbances.append(Disturbance(add_recorded_noise, arguments))
        return disturbances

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

    # A new digest keeps the cache from returning what was derived from the clean signal.
    keys = [disturbance.key for disturbance in disturbances]
    new_digest = record.digest and digest(record.digest, keys, seed)
    return replace(record, disturb=disturb, digest=new_digest)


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
