"""Find the waves of one lead that are surely heartbeats, whatever any detector says.

A heartbeat stands out from the signal around it, is brief, and looks like several of the waves
near it. Noise may do any one of these, but seldom all. A wide complex hardly stands out, but it
repeats with its T wave. A tiny network weighs that evidence. It finds too few beats to serve as a
detector, and tells where a lead shows a heart at all.
"""

import functools
import json
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.signal import find_peaks

from ecgbench.beats.beats import RATE
from ecgbench.beats.kernels import convolve, filter_both_ways, highest_near
from ecgbench.beats.pieces import find_in_pieces
from ecgbench.beats.positions import count_within
from ecgbench.utils.arrays import Array, rms, windows_at
from ecgbench.utils.compiling import compiled

STEP = 2  # the filtered signals keep every second sample
BAND_RATE = RATE // STEP
QRS_HERTZ = (6, 25)  # low enough for ventricular beats, and above most T waves
ECG_HERTZ = (1, 30)
_SILENCE = 1e-6  # mV

# All lengths are in samples at 180 Hz.
_SMOOTHING = 0.044 * BAND_RATE  # an SD that merges the waves of one QRS complex
_SPACING = 45
# A wave has these shares of the highest energy in these spans. The second is for slow rhythms.
_LEAST_HEIGHTS = ((0.25, 270), (0.1, 1080))
_QRS_REACH, _SHAPE_REACH, _CYCLE_REACH = 12, 30, 72
_NEIGHBOURS, _MOST_SHIFT = 8, 3  # on either side
_ALIKE_SHARE = 0.3  # a wave's likeness is the similarity that this share of its neighbours reach

_WHOLE_BEAT = (-48, 84)  # with the P wave and the T wave
_STEADY_PEAKS = 7  # over which the change between intervals is a median

# `benchmarks/scores/fit_quality.py` writes this file, and says what the network has learnt from.
WEIGHTS_FILE = Path(__file__).with_name("heartbeats.json")
_LEAST_LOG_ODDS = 2

_FLANK, _EDGE = 14, 6  # samples at 360 Hz: a step's level sides, and half of the rise between them
_MOST_UNEVEN = 0.25  # the sides' range, over the step's height
_COMPANY_SECONDS = 3.0  # a heartbeat has another within this time


def band_pass(signal: Array, hertz: tuple[float, float]) -> Array:
    """Filter a signal at 360 Hz without delay, and return it at 180 Hz."""
    return filter_both_ways(signal, hertz)[::STEP].copy()


def qrs_energy(qrs_band: Array) -> Array:
    """Return the smoothed size in mV of a signal from `band_pass`, with a peak for each QRS."""
    reach = round(4 * _SMOOTHING)
    gaussian = np.exp(-0.5 * (np.arange(-reach, reach + 1) / _SMOOTHING) ** 2)
    power = convolve(qrs_band**2, gaussian / gaussian.sum(), "reflect")
    return np.sqrt(power, out=power) + _SILENCE


def sure_heartbeats(signal: Array) -> Array:
    """Return the sorted samples of the sure heartbeats in an unfiltered lead, in mV at 360 Hz."""
    return find_in_pieces(_sure_heartbeats, signal)


def _sure_heartbeats(signal: Array) -> Array:
    samples, evidence = candidates(signal)
    hidden_weights, hidden_biases, output_weights, output_bias = _weights()
    hidden = np.maximum(evidence @ hidden_weights + hidden_biases, 0)
    samples = samples[hidden @ output_weights + output_bias > _LEAST_LOG_ODDS]
    samples = samples[~is_step(signal, samples)]
    return samples[count_within(samples, _COMPANY_SECONDS * RATE) > 1]


@functools.cache
def _weights() -> list[Array]:
    return [np.array(part) for part in json.loads(WEIGHTS_FILE.read_bytes())["weights"]]


def candidates(signal: Array) -> tuple[Array, Array]:
    """Return the samples of the peaks that may be heartbeats, and the evidence (peaks, 7).

    The evidence is the same for any gain and polarity of the signal.
    """
    nothing = np.empty(0, np.int64), np.empty((0, 7))
    if len(signal) < RATE:
        return nothing
    qrs_band, ecg_band = band_pass(signal, QRS_HERTZ), band_pass(signal, ECG_HERTZ)
    energy = qrs_energy(qrs_band)
    peaks, _ = find_peaks(energy, distance=_SPACING)
    for share, span in _LEAST_HEIGHTS:
        peaks = peaks[energy[peaks] > share * highest_near(energy, peaks, -span // 2, span // 2)]
    if len(peaks) < 2:
        return nothing

    around = np.sort(windows_at(energy, peaks, -_CYCLE_REACH, _CYCLE_REACH + 1, 4), axis=1)
    floor = around[:, around.shape[1] // 4]  # the lower quartile
    complexes = windows_at(ecg_band, peaks, -_QRS_REACH, _QRS_REACH + 1)
    complex_size = _rms(complexes)
    cycle_size = _rms(windows_at(ecg_band, peaks, -_CYCLE_REACH, _CYCLE_REACH + 1))
    reach = _SHAPE_REACH + _MOST_SHIFT
    whole_beats = windows_at(ecg_band, peaks, *_WHOLE_BEAT, 2)  # as many samples as 2 * reach
    changes = np.abs(np.diff(np.log(np.diff(peaks)), prepend=np.nan, append=np.nan))
    evidence = [
        energy[peaks] / floor,  # how far it stands out
        energy[peaks] / cycle_size,  # how much of the signal is in the band of a QRS complex
        complex_size / cycle_size,  # how brief it is
        _sharpness(complexes),
        1.005 - _likeness(windows_at(qrs_band, peaks, -reach, reach)),
        1.005 - _likeness(whole_beats - whole_beats.mean(axis=1, keepdims=True)),
        0.02 + ndimage.median_filter(np.nan_to_num(changes, nan=0.5), _STEADY_PEAKS, mode="mirror"),
    ]
    return STEP * peaks, np.log(np.column_stack(evidence))


def complex_hertz(signal: Array, samples: Array) -> Array:
    """Return the mean frequency of the QRS complex at each sample. It is low for a wide one."""
    band = band_pass(signal, ECG_HERTZ)
    complexes = windows_at(band, samples // STEP, -_QRS_REACH, _QRS_REACH + 1)
    return _sharpness(complexes) * BAND_RATE / (2 * np.pi)


def _sharpness(rows: Array) -> Array:
    """Return each row's slope over its size, in radians for each sample."""
    return _rms(np.gradient(rows, axis=1)) / _rms(rows)


def _rms(rows: Array) -> Array:
    return rms(rows) + 1e-6  # never 0, as it is divided by


def _likeness(rows: Array) -> Array:
    """Return for each row the similarity that about a third of its neighbours reach."""
    similarities = _similarities(rows.astype(np.float32))
    rank = np.ceil(_ALIKE_SHARE * np.sum(similarities >= 0, axis=1)).astype(int)
    return np.sort(similarities, axis=1)[np.arange(len(rows)), -rank]


@compiled(fastmath=True)
def _similarities(rows: Array) -> Array:
    """Compare each row with its neighbours, at the best shift, and return (rows, neighbours).

    Equal rows have 1, and rows that differ in shape or in size less. A missing neighbour has -1.
    """
    found = np.full((len(rows), 2 * _NEIGHBOURS), -1.0)
    for i in range(len(rows)):
        for k in range(min(_NEIGHBOURS, len(rows) - 1 - i)):
            best = 0.0
            for shift in range(2 * _MOST_SHIFT + 1):
                product, power = np.float32(0), np.float32(1e-12)
                for t in range(2 * _SHAPE_REACH):
                    a, b = rows[i, _MOST_SHIFT + t], rows[i + k + 1, shift + t]
                    product += a * b
                    power += a * a + b * b
                best = max(best, float(2 * product / power))
            found[i, 2 * k] = found[i + k + 1, 2 * k + 1] = best
    return found


def is_step(signal: Array, samples: Array) -> Array:
    """Tell which waves jump from one level to another, as calibration pulses and pops do."""
    reach = _FLANK + _EDGE
    around = windows_at(signal, samples, -reach, reach + 1)
    steepest = samples - reach + 2 + np.abs(around[:, 4:] - around[:, :-4]).argmax(axis=1)
    before = windows_at(signal, steepest, -reach, -_EDGE)
    after = windows_at(signal, steepest, _EDGE + 1, reach + 1)
    height = np.abs(after.mean(axis=1) - before.mean(axis=1))
    return np.ptp(before, axis=1) + np.ptp(after, axis=1) < _MOST_UNEVEN * height
