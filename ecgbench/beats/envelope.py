"""A QRS detector that finds wide and small beats too, on one lead or two. Nothing in it is fitted.

Each lead gives an envelope, as a share of its local beats' height. The envelopes are averaged,
each weighted by how quiet its lead is just then. Every peak of the average is a candidate, and
dynamic programming picks the sequence of them that best explains both heights and rhythm.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.signal import find_peaks

from ecgbench.beats.beats import RATE
from ecgbench.beats.heartbeats import BAND_RATE, QRS_HERTZ, STEP, band_pass, qrs_energy
from ecgbench.beats.pieces import find_in_pieces
from ecgbench.beats.signals import runs
from ecgbench.utils.arrays import Array
from ecgbench.utils.compiling import compiled

_HEIGHT_SECONDS = 17  # the local height is a median over this, which outlasts a long pause
_LEAST_HEIGHT = 0.3  # of the lead's median height, so that a silence is not amplified
_NOISE_SECONDS, _NOISE_PERCENTILE = 1.5, 30
_NOISE_RATE = 20  # values of the noise level a second
_QUIETEST = 0.05  # a noise level below which a lead earns little more weight
_SILENT_SECONDS = 1.5  # without a peak, after which a lead may be saturated or off

_LEAST_PEAK, _PEAK_SPACING_SECONDS = 0.08, 0.11
_THRESHOLD, _NOISE_SHARE = 0.21, 0.8  # a peak scores above 0 past this, plus that of the noise
_BEST_SCORE = 1.0  # so that a tall artefact cannot outbid the rhythm
_SURE_SCORE = 0.25  # peaks above it set the usual interval
# But not one that follows another within this time, and is lower by this log ratio: a T wave.
_FOLLOWER_SECONDS, _FOLLOWER_DROP = 0.4, 0.3
_USUAL_BEATS, _USUAL_SECONDS = 15, (0.3, 1.5)

_REFRACTORY_SECONDS = 0.19
_SHORT, _LONG = 0.55, 1.4  # shares of the usual interval, beyond which one costs its log ratio
_MOST_PAUSE_COST = 0.6
_T_WAVE_SECONDS = 0.38  # at 60 a minute; it shrinks with the root of the interval
_T_WAVE_COST = 1.2  # for each factor of e by which a peak there is lower than its beat
_LOOKBACK = 25  # candidates


class _Envelope(NamedTuple):
    """QRS energy and its noise level, both as shares of the local beats' height."""

    energy: Array
    noise: Array


def envelope(signal: Array, second_lead: Array | None = None) -> Array:
    """The beats' positions. The leads' order, polarity and scale make no difference."""
    leads = [lead for lead in (signal, second_lead) if lead is not None]
    length = min(map(len, leads))  # leads of two rates may differ by a sample
    if length < 2 * RATE:
        return np.empty(0, np.int64)
    return find_in_pieces(_detect, *(lead[:length] for lead in leads))


def _detect(*leads: Array) -> Array:
    envelopes = [_envelope(lead) for lead in leads]
    if len(envelopes) > 1:
        envelopes = [_distrust_silences(lead) for lead in envelopes]
    energy, noise = _weighted_mean(*envelopes[0], *envelopes[-1])

    spacing = round(_PEAK_SPACING_SECONDS * BAND_RATE)
    peaks, _ = find_peaks(energy, distance=spacing, height=_LEAST_PEAK)
    scores = np.log(energy[peaks] / (_THRESHOLD + _NOISE_SHARE * noise[peaks]))
    scores, times = scores.clip(max=_BEST_SCORE), peaks / BAND_RATE
    log_heights = np.log(energy[peaks])
    sure = _without_t_waves(np.flatnonzero(scores > _SURE_SCORE), times, log_heights)
    if len(sure) < 2:
        return STEP * peaks[sure]
    intervals = ndimage.median_filter(np.diff(times[sure]), _USUAL_BEATS)
    usual = np.interp(times, times[sure[1:]], intervals).clip(*_USUAL_SECONDS)
    return STEP * peaks[best_sequence(times, scores, log_heights, usual)]


@compiled(error_model="numpy")
def _weighted_mean(
    energy: Array, noise: Array, other_energy: Array, other_noise: Array
) -> tuple[Array, Array]:
    """Average two leads' envelopes, with weights that fall with the noise to the power 1.5."""
    ratio = (noise + _QUIETEST) / (other_noise + _QUIETEST)
    share = 1 / (1 + ratio * np.sqrt(ratio))
    return (
        other_energy + share * (energy - other_energy),
        other_noise + share * (noise - other_noise),
    )


def _without_t_waves(chosen: Array, times: Array, log_heights: Array) -> Array:
    """Drop the peaks that closely follow a much higher one, as they would halve the interval."""
    soon = np.diff(times[chosen], prepend=-np.inf) < _FOLLOWER_SECONDS
    lower = np.diff(log_heights[chosen], prepend=0) < -_FOLLOWER_DROP
    return chosen[~(soon & lower)]


def _distrust_silences(lead: _Envelope) -> _Envelope:
    """Count a lead as noisy wherever it is silent for long, so that the other one decides there."""
    silences, noise = runs(lead.energy < _LEAST_PEAK), lead.noise.copy()
    for start, stop in silences[np.diff(silences)[:, 0] > _SILENT_SECONDS * BAND_RATE]:
        noise[start:stop] = 1
    return _Envelope(lead.energy, noise)


def _envelope(signal: Array) -> _Envelope:
    energy = qrs_energy(band_pass(signal, QRS_HERTZ))
    highest = np.maximum.reduceat(energy, np.arange(0, len(energy), BAND_RATE))  # of each second
    heights = ndimage.median_filter(ndimage.maximum_filter1d(highest, 2), _HEIGHT_SECONDS)
    height = _stretch(heights.clip(_LEAST_HEIGHT * np.median(heights)), BAND_RATE, len(energy))

    stride, span = BAND_RATE // _NOISE_RATE, round(_NOISE_SECONDS * _NOISE_RATE)
    floor = ndimage.percentile_filter(energy[::stride], _NOISE_PERCENTILE, span)
    noise = _stretch(ndimage.uniform_filter1d(floor, span // 3), stride, len(energy)) / height
    # A lead that has come off is quiet, but must not be trusted for that.
    noise[_stretch(heights, BAND_RATE, len(energy)) < _LEAST_PEAK * height] = 1
    return _Envelope(energy / height, noise)


@compiled()
def _stretch(values: Array, factor: int, length: int) -> Array:
    """Join values that lie `factor` samples apart by straight lines, of `length` samples in all."""
    lines = np.empty((len(values), factor))
    for i, value in enumerate(values):
        slope = (values[min(i + 1, len(values) - 1)] - value) / factor
        for k in range(factor):
            lines[i, k] = value + slope * k
    return lines.ravel()[:length]


@compiled()
def step_cost(interval: float, usual: float, drop: float) -> float:
    """What speaks against a beat `interval` after another, and lower by the log ratio `drop`."""
    share = interval / usual
    cost = max(np.log(_SHORT / share), 0.0) + min(max(np.log(share / _LONG), 0.0), _MOST_PAUSE_COST)
    if interval < _T_WAVE_SECONDS * usual**0.5:
        cost += _T_WAVE_COST * max(drop, 0.0)
    return cost if interval >= _REFRACTORY_SECONDS else np.inf


@compiled()
def best_sequence(times: Array, scores: Array, log_heights: Array, usual: Array) -> Array:
    """The candidates with the highest sum of scores less step costs, by Viterbi's algorithm."""
    total, previous = scores.copy(), np.full(len(times), -1)
    leader = -1  # the best of the candidates beyond the lookback, so that any pause can be crossed
    for j in range(len(times)):
        first = max(j - _LOOKBACK, 0)
        if first and (leader < 0 or total[first - 1] > total[leader]):
            leader = first - 1
        for place in range(first - 1, j):
            i = leader if place < first else place
            if i >= 0:
                cost = step_cost(times[j] - times[i], usual[j], log_heights[i] - log_heights[j])
                if total[i] - cost + scores[j] > total[j]:
                    total[j], previous[j] = total[i] - cost + scores[j], i
    chosen = [total.argmax()]
    while previous[chosen[-1]] >= 0:
        chosen.append(previous[chosen[-1]])
    return np.array(chosen[::-1])
