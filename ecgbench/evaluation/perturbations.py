"""The errors that an experiment adds on purpose: jitter of the positions, and noise."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.beats.filters import moving_average
from ecgbench.beats.loading import LoadedRecord
from ecgbench.beats.positions import Positions
from ecgbench.beats.signals import to_working_rate
from ecgbench.data.record import Record
from ecgbench.utils.arrays import Array
from ecgbench.utils.cache import cached
from ecgbench.utils.versions import digest

_JITTER, _NOISE, _AUGMENTATION, _ASSIST = 1, 2, 3, 4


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

    def noise_rng(self, segment_number: int) -> np.random.Generator:
        """Return the generator of a segment's noise. It is the same for both leads."""
        return self._rng(_NOISE, *([segment_number] if segment_number else []))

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
class Perturbation:
    """How much jitter and noise to add.

    Attributes
    ----------
    jitter : δ, in samples at 360 Hz: the largest offset, or the SD if the shape is "gaussian".
    noise, snr : the name of a noise record or None, and the signal-to-noise ratio in dB.
    """

    jitter: int = 0
    jitter_shape: str = "uniform"
    noise: str | None = None
    snr: float = 0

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

    def with_noise(self, record: LoadedRecord, noise: Record, seed: RecordSeed) -> LoadedRecord:
        """Return a record that adds noise to its signal whenever it is read."""

        def noisy(signal: Array, segment_number: int, lead_number: int) -> Array:
            samples = _noise_signal(noise, lead_number)
            return add_noise(signal, samples, self.snr, seed.noise_rng(segment_number))

        # A new digest keeps the cache from returning what was derived from the clean signal.
        new_digest = record.digest and digest(record.digest, noise.digest, self.snr, seed)
        return replace(record, add_noise=noisy, digest=new_digest)


def add_noise(signal: Array, noise: Array, snr: float, rng: np.random.Generator) -> Array:
    """Add a stretch of `noise` that starts at random and wraps round. Both are in mV at 360 Hz.

    `snr` is 10 log10 of the variance of the baseline-free signal over that of the added noise.
    """
    stretch = np.resize(np.roll(noise, -rng.integers(len(noise))), len(signal))
    stretch = stretch - stretch.mean()
    power = moving_average(signal).var() / 10 ** (snr / 10)
    return signal + stretch * np.sqrt(power / (stretch.var() or 1))


def _noise_signal(noise: Record, lead_number: int) -> Array:
    def read() -> Array:
        lead = noise.read(lead_number)
        return to_working_rate(lead.signal[:], lead.rate)

    return cached(("noise", noise.digest, lead_number), read)
