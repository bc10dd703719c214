"""A record's own normal beat and rhythm, estimated without labels, for `relative` to measure by."""

import functools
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
_SINUS_RATE, _LOCAL_RATE, _LONG_RATE = 15, 41, 301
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
    rows = (
        np.arange(len(values)) if among is None or among.sum() < _FEWEST else np.flatnonzero(among)
    )
    found = ndimage.percentile_filter(values[rows], percent, min(span, len(rows)), mode="reflect")
    return found.take(np.searchsorted(rows, np.arange(len(values))), mode="clip")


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
    """A stretch of one record. Intervals are logarithms of seconds.

    The `normal` beats are those that are not early and have the usual shape of such beats, so
    ectopic beats are not taken for them even where they are the majority.
    """

    def __init__(self, beats: Beats) -> None:
        previous, following = (part[beats.index].clip(*_SECONDS) for part in beats.intervals())
        self.seconds, self.previous, self.next = previous, np.log(previous), np.log(following)
        windows = beats.windows(_BEFORE, _AFTER)
        self.coarse = (windows[:, 0::3] + windows[:, 1::3] + windows[:, 2::3]) / 3
        complexes = centred(windows[:, _QRS])

        self.local_rate = np.log(moving_mean(previous, _LOCAL_RATE))
        timely = self.previous > self.local_rate - _EARLY
        timely |= timely.sum() < _FEWEST
        likeness = unit(complexes) @ unit(median_row(complexes[timely])[None])[0]
        alike = likeness > min(_ALIKE, np.median(likeness))
        self.conducted = alike & shifted(alike, -1)  # the interval has such a beat at both ends
        self.normal = (alike & timely) | ((alike & timely).sum() < _FEWEST)
        self.height = np.median(rms(complexes[self.normal])) + 1e-3

        self.sinus_rate = moving(self.previous, _SINUS_RATE, _ABOVE_ECTOPY, self.conducted)
        self.long_rate = np.log(moving_mean(previous, _LONG_RATE))
        # Weighted by time, as a tachycardia has many beats but need not last long.
        ordered = np.sort(previous[self.conducted | (self.conducted.sum() < _FEWEST)])
        resting = np.searchsorted(ordered.cumsum(), _RESTING_SHARE * ordered.sum())
        self.resting_rate = np.log(ordered[resting])

        slope = np.abs(np.diff(median_row(self.coarse[self.normal])))[_ONSET_SEARCH]
        steep = _ONSET_SEARCH.start + np.argmax(slope > _ONSET_SLOPE * slope.max())
        onset = int(np.clip(steep, *_ONSET_LIMITS)) - 1
        before = ndimage.gaussian_filter1d(self.coarse[:, :onset], 1, axis=1)
        ramp = unit(np.arange(_P_WIDTH, dtype=np.float32)[None])
        atrial = centred(before[:, -_P_WIDTH:])
        self.qrs = Wave(complexes, self.normal)
        self.qrs_slope = Wave(np.diff(windows[:, _QRS_AND_EDGES]), self.normal)
        self.t = Wave(centred(self.coarse[:, _T_WAVE]), self.normal)
        self.p = Wave(atrial - atrial @ ramp.T @ ramp, self.normal)
        self.p_slope = Wave(centred(np.diff(before[:, -_P_SLOPE_WIDTH:])), self.normal)
        self.sharpness = np.log((rms(self.qrs_slope.rows) + 1e-4) / (rms(complexes) + 1e-4))

    def relative(self, values: Array) -> Array:
        """Values less their median over the normal beats."""
        return values - np.median(values[self.normal])

    def steadiness(self, wave: Wave) -> tuple[Array, Array]:
        """How well the normal beats repeat a wave, nearby and more widely."""
        near = moving(wave.local_correlation, _NEAR_STEADINESS, among=self.normal)
        return near, moving(wave.correlation, _WIDE_STEADINESS, _ABOVE_ECTOPY, self.normal)


def block(columns: Callable[[Patient], list[Array]]) -> Callable[[Beats], Array]:
    """Make a feature block of a function of a `Patient`."""

    @functools.wraps(columns)
    def compute(beats: Beats) -> Array:
        return np.vstack([np.column_stack(columns(patient)) for patient in _stretches(beats)])

    return compute


@shared_by_blocks
def _stretches(beats: Beats) -> list[Patient]:
    parts = np.array_split(beats.index, -(-len(beats) // _MOST_BEATS))
    return [Patient(replace(beats, index=index)) for index in parts]
