"""The coefficients of the filters, as `scipy.signal` designs them.

They are computed here because importing `scipy.signal` takes over a second.
"""

import functools

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.optimize import brentq
from scipy.special import i0

from ecgbench.beats.beats import RATE
from ecgbench.utils.arrays import Array

_HAMMING, _KAISER_BETA = 0.54, 5.0
_ZERO_CROSSINGS = 10  # of the resampling filter, on either side of its centre


@functools.cache
def butterworth_band(hertz: tuple[float, float]) -> tuple[float, Array]:
    """Design a Butterworth band-pass of order 2 at 360 Hz, as two sections in series.

    Return the gain, and a row (a1, a2) for each section (1 - z^-2) / (1 + a1 z^-1 + a2 z^-2).
    """
    low, high = np.tan(np.pi * np.array(hertz) / RATE)
    shifted = np.exp(0.75j * np.pi) * (high - low) / 2  # a pole of the low-pass prototype
    analog = shifted + np.array([1, -1]) * np.sqrt(shifted**2 - low * high)
    poles = (1 + analog) / (1 - analog)  # the bilinear transform
    gain = (high - low) ** 2 / np.prod(np.abs(1 - analog) ** 2)
    return float(gain), np.column_stack([-2 * poles.real, np.abs(poles) ** 2])


def low_pass_taps(taps: int, hertz: float) -> Array:
    """Design a low-pass at 360 Hz with a Hamming window, whose -3 dB point lies at `hertz`."""
    window = _HAMMING + (1 - _HAMMING) * np.cos(np.linspace(-np.pi, np.pi, taps))
    delay = np.exp(-1j * (2 * np.pi * np.array([hertz]) / RATE))

    def design(cutoff: float) -> Array:
        return _windowed_sinc(cutoff / (RATE / 2), window)

    def excess(cutoff: float) -> float:
        return abs(polyval(delay, design(cutoff))[0]) - 0.5**0.5

    return design(brentq(excess, 0.1, RATE / 2 - 1))


def resampling_taps(up: int, down: int) -> Array:
    """Design the low-pass with a Kaiser window that resamples by the ratio `up / down`."""
    reach = _ZERO_CROSSINGS * max(up, down)
    window = i0(_KAISER_BETA * np.sqrt(1 - (np.arange(-reach, reach + 1) / reach) ** 2))
    return up * _windowed_sinc(1 / max(up, down), window / i0(_KAISER_BETA))


def _windowed_sinc(cutoff: float, window: Array) -> Array:
    """Return taps that add up to 1. The cutoff is a share of half the sampling rate."""
    taps = cutoff * np.sinc(cutoff * (np.arange(len(window)) - (len(window) - 1) / 2)) * window
    return taps / taps.sum()
