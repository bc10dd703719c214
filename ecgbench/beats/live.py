"""A QRS detector and a check of quality for one lead, which read less than two seconds ahead.

The detector scores the peaks of the same envelope as `envelope.py`. But its heights and intervals
are those of the past, and it decides on each peak after a short wait. Nothing in it is fitted.
Signals are unfiltered, in mV at 360 Hz.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ecgbench.beats.beats import LONGEST_INTERVAL_SECONDS, RATE
from ecgbench.beats.envelope import step_cost
from ecgbench.beats.heartbeats import BAND_RATE, QRS_HERTZ, STEP, band_pass, qrs_energy
from ecgbench.beats.kernels import correlations_with_earlier, highest_near, trailing_percentile
from ecgbench.beats.pieces import find_in_pieces
from ecgbench.beats.quality import Flags
from ecgbench.utils.arrays import Array, windows_at
from ecgbench.utils.compiling import compiled

# The local height of the beats is a median over blocks of signal, each with the highest energy of
# the two seconds up to its end.
_BLOCK = BAND_RATE // 2
_PEAK_BLOCKS, _HEIGHT_BLOCKS, _LONG_HEIGHT_BLOCKS = 4, 25, 240
_LEAST_HEIGHT = 0.3  # of the long median, so that a silence is not amplified
_NOISE_SPAN, _NOISE_STEP, _NOISE_SHARE_BELOW = (-200, 70), 10, 0.3  # samples at 180 Hz

_LEAST_PEAK, _PEAK_SPACING = 0.08, 20
_THRESHOLD, _NOISE_SHARE = 0.21, 0.8  # a peak scores above 0 past this, plus that of the noise
_BEST_SCORE = 1.0  # so that a tall artefact cannot outbid the rhythm
_WAIT_SECONDS = 0.9
_USUAL_BEATS, _USUAL_SECONDS, _FIRST_USUAL_SECONDS = 15, (0.3, 1.5), 0.8

_SHAPE_REACH = 54  # samples at 180 Hz on either side of a beat
_EARLIER_BEATS = 12
# A beat is sure if this many of those have this correlation with it.
_FEWEST_ALIKE, _ALIKE = 2, 0.9
_BEAT_MARGIN = RATE // 10


def live_detector(signal: Array) -> Array:
    """Return the positions of the beats. The lead's polarity and scale make no difference."""
    if len(signal) < 2 * RATE:
        return np.empty(0, np.int64)
    return find_in_pieces(lambda piece: STEP * _detect(band_pass(piece, QRS_HERTZ)), signal)


def check_quality_live(leads: Sequence[Array]) -> Flags:
    """Flag the main lead as noise from six seconds after a sure heartbeat, up to the next one.

    So the first six seconds of any noise are still read.
    """
    length = len(leads[0])
    sure = find_in_pieces(_sure_heartbeats, leads[0]) if length >= 2 * RATE else np.empty(0, int)
    starts = np.r_[0, sure] + LONGEST_INTERVAL_SECONDS * RATE
    stops = np.r_[sure - _BEAT_MARGIN, length]
    return Flags(noise=np.column_stack([starts, stops])[starts < stops])


def _sure_heartbeats(signal: Array) -> Array:
    """Return the samples of the detections that look like several of those just before them."""
    band = band_pass(signal, QRS_HERTZ)
    beats = _detect(band)
    shapes = windows_at(band, beats, -_SHAPE_REACH, _SHAPE_REACH, 2)
    alike = correlations_with_earlier(shapes, _EARLIER_BEATS) > _ALIKE
    return STEP * beats[alike.sum(axis=1) >= _FEWEST_ALIKE]


def _detect(qrs_band: Array) -> Array:
    """Return the beats of a signal from `band_pass`, in its own samples."""
    energy = qrs_energy(qrs_band)
    peaks = 1 + np.flatnonzero((energy[1:-1] > energy[:-2]) & (energy[1:-1] >= energy[2:]))
    peaks = peaks[energy[peaks] >= highest_near(energy, peaks, -_PEAK_SPACING, _PEAK_SPACING)]
    heights = _beat_heights(energy)[peaks // _BLOCK]
    is_candidate = energy[peaks] > _LEAST_PEAK * heights
    peaks, heights = peaks[is_candidate], heights[is_candidate]

    around = np.sort(windows_at(energy, peaks, *_NOISE_SPAN, _NOISE_STEP), axis=1)
    noise = around[:, int(_NOISE_SHARE_BELOW * around.shape[1])]
    scores = np.log(energy[peaks] / (_THRESHOLD * heights + _NOISE_SHARE * noise))
    return peaks[_decide(peaks / BAND_RATE, scores.clip(max=_BEST_SCORE), np.log(energy[peaks]))]


def _beat_heights(energy: Array) -> Array:
    """Return the usual energy of a QRS complex, at the end of each block."""
    highest = np.maximum.reduceat(energy, np.arange(0, len(energy), _BLOCK))
    recent = ndimage.maximum_filter1d(
        highest, _PEAK_BLOCKS, mode="nearest", origin=(_PEAK_BLOCKS - 1) // 2
    )
    recent[:_PEAK_BLOCKS] = highest[:_PEAK_BLOCKS].max()  # the first blocks may have no beat
    least = _LEAST_HEIGHT * trailing_percentile(recent, _LONG_HEIGHT_BLOCKS, 50)
    return np.maximum(trailing_percentile(recent, _HEIGHT_BLOCKS, 50), least)


@compiled()
def _decide(times: Array, scores: Array, log_heights: Array) -> Array:
    """Tell which candidates are beats, each from the last beat and the candidates of the wait.

    A candidate is a beat if the best sequence through that wait begins with it. A sequence is worth
    its scores less its step costs.
    """
    is_beat, worth = np.zeros(len(times), np.bool_), np.zeros(len(times))
    intervals = np.full(_USUAL_BEATS, _FIRST_USUAL_SECONDS)
    last, count, usual = -1, 0, _FIRST_USUAL_SECONDS
    for first in range(len(times)):
        stop = first + 1
        while stop < len(times) and times[stop] - times[first] < _WAIT_SECONDS:
            stop += 1
        # From the end backwards: the worth of the best sequence that begins with each candidate.
        for i in range(stop - 1, first - 1, -1):
            rest = 0.0
            for j in range(i + 1, stop):
                rest = max(rest, worth[j] - _cost(times, log_heights, i, j, usual))
            worth[i] = scores[i] + rest
        with_it = worth[first] - _cost(times, log_heights, last, first, usual)
        without_it = -_least_cost(times, last, first, usual)
        for j in range(first + 1, stop):
            without_it = max(without_it, worth[j] - _cost(times, log_heights, last, j, usual))
        if with_it > without_it:
            if last >= 0:
                intervals[count % _USUAL_BEATS] = times[first] - times[last]
                count += 1
                usual = min(max(np.median(intervals), _USUAL_SECONDS[0]), _USUAL_SECONDS[1])
            is_beat[first], last = True, first
    return is_beat


@compiled()
def _cost(times: Array, log_heights: Array, before: int, after: int, usual: float) -> float:
    """Return the cost of the step between two candidates. The first beat has none."""
    if before < 0:
        return 0.0
    drop = log_heights[before] - log_heights[after]
    return step_cost(times[after] - times[before], usual, drop)


@compiled()
def _least_cost(times: Array, last: int, first: int, usual: float) -> float:
    """Return what the pause will cost at least, if the whole wait has no beat."""
    if last < 0:
        return 0.0
    return step_cost(max(times[first] + _WAIT_SECONDS - times[last], usual), usual, 0.0)
