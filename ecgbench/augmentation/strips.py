"""Short pieces of a record on one lead, as a watch or a handheld device would record them.

Fingers move on the electrodes, most of all in the first seconds, and a strip begins and ends
anywhere in a beat. A detector then fires on artefacts and on cut-off waves. So the beats of a
strip are found by the detector, and whatever it finds besides the true ones counts as normal.
"""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ecgbench.augmentation.rhythms import log_uniform, wander
from ecgbench.beats.beats import RATE, Beats
from ecgbench.beats.envelope import envelope
from ecgbench.beats.filters import median
from ecgbench.beats.positions import FEWEST_BEATS, MATCH_SECONDS, match
from ecgbench.utils.arrays import Array, windows_at

# A pair of constants is a range, from which each strip or artefact draws its own value.
_BEATS = (12, 70)
_ECTOPIC_CHANCE = 0.6  # that a strip is placed around an ectopic beat, and not just anywhere
_QRS = (-30, 40)  # samples from a mark

_MOTION_CHANCE = 0.6
_SETTLING_CHANCE, _SETTLING_SECONDS = 0.6, 1.5
_SECONDS_BETWEEN_ARTEFACTS = (2.5, 15)
# The height of each kind of artefact, over that of the QRS complex.
_SWING_HEIGHT, _JOLT_HEIGHT, _TREMOR_HEIGHT = (0.5, 6), (0.4, 4), (0.1, 0.8)
_SWING_SECONDS, _SWING_SMOOTHING_SECONDS = (0.15, 0.9), (0.03, 0.15)
_JOLT_FLANK_SECONDS = (0.008, 0.2)
_TREMOR_SECONDS, _TREMOR_SMOOTHING_SECONDS = (0.1, 1.2), (0.005, 0.025)
_REACH = 3 * RATE  # samples on either side of its middle, beyond which an artefact has ended


def strip(rng: Generator, beats: Beats, truth: Array, normal: int) -> tuple[Beats, Array]:
    """Return the beats of a random strip, of which there may be none, and their classes."""
    ectopic = np.flatnonzero((truth >= 0) & (truth != normal))
    is_aimed = len(ectopic) and rng.random() < _ECTOPIC_CHANCE
    middle = rng.choice(ectopic) if is_aimed else rng.integers(len(beats))
    count = int(log_uniform(rng, *_BEATS))
    first = np.clip(middle - rng.integers(count), 0, max(len(beats) - count, 0))
    chosen = beats.positions[first : first + count]
    start, stop = max(chosen.min() - rng.integers(RATE), 0), chosen.max() + rng.integers(1, RATE)

    leads = beats.leads()
    signal = leads[rng.integers(len(leads))].signal[start:stop]
    if rng.random() < _MOTION_CHANCE:
        height = np.median(np.ptp(windows_at(signal, chosen - start, *_QRS), axis=1))
        signal = signal + height * _motion(rng, len(signal))
    signal = signal.astype(float)
    marks = envelope(signal)
    if len(marks) < FEWEST_BEATS:
        marks = marks[:0]
    # The record was filtered already, but neither the artefacts nor the strip's ends were.
    filtered = median(signal).astype(np.float32)
    found = Beats(filtered, marks, np.arange(len(marks)))
    order = np.argsort(beats.positions, kind="stable")  # jitter may have swapped some
    partners = match(beats.positions[order] - start, marks, MATCH_SECONDS * RATE)
    return found, np.where(partners >= 0, truth[order][partners], normal)


def _motion(rng: Generator, length: int) -> Array:
    """Return so many samples of artefacts, in heights of a QRS complex."""
    count = rng.poisson(length / RATE / log_uniform(rng, *_SECONDS_BETWEEN_ARTEFACTS))
    places = rng.integers(length, size=count).tolist()
    if rng.random() < _SETTLING_CHANCE:
        places += rng.integers(round(_SETTLING_SECONDS * RATE), size=2).tolist()
    motion = np.zeros(length + 2 * _REACH)
    for place in places:
        artefact = (_swing, _jolt, _tremor)[rng.choice(3, p=(0.3, 0.5, 0.2))]
        motion[place : place + 2 * _REACH] += artefact(rng, np.arange(-_REACH, _REACH) / RATE)
    return motion[_REACH:-_REACH]


def _swing(rng: Generator, seconds: Array) -> Array:
    """A few large, slow waves of the baseline."""
    waves = wander(rng, len(seconds), RATE * log_uniform(rng, *_SWING_SMOOTHING_SECONDS))
    waves += 0.08 * wander(rng, len(seconds), RATE * 0.012)
    burst = np.exp(-0.5 * (seconds / log_uniform(rng, *_SWING_SECONDS)) ** 2)
    return log_uniform(rng, *_SWING_HEIGHT) * waves * burst


def _jolt(rng: Generator, seconds: Array) -> Array:
    """One peak with flanks of any steepness, and the overshoot of the recorder's high-pass."""
    rise, fall = (log_uniform(rng, *_JOLT_FLANK_SECONDS) for _ in range(2))
    peak = np.exp(-(np.abs(seconds / np.where(seconds < 0, rise, fall)) ** rng.uniform(1, 2)))
    peak *= 1 + 0.1 * wander(rng, len(seconds), RATE * 0.012)
    overshoot = ndimage.gaussian_filter1d(np.roll(peak, RATE // 3), RATE / 6)
    size = rng.choice([-1, 1]) * log_uniform(rng, *_JOLT_HEIGHT)
    return size * (peak - rng.random() * overshoot)


def _tremor(rng: Generator, seconds: Array) -> Array:
    """A burst of quick waves, as from a muscle or a poor contact."""
    waves = wander(rng, len(seconds), RATE * log_uniform(rng, *_TREMOR_SMOOTHING_SECONDS))
    burst = np.exp(-0.5 * (seconds / log_uniform(rng, *_TREMOR_SECONDS)) ** 2)
    return log_uniform(rng, *_TREMOR_HEIGHT) * waves * burst
