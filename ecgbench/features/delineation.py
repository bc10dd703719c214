"""Wave boundaries, and de Chazal's features over them.

The delineator is a simple one by slopes and areas. It has not been validated on manually
delineated recordings.
"""

import numpy as np
from scipy import ndimage

from ecgbench.beats.beats import RATE, Beats
from ecgbench.features import intervals
from ecgbench.features.blocks import ratio
from ecgbench.utils.arrays import Array

_BEFORE, _AFTER = 126, 234  # 350 ms and 650 ms
_QRS_REACH = 45
_QUIET_SLOPE = 0.12  # of the complex's steepest
_P_HEIGHT = 0.04  # mV


def delineate(beats: Beats) -> tuple[Array, Array, Array, Array]:
    """Find each beat's QRS onset, QRS end and T end, and whether it has a P wave.

    Each array has the shape (beats,). The three times are in samples from the beat's position.
    """
    x = beats.windows(_BEFORE, _AFTER)
    time = np.arange(-_BEFORE, _AFTER)
    previous, following = (part[beats.index, None] * beats.rate for part in beats.intervals())

    # The complex ends where the slope, widened to bridge its turning points, dies down.
    slope = np.abs(ndimage.gaussian_filter1d(x, 1.5, order=1))
    slope = ndimage.grey_closing(slope[:, np.abs(time) <= _QRS_REACH], (1, 7))
    quiet = slope <= _QUIET_SLOPE * slope.max(axis=1, keepdims=True)
    quiet[:, [0, -1]] = True
    steepest = _QRS_REACH - 20 + slope[:, _QRS_REACH - 20 : _QRS_REACH + 21].argmax(axis=1)
    near = np.arange(-_QRS_REACH, _QRS_REACH + 1)
    later = near > (steepest - _QRS_REACH)[:, None]
    onset = np.where(quiet & ~later, near, -_QRS_REACH).max(axis=1)
    end = np.where(quiet & later, near, _QRS_REACH).min(axis=1)

    # T ends at the corner that spans the largest trapezium with its peak.
    smooth = ndimage.gaussian_filter1d(x, 4)
    start = end[:, None] + 15
    limit = np.clip(0.7 * following, start + 10, _AFTER - 1)
    peak = np.where((time >= start) & (time <= limit), np.abs(smooth), -1).argmax(axis=1)[:, None]
    height = np.take_along_axis(smooth, peak, axis=1)
    corner = np.minimum(time[peak] + 70, limit)
    area = np.sign(height) * (height - smooth) * (2 * corner - time - time[peak])
    t_end = time[np.where((time >= time[peak]) & (time <= corner), area, -np.inf).argmax(axis=1)]

    # P is a bump that stands out from the signal 50 ms to either side of it.
    bump = np.abs(smooth - (np.roll(smooth, 18, axis=1) + np.roll(smooth, -18, axis=1)) / 2)
    atrial = (time >= np.maximum(-100, -0.4 * previous)) & (time <= onset[:, None] - 24)
    return onset, end, t_end, np.where(atrial, bump, 0).max(axis=1) > _P_HEIGHT


def durations(beats: Beats) -> Array:
    """Return (beats, 3): the QRS and T durations in seconds, and 1 if a P wave is present."""
    return _durations(*delineate(beats))


def wave_samples(beats: Beats) -> Array:
    """For both leads, in mV and over the lead's SD: 37 samples of the QRS and the T wave.

    10 span the QRS, 9 follow it up to the T end, 10 span -50…100 ms, and 8 span 150…500 ms.
    """
    onset, end, t_end, _ = delineate(beats)
    fixed = np.r_[np.linspace(-0.05, 0.1, 10), np.linspace(0.15, 0.5, 8)] * beats.rate
    times = np.hstack([_over_waves(onset, end, t_end), np.tile(fixed, (len(beats), 1))])
    columns = []
    for lead in (beats, beats.second_lead()):
        values = _sampled(lead, times)
        columns += [values, ratio(values, lead.signal.std())]
    return np.hstack(columns)


def timing_and_waves(beats: Beats, second_lead: bool = False) -> Array:
    """Return (beats, 26): four RR intervals, and one lead's `durations` and 19 samples in mV."""
    lead = beats.second_lead() if second_lead else beats
    onset, end, t_end, has_p = delineate(lead)
    waves = _sampled(lead, _over_waves(onset, end, t_end))
    return np.hstack([intervals.plain(beats), _durations(onset, end, t_end, has_p), waves])


def _durations(onset: Array, end: Array, t_end: Array, has_p: Array) -> Array:
    return np.column_stack([(end - onset) / RATE, (t_end - end) / RATE, has_p])


def _over_waves(onset: Array, end: Array, t_end: Array) -> Array:
    """Ten times that span the QRS, and nine that follow it up to the T end."""
    after = np.linspace(end, t_end, 10, axis=1)[:, 1:]
    return np.hstack([np.linspace(onset, end, 10, axis=1), after])


def _sampled(beats: Beats, times: Array) -> Array:
    places = beats.positions[:, None] + times
    return ndimage.map_coordinates(beats.signal, places[None], order=1, mode="nearest")
