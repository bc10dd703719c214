"""QRS detectors: an unfiltered lead in mV at 360 Hz in, positions in samples out."""

import warnings

import numpy as np

from ecgbench.beats.beats import RATE
from ecgbench.utils.arrays import Array


def xqrs(signal: Array) -> Array:
    """Detect beats with wfdb's XQRS."""
    from wfdb.processing import xqrs_detect

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # it divides by zero on flat stretches
        return xqrs_detect(signal, RATE, verbose=False) if _usable(signal) else np.empty(0)


def pan_tompkins(signal: Array) -> Array:
    """Detect beats with SleepECG's Pan–Tompkins detector."""
    from sleepecg import detect_heartbeats

    return detect_heartbeats(signal, RATE) if _usable(signal) else np.empty(0)


def _usable(signal: Array) -> bool:
    """Both detectors need some seconds of signal to set their thresholds."""
    return int(np.count_nonzero(np.diff(signal))) > 2 * RATE
