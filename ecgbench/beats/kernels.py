"""Three filters that give SciPy's results in less time, which matters on a day's signal.

Each takes a one-dimensional array of finite values, and returns one of float64.
"""

import numpy as np

from ecgbench.utils.arrays import Array
from ecgbench.utils.compiling import compiled

_BLOCK = 1024  # outputs of a convolution that stay in the processor's cache
_HUGE = 1e300
_EXTENSION = 15  # samples that `sosfiltfilt` adds at either end, for two sections


def median_filter(signal: Array, width: int) -> Array:
    """Return `scipy.ndimage.median_filter(signal, width, mode="reflect")`."""
    padded = np.pad(np.asarray(signal, float), (width // 2, (width - 1) // 2), "symmetric")
    return _running_median(padded, width, np.sort(padded[:width])[width // 2])


@compiled(fastmath=True, nogil=True)
def _running_median(padded: Array, width: int, median: float) -> Array:
    """Count the values below and above the last median, and search only when it must move."""
    medians = np.full(len(padded) - width + 1, median)
    below, above = 0, 0
    for k in range(width):
        below += padded[k] < median
        above += padded[k] > median
    for i in range(1, len(medians)):
        leaving, entering = padded[i - 1], padded[i + width - 1]
        below += int(entering < median) - int(leaving < median)
        above += int(entering > median) - int(leaving > median)
        if below > width // 2:
            above = width - below
            median, below = _next_value(padded[i : i + width], median, -1.0)
        elif above > (width - 1) // 2:
            below = width - above
            median, above = _next_value(padded[i : i + width], median, 1.0)
        medians[i] = median
    return medians


@compiled(fastmath=True, inline="always")
def _next_value(window: Array, value: float, sign: float) -> tuple[float, int]:
    """Return the next value above (`sign` 1) or below (-1), and how many lie beyond that one."""
    nearest, beyond = _HUGE, 0
    for k in range(len(window)):
        nearest = min(nearest, sign * window[k] if sign * window[k] > sign * value else _HUGE)
    for k in range(len(window)):
        beyond += sign * window[k] > nearest
    return sign * nearest, beyond


def convolve(signal: Array, taps: Array, mode: str) -> Array:
    """Return `scipy.ndimage.convolve1d(signal, taps, mode=mode)`, for "nearest" or "reflect"."""
    reach = (len(taps) - 1) // 2, len(taps) // 2
    padding = "edge" if mode == "nearest" else "symmetric"
    return _correlate(np.pad(np.asarray(signal, float), reach, padding), taps[::-1].copy())  # type: ignore[call-overload]


@compiled(fastmath=True, nogil=True)
def _correlate(padded: Array, taps: Array) -> Array:
    sums = np.zeros(len(padded) - len(taps) + 1)
    for start in range(0, len(sums), _BLOCK):
        block = sums[start : start + _BLOCK]
        for k in range(len(taps)):
            shifted, tap = padded[start + k :], taps[k]
            for i in range(len(block)):
                block[i] += tap * shifted[i]
    return sums


def filter_both_ways(sections: Array, signal: Array) -> Array:
    """Return `scipy.signal.sosfiltfilt(sections, signal)`, for a filter of two sections."""
    from scipy.signal import sosfilt_zi

    extended = np.pad(np.asarray(signal, float), _EXTENSION, "reflect", reflect_type="odd")
    _filter_in_place(sections, sosfilt_zi(sections), extended)
    return extended[_EXTENSION:-_EXTENSION]


@compiled(fastmath=True, nogil=True)
def _filter_in_place(sections: Array, steady_state: Array, values: Array) -> None:
    """Run both sections forwards and then backwards, in the transposed direct form II."""
    b0, b1, b2, _, a1, a2 = sections[0]
    d0, d1, d2, _, c1, c2 = sections[1]
    for direction in (1, -1):
        ordered = values[::direction]
        z1, z2 = steady_state[0, 0] * ordered[0], steady_state[0, 1] * ordered[0]
        w1, w2 = steady_state[1, 0] * ordered[0], steady_state[1, 1] * ordered[0]
        for i in range(len(ordered)):
            x = ordered[i]
            y = b0 * x + z1
            z1, z2 = b1 * x + z2 - a1 * y, b2 * x - a2 * y
            ordered[i] = out = d0 * y + w1
            w1, w2 = d1 * y + w2 - c1 * out, d2 * y - c2 * out
