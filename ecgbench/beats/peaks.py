"""The peaks of a one-dimensional signal, found by compiled code."""

import numpy as np

from ecgbench.utils.arrays import Array
from ecgbench.utils.compiling import compiled


def find_peaks(values: Array, *, distance: int, height: float = -np.inf) -> Array:
    """Return the peaks that `scipy.signal.find_peaks` gives for this distance and height."""
    peaks = _local_maxima(values, height)
    return peaks[_far_enough_apart(peaks, np.argsort(values[peaks]), distance)]


@compiled(nogil=True)
def _local_maxima(values: Array, height: float) -> Array:
    """Return the middle of each top, flat or not, that reaches the height."""
    peaks, count = np.empty(len(values) // 2, np.int64), 0
    for first in range(1, len(values) - 1):
        top = values[first]
        if (top >= height) & (values[first - 1] < top) & (values[first + 1] <= top):
            last = first
            while last < len(values) - 2 and values[last + 1] == top:
                last += 1
            if values[last + 1] < top:
                peaks[count] = (first + last) // 2
                count += 1
    return peaks[:count]


@compiled(nogil=True)
def _far_enough_apart(peaks: Array, by_height: Array, distance: int) -> Array:
    """Tell which peaks remain when each, from the highest down, removes those too near to it."""
    kept = np.ones(len(peaks), np.bool_)
    for i in by_height[::-1]:
        if kept[i]:
            for step in (-1, 1):
                other = i + step
                while 0 <= other < len(peaks) and abs(peaks[other] - peaks[i]) < distance:
                    kept[other] = False
                    other += step
    return kept


@compiled(fastmath=True, nogil=True)
def highest_near(values: Array, places: Array, start: int, stop: int) -> Array:
    """Return the maximum of each row of `windows_at(values, places, start, stop)`."""
    highest = np.empty(len(places))
    for i, place in enumerate(places):
        window = values[min(max(place + start, 0), len(values) - 1) : max(place + stop, 1)]
        top = window[0]
        for k in range(len(window)):
            top = max(top, window[k])
        highest[i] = top
    return highest
