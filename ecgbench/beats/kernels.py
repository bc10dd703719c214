"""Compiled functions that give the results of SciPy or NumPy, in less time.

Each takes a one-dimensional array of finite values. The filters return one of float64.
"""

import functools

import numpy as np

from ecgbench.beats.beats import RATE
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


@compiled(fastmath={"contract"}, nogil=True)
def _correlate(padded: Array, taps: Array) -> Array:
    """Add four taps in each pass over a block, as reading and writing it costs the most."""
    sums, in_fours = np.zeros(len(padded) - len(taps) + 1), len(taps) // 4 * 4
    for start in range(0, len(sums), _BLOCK):
        block = sums[start : start + _BLOCK]
        for k in range(0, in_fours, 4):
            x, (a, b, c, d) = padded[start + k :], taps[k : k + 4]
            for i in range(len(block)):
                block[i] = block[i] + a * x[i] + b * x[i + 1] + c * x[i + 2] + d * x[i + 3]
        for k in range(in_fours, len(taps)):
            x, a = padded[start + k :], taps[k]
            for i in range(len(block)):
                block[i] += a * x[i]
    return sums


def filter_both_ways(signal: Array, hertz: tuple[float, float]) -> Array:
    """Return `scipy.signal.sosfiltfilt` of a signal at 360 Hz, with `butter(2, hertz, "band")`."""
    extended = np.pad(np.asarray(signal, float), _EXTENSION, "reflect", reflect_type="odd")
    for ordered in (extended, extended[::-1]):
        _filter_in_place(*_butterworth_band(hertz), ordered)
    return extended[_EXTENSION:-_EXTENSION]


@functools.cache
def _butterworth_band(hertz: tuple[float, float]) -> tuple[float, Array]:
    """Design the band-pass as two sections in series, each (1 - z^-2) / (1 + a1 z^-1 + a2 z^-2).

    Return the gain, and a row (a1, a2) for each section.
    """
    from scipy.signal import butter  # the default filter need not wait for this import

    sections = butter(2, hertz, "band", fs=RATE, output="sos")
    return float(sections[0, 0]), sections[:, 4:].copy()


@compiled(fastmath={"contract"}, nogil=True)
def _filter_in_place(gain: float, feedback: Array, values: Array) -> None:
    """Run both sections in the direct form I, as if the first value had lasted for ever."""
    (a1, a2), (c1, c2) = feedback
    x1 = x2 = values[0]
    y1 = y2 = z1 = z2 = 0.0
    for i in range(len(values)):
        x = values[i]
        y = gain * (x - x2) - a2 * y2 - a1 * y1
        values[i] = z = y - y2 - c2 * z2 - c1 * z1
        x1, x2, y1, y2, z1, z2 = x, x1, y, y1, z, z1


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


@compiled(nogil=True)
def trailing_percentile(values: Array, span: int, percent: float) -> Array:
    """Return for each value a percentile of the last `span` values, up to and including it.

    It is NumPy's with `method="lower"`. The first values have fewer than `span` before them.
    """
    found, window, size = np.empty(len(values)), np.empty(span), 0
    for i, value in enumerate(values):
        if size == span:
            size -= 1
            for k in range(np.searchsorted(window, values[i - span]), size):
                window[k] = window[k + 1]
        place = size
        while place and window[place - 1] > value:
            window[place] = window[place - 1]
            place -= 1
        window[place] = value
        size += 1
        found[i] = window[int(percent / 100 * (size - 1))]
    return found


@compiled(fastmath=True, nogil=True)
def correlations_with_earlier(rows: Array, count: int) -> Array:
    """Return (rows, count): each row's correlation with the row before it, two before, and so on.

    It is 0 where there is no such row, and for a constant row.
    """
    directions = np.empty(rows.shape, np.float32)
    for i in range(len(rows)):
        centred = rows[i] - rows[i].mean()
        directions[i] = centred / (np.sqrt((centred * centred).sum()) + 1e-9)
    found = np.zeros((len(rows), count), np.float32)
    for i in range(len(rows)):
        for back in range(min(count, i)):
            total = np.float32(0)
            for k in range(rows.shape[1]):
                total += directions[i, k] * directions[i - back - 1, k]
            found[i, back] = total
    return found
