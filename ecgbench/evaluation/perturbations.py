"""What an experiment does to records on purpose: jitter and noise."""

import functools
import zlib
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.filters import moving_average
from ecgbench.beats.positions import Positions
from ecgbench.beats.signals import working_signal
from ecgbench.beats.trace import Segment, Trace
from ecgbench.cache import cached
from ecgbench.data.record import Record

_JITTER, _NOISE, _AUGMENT = 1, 2, 3
_MOST_KEPT = 5000  # marks in a record whose draws are kept for the next job, up to 80 MB in all


@dataclass(frozen=True)
class Draws:
    """The random numbers of one record in one repeat. They depend on nothing else but the seed."""

    seed: int
    record: str
    repeat: int

    def for_jitter(self) -> np.random.Generator:
        """The generator of its position errors."""
        return self._generator(_JITTER)

    def for_noise(self, segment: int) -> np.random.Generator:
        """The generator of a segment's noise, the same for both leads."""
        return self._generator(_NOISE, *([segment] if segment else []))

    def for_augmentation(self) -> np.random.Generator:
        """The generator of the records that are made from it."""
        return self._generator(_AUGMENT)

    def _generator(self, purpose: int, *more: int) -> np.random.Generator:
        record = zlib.crc32(self.record.encode(errors="replace"))
        return np.random.default_rng([purpose, self.seed, record, self.repeat, *more])


@dataclass(frozen=True)
class Perturbation:
    """`jitter` is δ in samples at 360 Hz. `noise` names a noise record, added at `snr` dB."""

    jitter: int = 0
    jitter_shape: str = "uniform"
    noise: str | None = None
    snr: float = 0

    def jittered(self, positions: Positions, draws: Draws) -> Positions:
        """The positions with an error for each mark."""
        if not self.jitter:
            return positions
        count = len(positions.marks)
        draw = _kept_draw if count <= _MOST_KEPT else _draw
        errors = scale_jitter(draw(draws, count, self.jitter_shape), self.jitter, self.jitter_shape)
        return replace(positions, errors=errors)

    def noisy(self, trace: Trace, noise: Record | None, draws: Draws) -> Trace:
        """The trace with noise added to each segment."""
        if noise is None:
            return trace

        def signal(number: int, clean: Segment, rank: int) -> Array:
            samples = cached(("noise", noise.digest, rank), lambda: _noise_signal(noise, rank))
            return add_noise(clean.signal(rank), samples, self.snr, draws.for_noise(number))

        segments = [
            replace(
                clean,
                signal=functools.partial(signal, number, clean),
                key=clean.key and (clean.key, noise.digest, self.snr, draws),
                lasting=False,
            )
            for number, clean in enumerate(trace.segments)
        ]
        return replace(trace, segments=tuple(segments))


def scale_jitter(draw: Array, size: int, shape: str) -> Array:
    """Whole offsets: uniform in [-size, size], or Gaussian with an SD of `size`.

    The draw does not depend on `size`, which only scales it, so curves over that are smooth.
    """
    if shape == "gaussian":
        return np.rint(draw * size).astype(np.int64)
    return (draw * (2 * size + 1)).astype(np.int64) - size


def _draw(draws: Draws, count: int, shape: str) -> Array:
    rng = draws.for_jitter()
    return rng.standard_normal(count) if shape == "gaussian" else rng.random(count)


_kept_draw = functools.lru_cache(maxsize=2000)(_draw)


def add_noise(signal: Array, noise: Array, snr: float, rng: np.random.Generator) -> Array:
    """Add a stretch of `noise` that starts at random and wraps round.

    `snr` is 10 log10 of the variance of the baseline-free signal over that of the added noise.
    """
    stretch = np.resize(np.roll(noise, -rng.integers(len(noise))), len(signal))
    stretch = stretch - stretch.mean()
    power = moving_average(signal).var() / 10 ** (snr / 10)
    return signal + stretch * np.sqrt(power / (stretch.var() or 1))


def _noise_signal(noise: Record, rank: int) -> Array:
    lead = noise.read(rank)
    return working_signal(lead.signal[:], lead.rate)
