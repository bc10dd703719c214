"""Extra training records, made by re-timing a patient's own beats.

Databases hold few patients with frequent atrial ectopy, so a classifier learns that an irregular
rhythm is fibrillation, whose beats are N. Splicing shows it both, in many patients' shapes.
A pair of constants is a range, from which each record draws its own value.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ecgbench.augmentation.donors import FEWEST_DONORS, TIME, add_up, cut, find_donors, p_wave
from ecgbench.beats.beats import RATE, Beats
from ecgbench.beats.labels import ClassSet
from ecgbench.utils.arrays import Array

_SINUS, _ATRIAL, _VENTRICULAR, _TACHYCARDIA, _FIBRILLATION = range(5)
_SYMBOLS = "NAVAN"
_EPISODE_ODDS = (0.9, 0.9, 0.6, 0.24, 0.42)  # in the order of `_rhythm`'s episodes
_EPISODE_BEATS, _MOST_SINUS_BEATS = (30, 150), 80
_RATE_CHANGE = (-0.1, 0.3)  # of the sinus interval's logarithm
_VENTRICULAR_SHARE = (0, 0.1)
_SHORTEST_SECONDS, _TACHYCARDIA_SECONDS = 0.3, (0.35, 0.55)
# Intervals as shares of the sinus one.
_ATRIAL_COUPLING, _LATEST_ATRIAL, _ATRIAL_PAUSE = (0.5, 0.85), 0.88, (1, 1.3)
_SLOWEST_TACHYCARDIA, _EARLIEST_VENTRICULAR, _FIBRILLATION_RATE = 0.7, 0.45, (0.6, 1.05)
# Heights as factors, and times in samples.
_ECTOPIC_P_HEIGHT, _ECTOPIC_P_SHIFT = (-1, 1.1), (-8, 14)
_QRS_ONSET, _ATRIAL_QRS_HEIGHT = -30, (0.88, 1.12)
_F_HERTZ, _F_HERTZ_SD, _F_STEP, _F_HEIGHT = (5, 8), 1.7, 60, (0.1, 0.6)


@dataclass(frozen=True)
class _Script:
    """For each new beat: its kind, its place, the place it is cut from, and its length there."""

    kinds: Array
    marks: Array
    sources: Array
    lengths: Array


def splice(
    beats: Beats,
    truth: Array,
    classes: ClassSet,
    rng: np.random.Generator,
    copies: int = 3,
    length: int = 700,
) -> list[tuple[Beats, Array]]:
    """`copies` records of `length` beats, and their classes; none without a steady sinus rhythm."""
    previous, following = (part[beats.index] for part in beats.intervals())
    donors, ectopics = find_donors(beats, truth, classes)
    if len(donors) < FEWEST_DONORS:
        return []
    records = []
    for _ in range(copies):
        kinds = _rhythm(rng, length)
        rows = donors[(rng.integers(len(donors)) + np.arange(length)) % len(donors)]
        sinus = previous[rows] * np.exp(rng.uniform(*_RATE_CHANGE))
        shares = _shares(rng, kinds, sinus)
        if len(ectopics):  # the patient's own, at their own coupling, with a full pause
            places = np.flatnonzero(rng.random(length - 1) < rng.uniform(*_VENTRICULAR_SHARE))
            places = places[kinds[places] != _TACHYCARDIA]
            kinds[places], rows[places] = _VENTRICULAR, rng.choice(ectopics, len(places))
            coupling = previous[rows[places]] / previous[rows[places] - 1]
            shares[places] = coupling.clip(_EARLIEST_VENTRICULAR, 1)
            places = places[kinds[places + 1] == _SINUS]
            shares[places + 1] = 2 - shares[places]
        intervals = np.maximum(sinus * shares, _SHORTEST_SECONDS)
        marks = RATE + np.cumsum(intervals * RATE).astype(np.int64)
        script = _Script(kinds, marks, beats.positions[rows], following[rows] * RATE)
        draw = functools.partial(_draw, script, int(rng.integers(2**63)))
        second = functools.partial(lambda draw: draw(beats.second_lead().signal), draw)
        codes = np.array([classes.codes[symbol] for symbol in _SYMBOLS])[kinds]
        records.append((Beats(draw(beats.signal), marks, np.arange(length), second), codes))
    return records


def _rhythm(rng: np.random.Generator, length: int) -> Array:
    """Episodes of isolated atrial beats, bigeminy and its kin, runs, tachycardia, fibrillation."""
    load, odds = rng.random(), rng.dirichlet(_EPISODE_ODDS)
    kinds: list[int] = []
    while len(kinds) < length:
        size = int(rng.integers(*_EPISODE_BEATS))
        runs = rng.geometric([0.1 + 0.7 * load, 0.25], (size // 7, 2)).ravel()
        episodes = [
            (rng.random(size) < rng.uniform(0.02, 0.35)) * _ATRIAL,
            (np.arange(size) % rng.integers(2, 5) == 1) * _ATRIAL,
            np.repeat(np.resize([_SINUS, _ATRIAL], len(runs)), runs),
            np.full(2 * size, _TACHYCARDIA),
            np.full(2 * size, _FIBRILLATION),
        ]
        kinds += [_SINUS] * int(rng.integers(1, int(3 + _MOST_SINUS_BEATS * (1 - load))))
        kinds += episodes[rng.choice(len(episodes), p=odds)].tolist()
    return np.array(kinds[:length])


def _shares(rng: np.random.Generator, kinds: Array, sinus: Array) -> Array:
    """Each beat's interval as a share of the sinus one."""

    def scatter(low: float, high: float) -> Array:
        return rng.lognormal(0, rng.uniform(low, high), len(kinds))

    coupling, usual = rng.uniform(*_ATRIAL_COUPLING), np.median(sinus)
    racing = min(usual * min(coupling, _SLOWEST_TACHYCARDIA), rng.uniform(*_TACHYCARDIA_SECONDS))
    pause = np.isin(np.roll(kinds, 1), (_ATRIAL, _TACHYCARDIA))
    choices = [
        (kinds == _ATRIAL, np.minimum(coupling * scatter(0.01, 0.12), _LATEST_ATRIAL)),
        (kinds == _TACHYCARDIA, racing / sinus * scatter(0.015, 0.015)),
        (kinds == _FIBRILLATION, rng.uniform(*_FIBRILLATION_RATE) * scatter(0.12, 0.27)),
        (pause, rng.uniform(*_ATRIAL_PAUSE) * scatter(0.02, 0.1)),
    ]
    return np.select([where for where, _ in choices], [share for _, share in choices], 1.0)


def _draw(script: _Script, seed: int, signal: Array) -> Array:
    """Add up the tapered beats. Ectopic ones get another P wave, and fibrillation gets f waves."""
    rng, kinds = np.random.default_rng(seed), script.kinds
    waves = cut(signal, script.sources, script.lengths)
    conducted, atrial = kinds != _VENTRICULAR, np.isin(kinds, (_ATRIAL, _TACHYCARDIA))
    sinus_p, before_qrs = p_wave(np.median(waves[conducted], axis=0))
    visible = min(1, rng.uniform(0, 2))  # some leads hardly show P at all
    other = rng.uniform(*_ECTOPIC_P_HEIGHT) * np.roll(sinus_p, rng.integers(*_ECTOPIC_P_SHIFT))
    waves[conducted] -= sinus_p
    waves[kinds == _SINUS] += visible * sinus_p
    waves[atrial] += visible * (other * before_qrs)
    waves[atrial] *= np.where(TIME > _QRS_ONSET, rng.uniform(*_ATRIAL_QRS_HEIGHT), 1)
    out = add_up(waves, script.marks)
    knots = np.arange(0, len(out) + _F_STEP, _F_STEP)
    hertz = rng.normal(rng.uniform(*_F_HERTZ), _F_HERTZ_SD, len(knots))
    phase = np.cumsum(hertz) * 2 * np.pi * _F_STEP / RATE
    during = np.flatnonzero(
        np.interp(np.arange(len(out)), script.marks, kinds == _FIBRILLATION) > 0.5
    )
    height = visible * np.abs(sinus_p).max() * rng.uniform(*_F_HEIGHT)
    out[during] += height * np.sin(np.interp(during, knots, phase))
    return out.astype(np.float32)
