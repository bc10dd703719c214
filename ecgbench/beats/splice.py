"""Extra training records, made by re-timing a patient's own beats.

Databases hold few patients with frequent atrial ectopy, so a classifier learns that an irregular
rhythm is fibrillation, whose beats are N. Splicing shows it both, in many patients' shapes.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ecgbench.arrays import Array
from ecgbench.beats.beats import RATE, Beats
from ecgbench.beats.labels import ClassSet

_SINUS, _ATRIAL, _VENTRICULAR, _TACHYCARDIA, _FIBRILLATION = range(5)
_SYMBOLS = "NAVAN"
_TIME = np.arange(-104, 200)  # a beat, from before its P wave to after its T wave
_FEWEST_DONORS = 100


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
    normal = truth == classes.codes["N"]
    between = np.roll(normal, 1) & np.roll(normal, -1)
    change = np.abs(np.log(following / previous))
    steady = (ndimage.median_filter(change, 21) < 0.08) & (change < 0.1) & (previous > 0.55)
    donors = np.flatnonzero(normal & between & steady)
    ectopics = np.flatnonzero((truth == classes.codes["V"]) & between)
    if len(donors) < _FEWEST_DONORS:
        return []
    records = []
    for _ in range(copies):
        kinds = _rhythm(rng, length)
        rows = donors[(rng.integers(len(donors)) + np.arange(length)) % len(donors)]
        sinus = previous[rows] * np.exp(rng.uniform(-0.1, 0.3))
        shares = _shares(rng, kinds, sinus)
        if len(ectopics):  # the patient's own, at their own coupling, with a full pause
            places = np.flatnonzero(rng.random(length - 1) < rng.uniform(0, 0.1))
            places = places[kinds[places] != _TACHYCARDIA]
            kinds[places], rows[places] = _VENTRICULAR, rng.choice(ectopics, len(places))
            shares[places] = (previous[rows[places]] / previous[rows[places] - 1]).clip(0.45, 1)
            places = places[kinds[places + 1] == _SINUS]
            shares[places + 1] = 2 - shares[places]
        marks = RATE + np.cumsum(np.maximum(sinus * shares, 0.3) * RATE).astype(np.int64)
        script = _Script(kinds, marks, beats.positions[rows], following[rows] * RATE)
        draw = functools.partial(_draw, script, int(rng.integers(2**63)))
        second = functools.partial(lambda draw: draw(beats.second_lead().signal), draw)
        codes = np.array([classes.codes[symbol] for symbol in _SYMBOLS])[kinds]
        records.append((Beats(draw(beats.signal), marks, np.arange(length), second), codes))
    return records


def _rhythm(rng: np.random.Generator, length: int) -> Array:
    """Episodes of isolated atrial beats, bigeminy and its kin, runs, tachycardia, fibrillation."""
    load, odds = rng.random(), rng.dirichlet([0.9, 0.9, 0.6, 0.24, 0.42])
    kinds: list[int] = []
    while len(kinds) < length:
        size = int(rng.integers(30, 150))
        runs = rng.geometric([0.1 + 0.7 * load, 0.25], (size // 7, 2)).ravel()
        episodes = [
            (rng.random(size) < rng.uniform(0.02, 0.35)) * _ATRIAL,
            (np.arange(size) % rng.integers(2, 5) == 1) * _ATRIAL,
            np.repeat(np.resize([_SINUS, _ATRIAL], len(runs)), runs),
            np.full(2 * size, _TACHYCARDIA),
            np.full(2 * size, _FIBRILLATION),
        ]
        kinds += [_SINUS] * int(rng.integers(1, int(3 + 80 * (1 - load))))
        kinds += episodes[rng.choice(len(episodes), p=odds)].tolist()
    return np.array(kinds[:length])


def _shares(rng: np.random.Generator, kinds: Array, sinus: Array) -> Array:
    """Each beat's interval as a share of the sinus one."""

    def scatter(low: float, high: float) -> Array:
        return rng.lognormal(0, rng.uniform(low, high), len(kinds))

    coupling, usual = rng.uniform(0.5, 0.85), np.median(sinus)
    racing = min(usual * min(coupling, 0.7), rng.uniform(0.35, 0.55))
    pause = np.isin(np.roll(kinds, 1), (_ATRIAL, _TACHYCARDIA))
    choices = [
        (kinds == _ATRIAL, np.minimum(coupling * scatter(0.01, 0.12), 0.88)),
        (kinds == _TACHYCARDIA, racing / sinus * scatter(0.015, 0.015)),
        (kinds == _FIBRILLATION, rng.uniform(0.6, 1.05) * scatter(0.12, 0.27)),
        (pause, rng.uniform(1, 1.3) * scatter(0.02, 0.1)),
    ]
    return np.select([where for where, _ in choices], [share for _, share in choices], 1.0)


def _draw(script: _Script, seed: int, signal: Array) -> Array:
    """Add up the tapered beats. Ectopic ones get another P wave, and fibrillation gets f waves."""
    rng, kinds = np.random.default_rng(seed), script.kinds
    ends = np.minimum(script.lengths + _TIME[0] + 10, _TIME[-1])[:, None]
    taper = ((_TIME - _TIME[0]) / 12).clip(0, 1) * ((ends - _TIME) / 12).clip(0, 1)
    waves = signal.take(script.sources[:, None] + _TIME, mode="clip") * taper
    conducted, atrial = kinds != _VENTRICULAR, np.isin(kinds, (_ATRIAL, _TACHYCARDIA))
    usual = np.median(waves[conducted], axis=0)
    slope = np.abs(np.gradient(usual)) * ((_TIME >= -45) & (_TIME < 30))
    onset = _TIME[np.argmax(slope > 0.2 * slope.max())] - 4
    p_wave = usual * ((onset - _TIME) / 6).clip(0, 1)
    visible = min(1, rng.uniform(0, 2))  # some leads hardly show P at all
    other = rng.uniform(-1, 1.1) * np.roll(p_wave, rng.integers(-8, 14)) * (onset + 4 > _TIME)
    waves[conducted] -= p_wave
    waves[kinds == _SINUS] += visible * p_wave
    waves[atrial] += visible * other
    waves[atrial] *= np.where(_TIME > -30, rng.uniform(0.88, 1.12), 1)
    out = np.bincount((script.marks[:, None] + _TIME).ravel(), waves.ravel())
    knots = np.arange(0, len(out) + 60, 60)
    phase = np.cumsum(rng.normal(rng.uniform(5, 8), 1.7, len(knots))) * 2 * np.pi * 60 / RATE
    during = np.flatnonzero(
        np.interp(np.arange(len(out)), script.marks, kinds == _FIBRILLATION) > 0.5
    )
    height = visible * np.abs(p_wave).max() * rng.uniform(0.1, 0.6)
    out[during] += height * np.sin(np.interp(during, knots, phase))
    return out.astype(np.float32)
