"""Wavelet transforms of each beat, and statistics of them.

A band is named as `A4` (the approximation at level 4) or `D3` (the detail at level 3).
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
import pywt

from ecgbench.beats.beats import Beats
from ecgbench.features.blocks import ratio
from ecgbench.utils.arrays import Array


def decompose(windows: Array, wavelet: str, bands: Sequence[str], mode: str = "symmetric") -> Array:
    """Return the wavelet bands, such as "A4" or "D3", of each row of (beats, samples).

    The bands are side by side. `mode` is PyWavelets' way to extend a row's ends.
    """
    return np.hstack([windows @ _matrix(windows.shape[1], wavelet, band, mode) for band in bands])


def coefficients(
    beats: Beats, before: int, after: int, wavelet: str, bands: list[str], mode: str = "symmetric"
) -> Array:
    """Return (beats, coefficients): the wavelet bands of each beat's window, side by side."""
    return decompose(beats.windows(before, after), wavelet, bands, mode)


def band_levels(beats: Beats, before: int, after: int, wavelet: str, bands: list[str]) -> Array:
    """Return (beats, 4 * bands - 1) statistics of the wavelet bands.

    They are each band's mean absolute value, power and SD, and then the ratios of the mean absolute
    values of adjacent bands.
    """
    windows = beats.windows(before, after)
    parts = [decompose(windows, wavelet, [band]) for band in bands]
    levels = np.column_stack([np.abs(part).mean(axis=1) for part in parts])
    powers = [(part**2).mean(axis=1) for part in parts]
    spreads = [part.std(axis=1) for part in parts]
    return np.column_stack([levels, *powers, *spreads, ratio(levels[:, :-1], levels[:, 1:])])


def band_variances(beats: Beats, before: int, after: int, wavelet: str, bands: list[str]) -> Array:
    """Return (beats, 3 * (bands + 1)) statistics of the window and of each wavelet band.

    They are the variance, the variance of the autocorrelation, and the minimum over the maximum.
    """
    windows = beats.windows(before, after).astype(float)
    columns = []
    for part in (windows, *(decompose(windows, wavelet, [band]) for band in bands)):
        size = 2 * part.shape[1]
        circular = np.fft.irfft(np.abs(np.fft.rfft(part, size)) ** 2, size)
        correlation = np.delete(circular, size // 2, axis=1)  # the one lag with no overlap
        columns += [part.var(1), correlation.var(1), ratio(part.min(1), part.max(1))]
    return np.column_stack(columns)


def scalogram(
    beats: Beats,
    before: int,
    after: int,
    wavelet: str,
    hertz: list[float],
    relative: bool = False,
    precision: int = 12,
) -> Array:
    """Return (beats, frequencies, samples): the continuous wavelet transform at `hertz`.

    A complex wavelet gives magnitudes. With `relative`, the signal is first divided by its mean
    at the beats' positions. The wavelet is sampled at 2 ** `precision` points.
    """
    scales = tuple(pywt.frequency2scale(wavelet, np.array(hertz) / beats.rate).tolist())
    margin, matrix = _continuous_matrix(before + after, wavelet, scales, precision)
    windows = beats.windows(before + margin, after + margin)
    if relative:
        windows = ratio(windows, beats.signal[beats.positions].mean())
    found = windows.astype(np.float32) @ matrix
    return (np.abs(found) if np.iscomplexobj(found) else found).reshape(len(beats), len(hertz), -1)


@functools.cache
def _continuous_matrix(
    length: int, wavelet: str, scales: tuple[float, ...], precision: int
) -> tuple[int, Array]:
    """A margin that the widest wavelet does not pass, and the transform of a window with it.

    It is that of `pywt.cwt`, whose precision is 10 before version 1.9 and cannot be chosen there.
    """
    margin = math.ceil(pywt.ContinuousWavelet(wavelet).upper_bound * max(scales)) + 2
    integral, times = pywt.integrate_wavelet(pywt.ContinuousWavelet(wavelet), precision)
    integral = np.conj(integral).astype(np.complex64 if np.iscomplexobj(integral) else np.float32)
    times = times.astype(np.float32)
    lags = np.arange(length) + margin - np.arange(length + 2 * margin)[:, None]
    parts = []
    for scale in np.array(scales):
        places = np.arange(scale * (times[-1] - times[0]) + 1) / (scale * (times[1] - times[0]))
        sampled = integral[places[places < len(integral)].astype(int)][::-1]
        response = -np.sqrt(scale) * np.diff(np.pad(sampled, 2))
        parts.append(response.take(lags + len(sampled) // 2 + 1, mode="clip"))
    return margin, np.hstack(parts).astype(integral.dtype)


@functools.cache
def _matrix(length: int, wavelet: str, band: str, mode: str) -> Array:
    """The transform is linear, so one matrix product takes it for every beat."""
    kind, level = band[0], int(band[1:])
    if kind not in "AD" or level < 1:
        raise ValueError(f"a band is named like A4 or D3, not {band}")
    approximation = np.eye(length)
    for _ in range(level):
        approximation, detail = pywt.dwt(approximation, wavelet, mode)
    return approximation if kind == "A" else detail
