"""Random heart rhythms: where each beat comes from, and when. Times are in seconds.

A pair of constants is a range, from which each rhythm draws its own value.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ecgbench.utils.arrays import Array


class Origin(IntEnum):
    """What makes a beat."""

    SINUS = 0
    ATRIAL = 1
    TACHYCARDIA = 2
    FIBRILLATION = 3
    FLUTTER = 4
    ESCAPE = 5
    VENTRICULAR = 6


# As MIT-BIH annotates them: the beats of fibrillation and flutter are normal ones.
SYMBOLS = "NAANNNV"
ECTOPIC_ATRIAL = (Origin.ATRIAL, Origin.TACHYCARDIA)
SHORTEST_SECONDS = 0.28

_EPISODE_ODDS = {
    "isolated": 1.1, "bigeminy": 0.8, "runs": 0.7, "tachycardia": 0.3, "fibrillation": 0.5,
    "flutter": 0.15, "escapes": 0.2,
}  # fmt: skip
_EPISODE_BEATS = (30, 150)
_MOST_SINUS_BEATS = 120  # between episodes
_SUSTAINED_CHANCE, _SUSTAINED_SHARE = 0.15, (0.3, 0.75)  # a tachycardia that fills the record
_ORDINARY_CHANCE, _ORDINARY_SHARE = 0.2, (0.003, 0.03)  # of a record with few ectopic beats
# Of fibrillation or flutter from the first beat to the last, and that it is flutter.
_PERSISTENT_CHANCE, _FLUTTER_SHARE = 0.3, 0.55

# Changes of the sinus interval, as logarithms.
_RATE_CHANGE, _DRIFT, _BREATHING = (-0.25, 0.35), (0.01, 0.13), (0.004, 0.11)
_EXERCISE_CHANCE, _EXERCISE, _EXERCISE_BEATS = 0.6, (-0.8, 0.25), (40, 300)
_FASTEST_SINUS_SECONDS = (0.33, 0.5)
# Marked sinus arrhythmia, as in the young: each breath slows a few beats abruptly.
_VAGAL_CHANCE, _VAGAL_SLOWING, _BREATH_BEATS = 0.3, (0.15, 0.65), (2.5, 8)
_SICK_LOAD, _SICK_CHANCE, _SICK_SLOWING = 0.7, 0.4, (1, 1.8)  # a slow node amid much ectopy

# Intervals as shares of the sinus one.
_ATRIAL_COUPLING, _LATEST_ATRIAL = (0.5, 0.88), 0.9
_ATRIAL_PAUSE, _ESCAPE = (0.98, 1.3), (1.2, 2)
_FIBRILLATION, _VENTRICULAR_COUPLING = (0.45, 1.15), (0.45, 0.95)
_FIBRILLATION_SPREAD, _WAIT_SHAPE = (0.08, 0.3), (1.5, 12)  # a low shape gives rare long waits
_SLOWEST_TACHYCARDIA, _TACHYCARDIA_SECONDS = 0.7, (0.35, 0.58)
_FLUTTER_CYCLE_SECONDS = (0.18, 0.27)
# The chance a beat that flutter's conduction ratio is drawn anew. At a steady 2:1 it could not be
# told from a tachycardia.
_FLUTTER_CHANGE = (0.25, 0.9)
_FLUTTER_PATTERN_CHANCE = 0.7  # that the ratios repeat, as in 2:1, 4:1, 2:1, 4:1

_VENTRICULAR_CHANCE, _VENTRICULAR_SHARE, _COUPLET_SHARE = 0.75, (0.004, 0.12), (0.01, 0.3)
_BIGEMINY_EPISODES, _VENTRICULAR_RUNS = 1, 1  # in a record, on average
_RUN_BEATS, _RUN_SECONDS = (3, 60), (0.28, 1.2)
# A ventricular tachycardia that outlasts a strip, and the share of narrow, captured beats in it.
_LONG_RUN_CHANCE, _LONG_RUN_BEATS, _LONG_RUN_SECONDS = 0.16, (60, 150), (0.28, 0.42)
_CAPTURED_SHARE = (0, 0.04)
_INTERPOLATED_SHARE = (0.03, 1)

_ABERRANT_CHANCE, _ABERRANT_TACHYCARDIA_CHANCE, _BLOCK_CHANCE = 0.35, 0.15, 0.3


@dataclass(frozen=True)
class Rhythm:
    """Each array has an item for each beat.

    Attributes
    ----------
    intervals : the time since the beat before.
    aberrancy : from 0 to 1, how far a conducted beat takes on a bundle branch block's shape.
    flutter_cycle : the time between flutter waves.
    """

    origins: Array
    intervals: Array
    aberrancy: Array
    flutter_cycle: float


def random_rhythm(rng: Generator, own_intervals: Array) -> Rhythm:
    """A rhythm of as many beats, whose sinus intervals vary as the patient's own do, and more."""
    load = rng.random()  # how much of it is atrial
    origins = _episodes(rng, len(own_intervals), load)
    if rng.random() < _ORDINARY_CHANCE:
        load, early = 0.0, rng.random(len(origins)) < log_uniform(rng, *_ORDINARY_SHARE)
        origins = np.where(early, Origin.ATRIAL, Origin.SINUS)
    sinus, cycle = _sinus_intervals(rng, own_intervals), rng.uniform(*_FLUTTER_CYCLE_SECONDS)
    if rng.random() < _VAGAL_CHANCE * 2 * (1 - load):  # the young have little ectopy
        sinus *= np.exp(_vagal_slowing(rng, sinus))
    intervals = _supraventricular_intervals(rng, origins, sinus, load, cycle)
    if rng.random() < _VENTRICULAR_CHANCE:
        _add_premature_ventricular(rng, origins, intervals)
        _add_ventricular_runs(rng, origins, intervals)
    aberrancy = _aberrancy(rng, origins, intervals / np.roll(sinus, 1))
    return Rhythm(origins, np.maximum(intervals, SHORTEST_SECONDS), aberrancy, cycle)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wander(rng: Generator, length: int, span: float) -> Array:
    """Gaussian noise with an SD of 1, smoothed over an SD of `span` items."""
    smooth = ndimage.gaussian_filter1d(rng.standard_normal(length), span)
    return smooth * (2 * span * np.pi**0.5) ** 0.5


def _scatter(rng: Generator, length: int, low: float, high: float) -> Array:
    """Factors round 1, whose logarithm has an SD between `low` and `high`."""
    return rng.lognormal(0, rng.uniform(low, high), length)


def _held(rng: Generator, values: Array, mean_length: float) -> Array:
    """As many items, in which each value lasts a random while."""
    return np.repeat(values, rng.geometric(1 / mean_length, len(values)))[: len(values)]


def _episodes(rng: Generator, length: int, load: float) -> Array:
    if rng.random() < _PERSISTENT_CHANCE:
        return np.full(
            length, Origin.FLUTTER if rng.random() < _FLUTTER_SHARE else Origin.FIBRILLATION
        )
    odds = rng.dirichlet(list(_EPISODE_ODDS.values()))
    origins: list[int] = []
    while len(origins) < length:
        origins += [Origin.SINUS] * int(rng.integers(1, 3 + int(_MOST_SINUS_BEATS * (1 - load))))
        origins += _episode(rng, str(rng.choice(list(_EPISODE_ODDS), p=odds)), load).tolist()
    found = np.array(origins[:length])
    if rng.random() < _SUSTAINED_CHANCE:
        size = int(length * rng.uniform(*_SUSTAINED_SHARE))
        start = rng.integers(length - size)
        found[start : start + size] = Origin.TACHYCARDIA
    return found


def _episode(rng: Generator, kind: str, load: float) -> Array:
    size = int(rng.integers(*_EPISODE_BEATS))
    match kind:
        case "isolated":
            return np.where(rng.random(size) < rng.uniform(0.02, 0.35), Origin.ATRIAL, Origin.SINUS)
        case "bigeminy":  # or trigeminy, or quadrigeminy
            return np.where(np.arange(size) % rng.integers(2, 5) == 1, Origin.ATRIAL, Origin.SINUS)
        case "runs":  # of four beats on average
            lengths = rng.geometric([0.1 + 0.8 * load, 0.25], (size // 7, 2)).ravel()
            return np.repeat(np.resize([Origin.SINUS, Origin.ATRIAL], len(lengths)), lengths)
        case "tachycardia":
            return np.full(int(log_uniform(rng, 6, 200)), Origin.TACHYCARDIA)
        case "fibrillation":
            return np.full(3 * size, Origin.FIBRILLATION)
        case "flutter":
            return np.full(3 * size, Origin.FLUTTER)
    return np.where(rng.random(size) < log_uniform(rng, 0.01, 0.2), Origin.ESCAPE, Origin.SINUS)


def _sinus_intervals(rng: Generator, own: Array) -> Array:
    length = len(own)
    drift = log_uniform(rng, *_DRIFT) * wander(rng, length, log_uniform(rng, 4, 30))
    breathing = log_uniform(rng, *_BREATHING) * _breaths(rng, length)
    variation = np.log(own / np.median(own)) + drift + breathing
    effort = np.zeros(length)
    if rng.random() < _EXERCISE_CHANCE:  # unlike a tachycardia, it sets in gradually
        beats = log_uniform(rng, *_EXERCISE_BEATS)
        levels = _held(rng, rng.uniform(*_EXERCISE, length), beats)
        effort = ndimage.gaussian_filter1d(levels, beats * log_uniform(rng, 0.07, 0.4))
    steadiness = np.exp(2 * effort.clip(max=0))  # a fast sinus rhythm hardly varies
    sinus = np.median(own) * np.exp(rng.uniform(*_RATE_CHANGE) + effort + variation * steadiness)
    fastest = rng.uniform(*_FASTEST_SINUS_SECONDS)
    return (sinus**8 + fastest**8) ** (1 / 8)  # a smooth maximum


def _breaths(rng: Generator, length: int) -> Array:
    """A wave from -1 to 1, whose period is a few beats and varies."""
    cycles = np.cumsum(_scatter(rng, length, 0.1, 0.4) / log_uniform(rng, *_BREATH_BEATS))
    return np.sin(2 * np.pi * cycles)


def _vagal_slowing(rng: Generator, sinus: Array) -> Array:
    """The logarithm by which each breath lengthens the intervals. It is less at a fast rate."""
    length = len(sinus)
    pulses = ((1 + _breaths(rng, length)) / 2) ** rng.uniform(0.7, 3)
    depth = rng.uniform(*_VAGAL_SLOWING) * (1 + 0.4 * wander(rng, length, 4)).clip(0)
    return depth * pulses * ((sinus - 0.45) / 0.3).clip(0, 1)


def _supraventricular_intervals(
    rng: Generator, origins: Array, sinus: Array, load: float, cycle: float
) -> Array:
    length, usual, coupling = len(origins), np.median(sinus), rng.uniform(*_ATRIAL_COUPLING)
    sick = load > _SICK_LOAD and rng.random() < _SICK_CHANCE
    slowed = sinus * (rng.uniform(*_SICK_SLOWING) if sick else 1)
    # A focus's coupling lies between a fixed time and a fixed share.
    early = coupling * _scatter(rng, length, 0.01, 0.12) * (usual / sinus) ** rng.random()
    racing = min(usual * min(coupling, _SLOWEST_TACHYCARDIA), rng.uniform(*_TACHYCARDIA_SECONDS))
    racing *= np.exp(0.03 * wander(rng, length, 10))
    by_origin = {
        Origin.ATRIAL: sinus * np.minimum(early, _LATEST_ATRIAL),
        Origin.TACHYCARDIA: racing * _scatter(rng, length, 0.005, 0.04),
        Origin.FIBRILLATION: _fibrillation_intervals(rng, length, usual),
        Origin.FLUTTER: _flutter_intervals(rng, length, cycle),
        Origin.ESCAPE: sinus * rng.uniform(*_ESCAPE) * _scatter(rng, length, 0.02, 0.15),
    }
    pauses = slowed * rng.uniform(*_ATRIAL_PAUSE) * _scatter(rng, length, 0.02, 0.1)
    otherwise = np.where(np.isin(np.roll(origins, 1), ECTOPIC_ATRIAL), pauses, slowed)
    return np.select([origins == key for key in by_origin], list(by_origin.values()), otherwise)


def _flutter_intervals(rng: Generator, length: int, cycle: float) -> Array:
    """The AV node lets every second, third or fourth wave pass."""
    ratios = rng.choice([2, 3, 4], length, p=rng.dirichlet([1, 0.5, 1]))
    ratios = _held(rng, ratios, 1 / log_uniform(rng, *_FLUTTER_CHANGE))
    if rng.random() < _FLUTTER_PATTERN_CHANCE:
        pattern = [*[2] * rng.integers(1, 4), rng.choice([3, 4])]
        is_broken = rng.random(length) < rng.uniform(0, 0.2)
        ratios = np.where(is_broken, ratios, np.resize(pattern, length))
    # A wave that follows soon after the last conducted one takes longer to pass.
    delays = rng.uniform(0, 0.06) * (ratios == 2)
    intervals = cycle * ratios + delays - np.roll(delays, 1)
    return intervals * _scatter(rng, length, 0.01, 0.1)


def _fibrillation_intervals(rng: Generator, length: int, sinus: float) -> Array:
    """The AV node's refractory time, and then a random wait for an impulse to pass."""
    mean = sinus * rng.uniform(*_FIBRILLATION) * np.exp(0.1 * wander(rng, length, 15))
    shape, spread = log_uniform(rng, *_WAIT_SHAPE), rng.uniform(*_FIBRILLATION_SPREAD)
    waits = (rng.gamma(shape, size=length) - shape) / shape**0.5  # with an SD of 1
    return mean * (1 + spread * waits).clip(0.45)


def _add_premature_ventricular(rng: Generator, origins: Array, intervals: Array) -> None:
    """Single beats, bigeminy and couplets. The sinus node goes on undisturbed."""
    length, due = len(origins), intervals.copy()
    chosen = rng.random(length) < log_uniform(rng, *_VENTRICULAR_SHARE)
    for start in rng.integers(length, size=rng.poisson(_BIGEMINY_EPISODES)):
        chosen[start : start + rng.integers(6, 80) : rng.integers(2, 4)] = True
    chosen |= np.roll(chosen, 1) & (rng.random(length) < log_uniform(rng, *_COUPLET_SHARE))
    chosen &= origins != Origin.TACHYCARDIA
    chosen[[0, -1]] = False
    coupling = rng.uniform(*_VENTRICULAR_COUPLING) * np.median(due)
    intervals[chosen] = np.minimum(coupling * _scatter(rng, length, 0.02, 0.15), due)[chosen]
    origins[chosen] = Origin.VENTRICULAR

    last = np.flatnonzero(chosen & (np.roll(origins, -1) == Origin.SINUS))
    rest = due[last] - intervals[last]  # until the sinus beat that it would replace
    interpolated = rng.random(len(last)) < log_uniform(rng, *_INTERPOLATED_SHARE)
    interpolated &= rest > SHORTEST_SECONDS
    delay = rng.uniform(0, 0.2) * due[last]
    intervals[last + 1] = rest + np.where(interpolated, delay, due[last + 1])
    # In fibrillation, a ventricular beat blocks the AV node for a while.
    paused = np.roll(chosen, 1) & (origins == Origin.FIBRILLATION)
    intervals[paused] *= rng.uniform(1, 1.6)


def _add_ventricular_runs(rng: Generator, origins: Array, intervals: Array) -> None:
    """Ventricular tachycardia, and slow idioventricular rhythm."""
    for start in rng.integers(1, len(origins), rng.poisson(_VENTRICULAR_RUNS)):
        run = slice(start, start + int(log_uniform(rng, *_RUN_BEATS)))
        origins[run] = Origin.VENTRICULAR
        size = len(origins[run])
        intervals[run] = log_uniform(rng, *_RUN_SECONDS) * _scatter(rng, size, 0.01, 0.06)
    if rng.random() < _LONG_RUN_CHANCE:
        rows = np.arange(len(origins))[rng.integers(1, len(origins)) :]
        rows = rows[: rng.integers(*_LONG_RUN_BEATS)]
        is_captured = rng.random(len(rows)) < rng.uniform(*_CAPTURED_SHARE)
        origins[rows] = np.where(is_captured, Origin.SINUS, Origin.VENTRICULAR)
        intervals[rows] = rng.uniform(*_LONG_RUN_SECONDS) * _scatter(rng, len(rows), 0.005, 0.04)


def _aberrancy(rng: Generator, origins: Array, prematurity: Array) -> Array:
    """More for earlier atrial beats. It is 1 throughout an episode of bundle branch block."""
    length = len(origins)
    found = np.zeros(length)
    if rng.random() < _ABERRANT_CHANCE:
        refractory = ((rng.uniform(0.6, 0.9) - prematurity) / 0.3).clip(0, 1)
        found = refractory * rng.uniform(0.2, 0.9) * _scatter(rng, length, 0.1, 0.3)
        found *= np.isin(origins, ECTOPIC_ATRIAL)
    if rng.random() < _ABERRANT_TACHYCARDIA_CHANCE:
        found[origins == Origin.TACHYCARDIA] = rng.uniform(0.2, 1)
    if rng.random() < _BLOCK_CHANCE:
        found[_held(rng, rng.random(length) < rng.uniform(0.1, 0.5), log_uniform(rng, 3, 100))] = 1
    return found.clip(0, 1) * (origins != Origin.VENTRICULAR)
