"""Descriptions of a beat's waveform in the time domain."""

import numpy as np

from ecgbench.beats.beats import Beats
from ecgbench.features.blocks import ratio
from ecgbench.utils.arrays import Array

# The bin of each eight-bit pattern: its rank among the 58 with at most two changes round the
# circle, or 58.
_UNIFORM = np.array([(p ^ (p >> 1 | (p & 1) << 7)).bit_count() <= 2 for p in range(256)])
_PATTERN_BINS = np.where(_UNIFORM, _UNIFORM.cumsum() - 1, 58)


def samples(beats: Beats, before: int, after: int, second_lead: bool = False) -> Array:
    """Return (beats, before + after): the window itself in mV, for a fitted transform to reduce."""
    return (beats.second_lead() if second_lead else beats).windows(before, after)


def leads(beats: Beats, before: int, after: int, count: int = 1) -> Array:
    """Return (beats, count, before + after): the window on one lead or on two, in mV."""
    if count not in (1, 2):
        raise ValueError(f"count must be 1 or 2, not {count!r}")
    return np.stack([samples(beats, before, after, rank > 0) for rank in range(count)], axis=1)


def teager_energy(beats: Beats, before: int = 100, after: int = 100) -> Array:
    """Return for each beat the mean of x[n]² - x[n-1] x[n+1] over its window, in mV²."""
    x = beats.windows(before, after).astype(float)
    return (x[:, 1:-1] ** 2 - x[:, :-2] * x[:, 2:]).mean(axis=1)


def landmark_distances(beats: Beats) -> Array:
    """Return (beats, 4): the distances from R to the peaks of P and T and to Q and S.

    Time is divided by the range of the four places, and amplitude by that of the five values.
    """
    x = beats.windows(90, 90).astype(float)
    spans = ((0, 40, 1), (75, 85, -1), (95, 105, -1), (150, 180, 1))
    places = np.column_stack([a + (sign * x[:, a:b]).argmax(axis=1) for a, b, sign in spans])
    heights = np.take_along_axis(x, places, axis=1) - x[:, 90:91]
    extent = heights.max(axis=1).clip(min=0) - heights.min(axis=1).clip(max=0)
    return np.hypot(
        (places - 90) / np.ptp(places, axis=1)[:, None], ratio(heights, extent[:, None])
    )


def binary_patterns(beats: Beats, before: int = 90, after: int = 90) -> Array:
    """Return (beats, 59): a histogram of uniform local binary patterns of eight neighbours."""
    x = beats.windows(before, after)
    width = x.shape[1] - 8
    patterns = np.zeros((len(x), width), np.uint8)
    for start in (0, 1, 2, 3, 5, 6, 7, 8):
        patterns = patterns << 1 | (x[:, 4 : 4 + width] > x[:, start : start + width])
    cells = _PATTERN_BINS[patterns] + 59 * np.arange(len(x))[:, None]
    return np.bincount(cells.ravel(), minlength=59 * len(x)).reshape(-1, 59)
