"""Compiled filters that give SciPy's results.

Each takes a one-dimensional array of finite values, and returns one of float64. All but `resample`
are faster than SciPy's. That one is here only to avoid the slow import of `scipy.signal`.
"""

import numpy as np

from ecgbench.beats.filter_design import butterworth_band, resampling_taps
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
        _filter_in_place(*butterworth_band(hertz), ordered)
    return extended[_EXTENSION:-_EXTENSION]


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


def resample(signal: Array, up: int, down: int) -> Array:
    """Return `scipy.signal.resample_poly(signal, up, down, padtype="edge")`."""
    taps = resampling_taps(up, down)
    # Put `up - 1` zeros after each sample. Then only every `up`-th tap meets a sample.
    phases = np.pad(taps, (0, -len(taps) % up)).reshape(-1, up).T[:, ::-1].copy()
    padded = np.pad(np.asarray(signal, float), phases.shape[1] - 1, "edge")
    return _polyphase(padded, phases, len(taps) // 2, down, -(-len(signal) * up // down))


@compiled(nogil=True)
def _polyphase(padded: Array, phases: Array, delay: int, down: int, length: int) -> Array:
    """Apply one row of `phases`, (up, taps), for each output. `delay` is the filter's centre."""
    resampled = np.empty(length)
    for i in range(length):
        first, phase = divmod(delay + i * down, len(phases))
        taps, window, total = phases[phase], padded[first:], 0.0
        for k in range(len(taps)):
            total += taps[k] * window[k]
        resampled[i] = total
    return resampled
