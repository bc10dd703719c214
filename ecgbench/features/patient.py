"""A record's own normal beat and rhythm, estimated without labels, for `relative` to measure by."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ecgbench.arrays import Array
from ecgbench.beats.beats import Beats

_MOST_BEATS = 4000  # a Holter's normal changes over the day
_FEWEST = 5


def rms(rows: Array) -> Array:
    """Each row's root mean square."""
    return np.sqrt(np.einsum("ij,ij->i", rows, rows) / rows.shape[1])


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
        usual = np.median(rows[normal], axis=0)[None]
        # Loud beats are mostly noise, so they count for less. A beat is not its own reference.
        weights = normal / (size + np.median(size) + 1e-6)
        weights = (weights / weights.max() + 1e-3)[:, None]
        total = 61 * moving_mean(rows * weights, 61) - rows * weights
        self.local = total / (61 * moving_mean(weights, 61) - weights)
        self.directions = unit(rows)
        self.correlation = self.directions @ unit(usual)[0]
        self.local_correlation = np.einsum("ij,ij->i", self.directions, unit(self.local))
        self.distance = rms(rows - usual) + 1e-4
        self.local_distance = rms(rows - self.local) + 1e-4
        self.surprise = np.log(self.local_distance / moving(self.local_distance, 31, among=normal))
        self.gain = np.log((size + 1e-3) / (rms(self.local) + 1e-3))


class Patient:
    """A stretch of one record. Intervals are logarithms of seconds.

    The `normal` beats are those that are not early and have the usual shape of such beats, so
    ectopic beats are not taken for them even where they are the majority.
    """

    def __init__(self, beats: Beats) -> None:
        previous, following = (part[beats.index].clip(0.15, 3) for part in beats.intervals())
        self.seconds, self.previous, self.next = previous, np.log(previous), np.log(following)
        windows = beats.windows(120, 150)
        self.coarse = (windows[:, 0::3] + windows[:, 1::3] + windows[:, 2::3]) / 3  # R is at 40
        complexes = centred(windows[:, 90:160:2])

        self.local_rate = np.log(moving_mean(previous, 41))
        timely = self.previous > self.local_rate - 0.04
        timely |= timely.sum() < _FEWEST
        likeness = unit(complexes) @ unit(np.median(complexes[timely], axis=0)[None])[0]
        alike = likeness > min(0.9, np.median(likeness))
        self.conducted = alike & shifted(alike, -1)  # the interval has such a beat at both ends
        self.normal = (alike & timely) | ((alike & timely).sum() < _FEWEST)
        self.height = np.median(rms(complexes[self.normal])) + 1e-3

        self.sinus_rate = moving(self.previous, 15, 60, self.conducted)
        self.long_rate = np.log(moving_mean(previous, 301))
        # Weighted by time, as a tachycardia has many beats but need not last long.
        ordered = np.sort(previous[self.conducted | (self.conducted.sum() < _FEWEST)])
        self.resting_rate = np.log(ordered[np.searchsorted(ordered.cumsum(), 0.7 * ordered.sum())])

        slope = np.abs(np.diff(np.median(self.coarse[self.normal], axis=0)))[24:50]
        onset = int(np.clip(24 + np.argmax(slope > 0.2 * slope.max()), 27, 36)) - 1
        before = ndimage.gaussian_filter1d(self.coarse[:, :onset], 1, axis=1)
        ramp = unit(np.arange(24, dtype=np.float32)[None])
        atrial = centred(before[:, -24:])
        self.qrs = Wave(complexes, self.normal)
        self.qrs_slope = Wave(np.diff(windows[:, 86:164:2]), self.normal)
        self.t = Wave(centred(self.coarse[:, 53:85]), self.normal)
        self.p = Wave(atrial - atrial @ ramp.T @ ramp, self.normal)
        self.p_slope = Wave(centred(np.diff(before[:, -19:])), self.normal)
        self.sharpness = np.log((rms(self.qrs_slope.rows) + 1e-4) / (rms(complexes) + 1e-4))

    def relative(self, values: Array) -> Array:
        """Values less their median over the normal beats."""
        return values - np.median(values[self.normal])

    def steadiness(self, wave: Wave) -> tuple[Array, Array]:
        """How well the normal beats repeat a wave, nearby and more widely."""
        near = moving(wave.local_correlation, 11, among=self.normal)
        return near, moving(wave.correlation, 41, 60, self.normal)


def block(columns: Callable[[Patient], list[Array]]) -> Callable[[Beats], Array]:
    """Make a feature block of a function of a `Patient`."""

    @functools.wraps(columns)
    def compute(beats: Beats) -> Array:
        return np.vstack([np.column_stack(columns(patient)) for patient in _stretches(beats)])

    return compute


@functools.lru_cache(maxsize=1)  # the blocks of one record follow each other
def _stretches(beats: Beats) -> list[Patient]:
    parts = np.array_split(beats.index, -(-len(beats) // _MOST_BEATS))
    return [Patient(replace(beats, index=index)) for index in parts]
