"""A record's lead at the working rate, with its gaps bridged and noted."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.beats import RATE
from ecgbench.beats.filters import moving_average
from ecgbench.data.record import Record

FLAT_SECONDS = 2


@dataclass(frozen=True)
class Annotated:
    """All of a record but its signal, in the record's own samples.

    `gaps` has a row [start, stop) for each stretch that is invalid or flat.
    """

    rate: float
    length: int
    lead: str
    samples: Array
    symbols: Array
    gaps: Array


def annotated(record: Record) -> Annotated:
    """Note where the record has no usable signal."""
    signal = record.signal
    flat = _runs(signal[1:] == signal[:-1])
    flat = flat[flat[:, 1] - flat[:, 0] >= FLAT_SECONDS * record.rate]
    gaps = np.concatenate([_runs(np.isnan(signal)), flat + np.array([0, 1])])
    return Annotated(record.rate, len(signal), record.lead, record.samples, record.symbols, gaps)


def working_signal(record: Record) -> Array:
    """The lead at 360 Hz, with straight lines across invalid samples."""
    signal = record.signal
    invalid = np.isnan(signal)
    if invalid.all():
        signal = np.zeros(len(signal))
    elif invalid.any():
        edges = np.unique(np.clip(_runs(invalid) - [1, 0], 0, len(signal) - 1))
        edges = edges[~invalid[edges]]
        signal = signal.copy()
        signal[invalid] = np.interp(np.flatnonzero(invalid), edges, signal[edges])
    if record.rate == RATE or len(signal) < 2:
        return signal
    ratio = Fraction(RATE) / Fraction(record.rate).limit_denominator(10_000)
    if max(ratio.numerator, ratio.denominator) > 50_000:  # too fine for a polyphase filter
        times = np.arange(int(len(signal) * ratio) + 1) / float(ratio)
        return np.interp(times, np.arange(len(signal)), signal)
    from scipy.signal import resample_poly

    centre = np.median(signal)  # an offset would leave a ripple
    return centre + resample_poly(signal - centre, *ratio.as_integer_ratio(), padtype="edge")


def add_noise(signal: Array, noise: Array, snr: float, rng: np.random.Generator) -> Array:
    """Add a stretch of `noise` that starts at random and wraps round.

    `snr` is 10 log10 of the variance of the baseline-free signal over that of the added noise.
    """
    stretch = np.resize(np.roll(noise, -rng.integers(len(noise))), len(signal))
    stretch = stretch - stretch.mean()
    power = moving_average(signal).var() / 10 ** (snr / 10)
    return signal + stretch * np.sqrt(power / (stretch.var() or 1))


def _runs(mask: Array) -> Array:
    """A row [start, stop) for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
