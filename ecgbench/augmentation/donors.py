"""A patient's own beats, cut out to be used in generated records. Times are samples at 360 Hz."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ecgbench.beats.beats import Beats
from ecgbench.beats.labels import ClassSet
from ecgbench.utils.arrays import Array, windows_at

TIME = np.arange(-104, 200)  # a beat, from before its P wave to after its T wave
FEWEST_DONORS = 100

# Logarithms of the ratio of a beat's two intervals: the most for it, and for the median round it.
_STEADY_BEAT, _STEADY_RHYTHM, _RHYTHM_BEATS = 0.1, 0.08, 21
_SHORTEST_SECONDS = 0.55  # else the P wave lies on the T wave before it
_TAPER, _OVERLAP = 12, 10
_QRS = (TIME >= -45) & (TIME < 30)
_ONSET_SLOPE, _ONSET_MARGIN, _P_TAPER = 0.2, 4, 6


class Donors(NamedTuple):
    """The rows of steady sinus beats, and of lone ventricular ones."""

    sinus: Array
    ventricular: Array


def find_donors(beats: Beats, truth: Array, classes: ClassSet) -> Donors:
    """The beats between two normal ones that can be cut out whole."""
    previous, following = (part[beats.index] for part in beats.intervals())
    normal = truth == classes.codes["N"]
    between = np.roll(normal, 1) & np.roll(normal, -1)
    change = np.abs(np.log(following / previous))
    steady = ndimage.median_filter(change, _RHYTHM_BEATS) < _STEADY_RHYTHM
    steady &= (change < _STEADY_BEAT) & (previous > _SHORTEST_SECONDS)
    return Donors(
        np.flatnonzero(normal & between & steady),
        np.flatnonzero((truth == classes.codes["V"]) & between),
    )


def cut(signal: Array, places: Array, lengths: Array) -> Array:
    """A row over `TIME` for each place, faded in, and out before the beat `lengths` later."""
    ends = np.minimum(lengths + TIME[0] + _OVERLAP, TIME[-1])[:, None]
    taper = ((TIME - TIME[0]) / _TAPER).clip(0, 1) * ((ends - TIME) / _TAPER).clip(0, 1)
    return windows_at(signal, places, TIME[0], TIME[-1] + 1) * taper


def p_wave(beat: Array) -> tuple[Array, Array]:
    """What precedes a beat's QRS complex, and for each of `TIME` whether it does."""
    slope = np.abs(np.gradient(beat)) * _QRS
    onset = TIME[np.argmax(slope > _ONSET_SLOPE * slope.max())]
    return beat * ((onset - _ONSET_MARGIN - TIME) / _P_TAPER).clip(0, 1), onset > TIME


def add_up(waves: Array, marks: Array) -> Array:
    """A signal with each row over `TIME` at its mark."""
    return np.bincount((marks[:, None] + TIME).ravel(), waves.ravel())
