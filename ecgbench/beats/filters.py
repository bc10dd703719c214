"""Baseline and noise filters. Signals are in mV at 360 Hz, widths in samples."""

import functools
from collections.abc import Sequence

from scipy import ndimage

from ecgbench.beats.beats import RATE
from ecgbench.beats.kernels import convolve, median_filter
from ecgbench.beats.pieces import filter_in_pieces
from ecgbench.utils.arrays import Array


def unfiltered(signal: Array) -> Array:
    """Return the raw signal."""
    return signal


def subtract_mean(signal: Array) -> Array:
    """Subtract the signal's mean over the record."""
    return signal - signal.mean()


def moving_average(signal: Array, widths: Sequence[int] = (73, 217)) -> Array:
    """Subtract a baseline made by centred moving averages in series."""

    def subtract_baseline(piece: Array) -> Array:
        baseline = piece
        for width in widths:
            baseline = ndimage.uniform_filter1d(baseline, width, mode="nearest")
        return piece - baseline

    return filter_in_pieces(subtract_baseline, signal, sum(widths))


def median(signal: Array, widths: Sequence[int] = (71, 215)) -> Array:
    """Subtract a baseline made by moving medians in series."""

    def subtract_baseline(piece: Array) -> Array:
        return piece - functools.reduce(median_filter, widths, piece)

    return filter_in_pieces(subtract_baseline, signal, sum(widths))


def median_low_pass(
    signal: Array, widths: Sequence[int] = (71, 215), taps: int = 12, hertz: float = 35
) -> Array:
    """Apply the median filter, and then a linear-phase low-pass with -3 dB at `hertz`."""
    weights = _low_pass_taps(taps, hertz)

    def both(piece: Array) -> Array:
        return convolve(median(piece, widths), weights, "nearest")

    return filter_in_pieces(both, signal, sum(widths) + taps)


@functools.cache
def _low_pass_taps(count: int, hertz: float) -> Array:
    """Design a low-pass with a Hamming window, whose -3 dB point lies at `hertz`."""
    from scipy.optimize import brentq  # the default filter need not wait for these imports
    from scipy.signal import firwin, freqz

    def excess_gain(cutoff: float) -> float:
        _, response = freqz(firwin(count, cutoff, fs=RATE), worN=[hertz], fs=RATE)
        return abs(response[0]) - 0.5**0.5

    return firwin(count, brentq(excess_gain, 0.1, RATE / 2 - 1), fs=RATE)
