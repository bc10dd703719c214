"""A record's own normal beat and rhythm, estimated without labels, for `relative` to measure by."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ecgbench.beats.beats import Beats
from ecgbench.features.blocks import shared_by_blocks
from ecgbench.utils.arrays import Array, median_row, rms

_MOST_BEATS = 4000  # a Holter's normal changes over the day
_FEWEST = 5
_SECONDS = (0.15, 3)  # the limits of an interval

# Spans in beats.
_LOCAL_SHAPE, _LOCAL_DISTANCE = 61, 31
_SINUS_SPAN, _LOCAL_SPAN, _LONG_SPAN = 15, 41, 301
_NEAR_STEADINESS, _WIDE_STEADINESS = 11, 41

_EARLY = 0.04  # the logarithm by which a timely interval may fall short of the local mean
_ALIKE = 0.9  # the correlation of two QRS complexes of one shape
_ABOVE_ECTOPY = 60  # a percentile a little over the median, as ectopic beats lie below that
_RESTING_SHARE = 0.7  # of the time is spent at shorter intervals than the resting one

_BEFORE, _AFTER = 120, 150  # samples of a beat's window
_QRS, _QRS_AND_EDGES = slice(90, 160, 2), slice(86, 164, 2)  # in that window
# In the coarse window, which has the mean of every three samples, and the R peak at 40.
_T_WAVE, _ONSET_SEARCH, _ONSET_LIMITS = slice(53, 85), slice(24, 50), (27, 36)
_P_WIDTH, _P_SLOPE_WIDTH = 24, 19  # before the onset of the QRS
_ONSET_SLOPE = 0.2  # of the steepest


def centred(rows: Array) -> Array:
    """Each row less its mean."""
    return rows - rows.mean(axis=1, keepdims=True)


def unit(rows: Array) -> Array:
    """Rows whose dot products are correlations."""
    rows = centred(rows)
    return rows / (rms(rows)[:, None] * rows.shape[1] ** 0.5 + 1e-6)


def shifted(values: Array, by: int) -> Array:
    """The value `by` beats later."""
    return values.take(np.arange(len(values)) + by, axis=0, mode="clip")


def moving_mean(values: Array, span: int) -> Array:
    """The mean over `span` beats."""
    return ndimage.uniform_filter1d(values, span, axis=0, mode="reflect")


def moving(values: Array, span: int, percent: int = 50, among: Array | None = None) -> Array:
    """A percentile over the nearest `span` beats, of those `among` if there are enough."""
    everyone = np.arange(len(values))
    rows = everyone if among is None else np.flatnonzero(_all_if_too_few(among))
    found = ndimage.percentile_filter(values[rows], percent, min(span, len(rows)), mode="reflect")
    return found.take(np.searchsorted(rows, everyone), mode="clip")


def _all_if_too_few(chosen: Array) -> Array:
    """Return a mask of beats as it is, or all beats if it has too few to estimate anything from."""
    return chosen if chosen.sum() >= _FEWEST else np.ones_like(chosen)


class Wave:
    """One part of each beat, beside that part of the normal beats: all of them, and the nearest.

    Distances are in mV, and correlations run from -1 to 1.
    """

    def __init__(self, rows: Array, normal: Array) -> None:
        self.rows, size = rows, rms(rows)
        usual = median_row(rows[normal])[None]
        # Loud beats are mostly noise, so they count for less. A beat is not its own reference.
        weights = normal / (size + np.median(size) + 1e-6)
        weights = (weights / weights.max() + 1e-3)[:, None]
        weighted = rows * weights
        total = _LOCAL_SHAPE * moving_mean(weighted, _LOCAL_SHAPE) - weighted
        self.local = total / (_LOCAL_SHAPE * moving_mean(weights, _LOCAL_SHAPE) - weights)
        self.directions = unit(rows)
        self.correlation = self.directions @ unit(usual)[0]
        self.local_correlation = np.einsum("ij,ij->i", self.directions, unit(self.local))
        self.distance = rms(rows - usual) + 1e-4
        self.local_distance = rms(rows - self.local) + 1e-4
        expected = moving(self.local_distance, _LOCAL_DISTANCE, among=normal)
        self.surprise = np.log(self.local_distance / expected)
        self.gain = np.log((size + 1e-3) / (rms(self.local) + 1e-3))


class Patient:
    """A stretch of one record, with its normal beat and rhythm.

    Intervals are logarithms of seconds. Arrays have one row for each beat.

    Attributes
    ----------
    previous, next : the RR intervals before and after each beat.
    seconds : the interval before it, in seconds.
    local_interval, long_interval : the mean interval over 41 and over 301 beats.
    sinus_interval : the nearby interval between conducted beats.
    resting_interval : one number, the interval when the heart is calm.
    conducted : whether the beat and the one before it have the usual QRS complex.
    normal : whether the beat has that complex and is not early. Ectopic beats are thus not taken
        for normal ones even where they are the majority.
    coarse : the beat's window, with the mean of every three samples.
    qrs, qrs_slope, t, p, p_slope : each wave, compared with that of the normal beats.
    height : one number, the root mean square of a normal QRS complex in mV.
    sharpness : the logarithm of the complex's slope over its size.
    """

    def __init__(self, beats: Beats) -> None:
        before, after = beats.intervals()
        self.seconds = before[beats.index].clip(*_SECONDS)
        self.previous = np.log(self.seconds)
        self.next = np.log(after[beats.index].clip(*_SECONDS))
        self.local_interval = np.log(moving_mean(self.seconds, _LOCAL_SPAN))
        self.long_interval = np.log(moving_mean(self.seconds, _LONG_SPAN))

        windows = beats.windows(_BEFORE, _AFTER)
        complexes = centred(windows[:, _QRS])
        timely = _all_if_too_few(self.previous > self.local_interval - _EARLY)
        usual_shape = _has_usual_shape(complexes, timely)
        self.conducted = usual_shape & shifted(usual_shape, -1)
        self.normal = _all_if_too_few(usual_shape & timely)

        self.sinus_interval = moving(self.previous, _SINUS_SPAN, _ABOVE_ECTOPY, self.conducted)
        self.resting_interval = _resting_interval(self.seconds[_all_if_too_few(self.conducted)])

        self.coarse = (windows[:, 0::3] + windows[:, 1::3] + windows[:, 2::3]) / 3
        p_waves, p_slopes = _p_waves(self.coarse, _qrs_onset(self.coarse[self.normal]))
        self.qrs = Wave(complexes, self.normal)
        self.qrs_slope = Wave(np.diff(windows[:, _QRS_AND_EDGES]), self.normal)
        self.t = Wave(centred(self.coarse[:, _T_WAVE]), self.normal)
        self.p = Wave(p_waves, self.normal)
        self.p_slope = Wave(p_slopes, self.normal)
        self.height = np.median(rms(complexes[self.normal])) + 1e-3
        self.sharpness = np.log((rms(self.qrs_slope.rows) + 1e-4) / (rms(complexes) + 1e-4))

    def relative(self, values: Array) -> Array:
        """Values less their median over the normal beats."""
        return values - np.median(values[self.normal])

    def steadiness(self, wave: Wave) -> tuple[Array, Array]:
        """How well the normal beats repeat a wave, nearby and more widely."""
        near = moving(wave.local_correlation, _NEAR_STEADINESS, among=self.normal)
        return near, moving(wave.correlation, _WIDE_STEADINESS, _ABOVE_ECTOPY, self.normal)


def _has_usual_shape(complexes: Array, timely: Array) -> Array:
    """Tell which QRS complexes resemble the median of the timely ones.

    In a noisy record few would, so the half that resemble it most always count.
    """
    usual = unit(median_row(complexes[timely])[None])[0]
    correlation = unit(complexes) @ usual
    return correlation > min(_ALIKE, np.median(correlation))


def _resting_interval(seconds: Array) -> float:
    """Return the logarithm of a long, but common, RR interval.

    Intervals count by their length, as a tachycardia has many beats but need not last long.
    """
    ordered = np.sort(seconds)
    place = np.searchsorted(ordered.cumsum(), _RESTING_SHARE * ordered.sum())
    return np.log(ordered[place])


def _qrs_onset(normal_windows: Array) -> int:
    """Return the column of the coarse window just before the normal beat first gets steep."""
    slope = np.abs(np.diff(median_row(normal_windows)))[_ONSET_SEARCH]
    first_steep = _ONSET_SEARCH.start + np.argmax(slope > _ONSET_SLOPE * slope.max())
    return int(np.clip(first_steep, *_ONSET_LIMITS)) - 1


def _p_waves(coarse: Array, onset: int) -> tuple[Array, Array]:
    """Return the smoothed signal before each QRS complex, less its linear trend, and its slope."""
    before = ndimage.gaussian_filter1d(coarse[:, :onset], 1, axis=1)
    waves = centred(before[:, -_P_WIDTH:])
    ramp = unit(np.arange(_P_WIDTH, dtype=np.float32)[None])
    trend = waves @ ramp.T @ ramp
    return waves - trend, centred(np.diff(before[:, -_P_SLOPE_WIDTH:]))


def block(columns: Callable[[Patient], list[Array]]) -> Callable[[Beats], Array]:
    """Make a feature block of a function of a `Patient`."""

    @functools.wraps(columns)
    def compute(beats: Beats) -> Array:
        return np.vstack([np.column_stack(columns(patient)) for patient in _stretches(beats)])

    return compute


@shared_by_blocks
def _stretches(beats: Beats) -> list[Patient]:
    parts = np.array_split(beats.index, math.ceil(len(beats) / _MOST_BEATS))
    return [Patient(replace(beats, index=index)) for index in parts]
