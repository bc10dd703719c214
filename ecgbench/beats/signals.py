"""Find the unreadable stretches of a signal, and resample it to the working rate of 360 Hz."""

from fractions import Fraction

import numpy as np

from ecgbench.beats.beats import RATE
from ecgbench.beats.positions import in_spans
from ecgbench.utils.arrays import Array

FLAT_SECONDS = 2
_BRIDGED_SECONDS = 0.04  # half of a narrow QRS complex, so that no beat can hide in it


def find_gaps(signal: Array, rate: float) -> Array:
    """Return (gaps, 2) samples: a row [start, stop) for each stretch that is invalid or flat.

    Invalid samples that are too few to hide a beat make no gap.
    """
    signal = bridge_short_gaps(signal, rate)
    flat, invalid = runs(signal[1:] == signal[:-1]), runs(np.isnan(signal))
    flat = flat[flat[:, 1] - flat[:, 0] >= FLAT_SECONDS * rate]
    invalid = invalid[invalid[:, 1] - invalid[:, 0] > _BRIDGED_SECONDS * rate]
    return np.concatenate([invalid, flat + np.array([0, 1])])


def bridge_short_gaps(signal: Array, rate: float) -> Array:
    """Interpolate over each run of invalid samples that lasts up to 40 ms.

    The curve is Akima's, which restores the tip of an R wave that a straight line would cut off.
    """
    invalid = np.isnan(signal)
    spans = runs(invalid)
    inside = (spans[:, 0] > 0) & (spans[:, 1] < len(signal))
    spans = spans[inside & (spans[:, 1] - spans[:, 0] <= _BRIDGED_SECONDS * rate)]
    if not len(spans):
        return signal
    from scipy.interpolate import Akima1DInterpolator

    missing = np.flatnonzero(invalid)
    missing = missing[in_spans(missing, spans)]
    near = np.concatenate([spans[:, :1] - [1, 2, 3], spans[:, 1:] + [0, 1, 2]], axis=None)
    near = np.unique(near.clip(0, len(signal) - 1))
    near = near[~invalid[near]]
    bridged = signal.copy()
    bridged[missing] = Akima1DInterpolator(near, signal[near])(missing)
    return bridged


def merge_spans(spans: Array) -> Array:
    """Sort the spans [start, stop), and merge those that touch or overlap."""
    starts, stops = np.sort(spans, axis=0).T
    apart = starts[1:] > stops[:-1]
    first, last = np.r_[True, apart][: len(spans)], np.r_[apart, True][: len(spans)]
    return np.column_stack([starts[first], stops[last]])


def longest_spans(spans: Array, count: int) -> Array:
    """Return up to so many of the spans [start, stop), the longest ones, in their own order."""
    return spans[np.sort(np.diff(spans)[:, 0].argsort(kind="stable")[-count:])]


def without_gaps(signal: Array, rate: float) -> Array:
    """Return the signal with no invalid sample. Straight lines cross its longer gaps."""
    signal = bridge_short_gaps(signal, rate)
    invalid = np.isnan(signal)
    if invalid.all():
        signal = np.zeros(len(signal))
    elif invalid.any():
        edges = np.unique(np.clip(runs(invalid) - [1, 0], 0, len(signal) - 1))
        edges = edges[~invalid[edges]]
        signal = signal.copy()
        signal[invalid] = np.interp(np.flatnonzero(invalid), edges, signal[edges])
    return signal


def to_working_rate(signal: Array, rate: float) -> Array:
    """Resample a signal from `rate` to 360 Hz, with its gaps filled."""
    return resample(without_gaps(signal, rate), rate, RATE)


def resample(signal: Array, rate: float, new_rate: float) -> Array:
    """Resample a signal that has no invalid sample. The rates are in Hz."""
    if rate == new_rate or len(signal) < 2:
        return signal
    old, new = (Fraction(hertz).limit_denominator(10_000) for hertz in (rate, new_rate))
    ratio = new / old
    if max(ratio.numerator, ratio.denominator) > 50_000:  # too fine for a polyphase filter
        times = np.arange(int(len(signal) * ratio) + 1) / float(ratio)
        return np.interp(times, np.arange(len(signal)), signal)
    from scipy.signal import resample_poly  # which is slow to import

    centre = np.median(signal)  # an offset would leave a ripple
    return centre + resample_poly(signal - centre, *ratio.as_integer_ratio(), padtype="edge")


def runs(mask: Array) -> Array:
    """Return (runs, 2) indices: a row [start, stop) for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
