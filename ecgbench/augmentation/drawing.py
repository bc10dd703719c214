"""One lead of a simulated rhythm, drawn with a patient's own beats. Times are samples at 360 Hz.

A pair of constants is a range, from which each lead draws its own value.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ecgbench.augmentation.donors import TIME, add_up, cut, p_wave
from ecgbench.augmentation.rhythms import ECTOPIC_ATRIAL, Origin, Rhythm, log_uniform, wander
from ecgbench.beats.beats import RATE
from ecgbench.utils.arrays import Array


class _Widening(NamedTuple):
    """How much wider and higher than a normal QRS complex, and the most that its axis turns."""

    stretch: tuple[float, float]
    height: tuple[float, float]
    radians: float


_BLOCK = _Widening((1, 1.6), (0.5, 1.35), 1.2)
_VENTRICULAR = _Widening((1.3, 2.4), (0.5, 1.6), np.pi)
_LASTING_BLOCK = _Widening((1.4, 2.6), (0.7, 1.3), 0.6)
# A ventricular beat may be only a larger form of the normal one, most of all beside such a block.
_LARGER_CHANCE, _LARGER_CHANCE_IN_BLOCK = 0.15, 0.6
_LARGER_STRETCH, _LARGER_HEIGHT = (1.05, 1.5), (1.4, 2.4)
# In some leads a ventricular beat keeps only this share of its difference from a normal one.
_SUBTLE_CHANCE, _SUBTLE_SHARE = 0.3, (0.2, 0.7)
_QRS_REACH = 30  # on either side of the mark
_QRS_ALONE = ((TIME + 40) / 10).clip(0, 1) * ((45 - TIME) / 15).clip(0, 1)
_T_ALONE = ((TIME - 40) / 15).clip(0, 1)
_NOTCH_HEIGHT, _NOTCH_DELAY = (-0.6, 0.6), (8, 22)
_T_PEAK, _T_WIDTH, _T_AREA = (80, 110), (18, 30), (0.3, 1.1)  # the area is against the QRS's
_ATRIAL_QRS_HEIGHT = (0.88, 1.12)

# The T wave follows the last interval a little and the recent ones more: Bazett's root in all.
_QT_LAST, _QT_RECENT, _QT_BEATS, _QT_LIMITS = 0.2, 0.3, 15, (0.4, 1.6)

_P_HEIGHT = (0, 2.5)  # at most 1 is used, so two leads in five show a fainter P wave
_ECTOPIC_P_HEIGHT, _ECTOPIC_P_SHIFT = (-1, 1.1), (-8, 14)
_P_DRIFT, _P_DRIFT_BEATS, _MOST_P_DRIFT = (0, 0.25), 25, 0.6
_HURRIED_P_HEIGHT, _HURRIED_P_SHIFT = (0.7, 1.8), (0, 12)
_F_HERTZ, _F_HERTZ_SD, _F_STEP = (5, 8), 1.7, 60
_F_HEIGHT, _FLUTTER_HEIGHT = (0.1, 1), (0.4, 1.6)  # over the P wave's


@dataclass(frozen=True)
class Script:
    """What all leads of a simulated record share. Each array has an item for each beat.

    Attributes
    ----------
    marks : the new places.
    sources, lengths : the place that each beat is cut from, and its next interval there.
    own_ventricular : whether the ventricular beats are cut from such beats, or have to be made.
    has_block : whether every conducted beat is made wide, as by a bundle branch block.
    """

    rhythm: Rhythm
    marks: Array
    sources: Array
    lengths: Array
    own_ventricular: bool
    has_block: bool = False


def draw(rng: Generator, script: Script, signal: Array) -> Array:
    """The simulated record, in the lead that `signal` is."""
    origins = script.rhythm.origins
    ventricular, atrial = origins == Origin.VENTRICULAR, np.isin(origins, ECTOPIC_ATRIAL)
    from_sinus = ~ventricular | (not script.own_ventricular)
    waves = cut(signal, script.sources, script.lengths)
    usual = np.median(waves[from_sinus], axis=0)
    sinus_p, before_qrs = p_wave(usual)
    waves[from_sinus] -= sinus_p
    usual -= sinus_p

    made_ventricular = _widened(rng, usual, _VENTRICULAR)
    if script.has_block:
        blocked = _widened(rng, usual, _LASTING_BLOCK)
        waves[from_sinus] += blocked - usual
        usual = blocked
    else:
        waves += script.rhythm.aberrancy[:, None] * (_widened(rng, usual, _BLOCK) - usual)
    if rng.random() < (_LARGER_CHANCE_IN_BLOCK if script.has_block else _LARGER_CHANCE):
        stretched = np.interp(TIME / rng.uniform(*_LARGER_STRETCH), TIME, usual)
        made_ventricular = log_uniform(rng, *_LARGER_HEIGHT) * stretched
    made = ventricular & from_sinus
    waves[made] += rng.lognormal(0, 0.08, (made.sum(), 1)) * made_ventricular - usual
    if rng.random() < _SUBTLE_CHANCE:
        waves[ventricular] = usual + rng.uniform(*_SUBTLE_SHARE) * (waves[ventricular] - usual)
    waves[atrial] *= np.where(TIME > -_QRS_REACH, rng.uniform(*_ATRIAL_QRS_HEIGHT), 1)
    slowing = script.rhythm.intervals * RATE / np.median(script.lengths)
    waves = _with_qt(waves, slowing)

    sinus_p *= min(1, rng.uniform(*_P_HEIGHT))
    waves += _p_waves(rng, origins, sinus_p, before_qrs, slowing)
    drawn = add_up(waves, script.marks)
    _add_atrial_waves(rng, drawn, script, np.abs(sinus_p).max())
    return drawn.astype(np.float32)


def _quadrature(wave: Array) -> Array:
    """The slope, at the wave's own size. Mixed with the wave, it mimics another electrical axis."""
    slope = np.gradient(wave)
    return slope * wave.std() / (slope.std() + 1e-9)


def _widened(rng: Generator, usual: Array, widening: _Widening) -> Array:
    """A beat that spreads slowly through the ventricles, with a T wave against its QRS."""
    stretch, turn = rng.uniform(*widening.stretch), rng.uniform(-1, 1) * widening.radians
    qrs = np.interp(TIME / stretch, TIME, usual * _QRS_ALONE)
    qrs = ndimage.gaussian_filter1d(qrs, 3 * stretch - 2)
    qrs = np.cos(turn) * qrs + np.sin(turn) * _quadrature(qrs)
    qrs += rng.uniform(*_NOTCH_HEIGHT) * np.roll(qrs, rng.integers(*_NOTCH_DELAY))
    qrs *= log_uniform(rng, *widening.height) * np.abs(usual).max() / (np.abs(qrs).max() + 1e-9)
    t_wave = np.exp(-0.5 * ((TIME - rng.uniform(*_T_PEAK)) / rng.uniform(*_T_WIDTH)) ** 2)
    t_wave *= -rng.uniform(*_T_AREA) * qrs.sum() / t_wave.sum()
    return qrs + t_wave + rng.uniform(0, 0.7) * usual * _T_ALONE


def _with_qt(waves: Array, slowing: Array) -> Array:
    """The rows with what follows the QRS stretched, as their intervals are by `slowing`."""
    recent = ndimage.uniform_filter1d(slowing, _QT_BEATS)
    factors = slowing.clip(*_QT_LIMITS) ** _QT_LAST * recent.clip(*_QT_LIMITS) ** _QT_RECENT
    after = TIME >= _QRS_REACH
    offsets = TIME[after] - _QRS_REACH
    for wave, factor in zip(waves, factors, strict=True):
        wave[after] = np.interp(offsets / factor, offsets, wave[after])
    return waves


def _p_waves(
    rng: Generator, origins: Array, sinus: Array, before_qrs: Array, slowing: Array
) -> Array:
    """A row for each beat: the sinus P wave as it drifts, that of another focus, or none."""

    def ectopic() -> Array:
        wave = rng.uniform(*_ECTOPIC_P_HEIGHT) * sinus
        wave += rng.normal(0, 0.4) * _quadrature(ndimage.gaussian_filter1d(sinus, 3))
        return np.roll(wave, rng.integers(*_ECTOPIC_P_SHIFT)) * before_qrs

    drift = rng.uniform(*_P_DRIFT) * wander(rng, len(origins), _P_DRIFT_BEATS)
    waves = sinus + drift.clip(-_MOST_P_DRIFT, _MOST_P_DRIFT)[:, None] * ectopic()
    # As the rate rises, the impulse starts higher in the node and reaches the ventricles sooner.
    effort = -np.log(ndimage.uniform_filter1d(slowing, _QT_BEATS)).clip(-1, 0)
    hurried = rng.uniform(*_HURRIED_P_HEIGHT) * np.roll(sinus, rng.integers(*_HURRIED_P_SHIFT))
    waves += (2 * effort).clip(max=1)[:, None] * (hurried * before_qrs - sinus)
    waves[origins != Origin.SINUS] = 0
    waves[np.isin(origins, ECTOPIC_ATRIAL)] = ectopic()
    waves[origins == Origin.ESCAPE] = rng.choice([sinus, ectopic(), np.zeros(len(TIME))])
    return waves


def _add_atrial_waves(rng: Generator, signal: Array, script: Script, p_height: float) -> None:
    """Fibrillation's irregular waves, and flutter's sawtooth in step with the beats."""
    rhythm, marks = script.rhythm, script.marks
    nearest = np.diff([0, *(marks[1:] + marks[:-1]) // 2, len(signal)])
    origins = np.repeat(rhythm.origins, nearest)

    during = np.flatnonzero(origins == Origin.FIBRILLATION)
    knots = np.arange(0, len(signal) + _F_STEP, _F_STEP)
    cycles = np.cumsum(rng.normal(rng.uniform(*_F_HERTZ), _F_HERTZ_SD, len(knots))) * _F_STEP / RATE
    phase = 2 * np.pi * np.interp(during, knots, cycles)
    signal[during] += p_height * rng.uniform(*_F_HEIGHT) * np.sin(phase)

    during = np.flatnonzero(origins == Origin.FLUTTER)
    cycles = np.cumsum(np.rint(rhythm.intervals / rhythm.flutter_cycle)) + rng.random()
    phase = 2 * np.pi * np.interp(during, marks, cycles)
    sawtooth = np.sin(phase) + rng.uniform(-0.4, 0.4) * np.sin(2 * phase)
    signal[during] += p_height * rng.uniform(*_FLUTTER_HEIGHT) * sawtooth
