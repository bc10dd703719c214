"""Statistics of the samples around each beat.

The loops are compiled, as a sweep with repeats takes them over hundreds of millions of windows.
"""

import numpy as np

from ecgbench.beats.beats import Beats
from ecgbench.utils.arrays import Array
from ecgbench.utils.compiling import compiled

_FLAT = 1e-12  # mV², far below one step of any converter
_compile = compiled(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


def amplitude(beats: Beats, before: int = 128, after: int = 128) -> Array:
    """Return (beats, 4): the window's maximum, minimum, variance (n - 1) and root mean square.

    The window has `before` and `after` samples at 360 Hz around each beat, in mV.
    """
    return _amplitude(beats.signal, beats.positions - before, before + after)


def shape(beats: Beats, before: int = 128, after: int = 128, pieces: int = 1) -> Array:
    """Return (beats, 2 * pieces): the kurtosis (not excess) and skewness of equal pieces.

    The window is as in `amplitude`. Both values are 0 for a piece that is flat.
    """
    length = (before + after) // pieces
    starts = (beats.positions - before)[:, None] + length * np.arange(pieces)
    return _shape(beats.signal, starts.ravel(), length).reshape(len(beats), -1)


@_compile
def _padded(signal: Array, start: int, window: Array) -> Array:
    for i in range(len(window)):
        window[i] = signal[min(max(start + i, 0), len(signal) - 1)]
    return window


@_compile
def _amplitude(signal: Array, starts: Array, length: int) -> Array:
    out = np.empty((len(starts), 4), np.float32)
    spare, extremes = np.empty(length, np.float32), np.empty(2, np.int32)
    for row, start in enumerate(starts):
        inside = 0 <= start <= len(signal) - length
        window = signal[start : start + length] if inside else _padded(signal, start, spare)
        # Flipping a negative float's low bits gives an integer in the same order, and the
        # compiler vectorises the maximum of integers but not of floats.
        bits = window.view(np.int32)
        high, low = np.int32(-(2**31)), np.int32(2**31 - 1)
        first, total, squares = window[0], np.float32(0), np.float32(0)
        for i in range(length):
            ordered = np.int32(bits[i] ^ ((bits[i] >> 31) & 0x7FFFFFFF))
            high, low = max(high, ordered), min(low, ordered)
            total += window[i] - first
            squares += (window[i] - first) * (window[i] - first)
        extremes[0] = high ^ ((high >> 31) & 0x7FFFFFFF)
        extremes[1] = low ^ ((low >> 31) & 0x7FFFFFFF)
        out[row, 0], out[row, 1] = extremes.view(np.float32)
        scatter = max(squares - np.float64(total) ** 2 / length, 0.0)
        out[row, 2] = scatter / (length - 1)
        out[row, 3] = np.sqrt(scatter / length + (first + total / length) ** 2)
    return out


@_compile
def _shape(signal: Array, starts: Array, length: int) -> Array:
    out = np.zeros((len(starts), 2), np.float32)
    spare = np.empty(length, np.float32)
    for row, start in enumerate(starts):
        inside = 0 <= start <= len(signal) - length
        window = signal[start : start + length] if inside else _padded(signal, start, spare)
        first = window[0]
        total = second = third = fourth = np.float32(0)
        for i in range(length):
            total += window[i] - first
        mean = first + total / np.float32(length)
        for i in range(length):
            offset = window[i] - mean
            square = offset * offset
            second += square
            third += square * offset
            fourth += square * square
        variance = second / length
        if variance > _FLAT:
            out[row, 0] = fourth / length / (variance * variance)
            out[row, 1] = third / length / (variance * np.sqrt(variance))
    return out
