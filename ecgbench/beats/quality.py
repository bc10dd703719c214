"""The check of signal quality: where a recording can be read, and whether a second lead is an ECG.

Signals are unfiltered, in mV at 360 Hz.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np
from scipy import ndimage

from ecgbench.beats.beats import LONGEST_INTERVAL_SECONDS, RATE
from ecgbench.beats.envelope import envelope
from ecgbench.beats.heartbeats import (
    BAND_RATE,
    ECG_HERTZ,
    STEP,
    band_pass,
    sure_heartbeats,
)
from ecgbench.beats.positions import FEWEST_BEATS, MATCH_SECONDS, count_within, in_spans
from ecgbench.beats.signals import merge_spans
from ecgbench.utils.arrays import Array, windows_at

_BEAT_MARGIN = RATE // 4  # samples on either side of a sure heartbeat that belong to it

# Motion moves the baseline further than a QRS complex is high. The waves of a ventricular beat are
# too brief for that, as the baseline is a median over 350 ms.
_BLOCK, _BASELINE_BLOCKS, _SWING_BLOCKS = RATE // 20, 7, 17
_MOST_SWING = 1.2
_HARMLESS_SECONDS = 0.9
_QRS_REACH, _HEIGHT_BEATS = 25, 9

# Flutter and fibrillation of the ventricles are large waves without a baseline between them.
_CHAOS_SECONDS, _CHAOS_SHARE = 4.0, 0.4  # the shortest episode, and how much of it must oscillate
_WAVE_SECONDS, _WAVE_HERTZ = 2, (2.8, 8)
_LEAST_WAVE_MILLIVOLTS, _MOST_KURTOSIS = 0.08, 2.6  # a sine has a kurtosis of 1.5, and noise 3
_MOST_SLOPE_KURTOSIS = 6  # that of a square wave is higher

_FEWEST_HEARTBEATS = 3
_LEAST_SHOWN = 0.1  # of the main lead's heartbeats; an EEG often shows a few
_FAST_HERTZ, _LEAST_FAST_SHARE = (12, 30), 0.1  # the widest QRS complexes have a little more
_LOCKED_SECONDS, _OVER_CHANCE = 0.03, 3
_NEAR_SECONDS = 0.1
_T_WAVE_SECONDS = 0.36  # the T wave of a ventricular beat can pass for a heartbeat


def _no_spans() -> Array:
    return np.empty((0, 2), np.int64)


@dataclass(frozen=True)
class Flags:
    """The stretches of a recording that cannot be labelled as usual.

    Each attribute is (stretches, 2), with a row [start, stop) of samples for each stretch.

    Attributes
    ----------
    noise : over six seconds in which no heartbeat stands out. A true pause that long is one too.
    chaos : over four seconds of fast waves without beats, as in ventricular flutter.
    motion : a shorter time without a sure heartbeat, in which the baseline swings widely.
    pacing : the places of paced beats. Only labelling looks for them, with `pacing.py`.
    """

    noise: Array = field(default_factory=_no_spans)
    chaos: Array = field(default_factory=_no_spans)
    motion: Array = field(default_factory=_no_spans)
    pacing: Array = field(default_factory=_no_spans)

    @property
    def unread(self) -> Array:
        """The stretches in which no beat gets a label."""
        return np.concatenate([self.noise, self.chaos, self.motion])

    def map(self, change: Callable[[Array], Array]) -> Self:
        """Apply a function to the stretches of each kind."""
        return type(self)(*(change(getattr(self, kind.name)) for kind in fields(self)))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Join the flags of consecutive parts of a recording."""
        by_kind = ([getattr(part, kind.name) for part in parts] for kind in fields(cls))
        return cls(*(merge_spans(np.concatenate(spans)) for spans in by_kind))


def check_quality(leads: Sequence[Array]) -> Flags:
    """Flag the stretches of a recording. One lead that shows the heartbeats is enough."""
    length = len(leads[0])
    beats = np.sort(np.concatenate([sure_heartbeats(lead) for lead in leads]))
    between = np.column_stack([np.r_[0, beats], np.r_[beats, length]])
    seconds = np.diff(between)[:, 0] / RATE
    between[1:, 0] += _BEAT_MARGIN
    between[:-1, 1] -= _BEAT_MARGIN

    is_chaos = seconds > _CHAOS_SECONDS
    for row in np.flatnonzero(is_chaos):
        start, stop = between[row]
        is_chaos[row] = any(_oscillating_share(lead[start:stop]) > _CHAOS_SHARE for lead in leads)
    is_noise = ~is_chaos & ((seconds > LONGEST_INTERVAL_SECONDS) | (len(beats) == 0))

    is_motion = ~is_chaos & ~is_noise & (between[:, 0] < between[:, 1])
    if is_motion.any():
        for lead in leads:
            is_motion &= _swings(lead, beats) > _MOST_SWING
    return Flags(between[is_noise], between[is_chaos], between[is_motion])


def readable_beats(detections: Array, flags: Flags, rate: float) -> tuple[Array, Flags]:
    """Drop the sorted detections that lie in flagged stretches, or all if fewer than three remain.

    The flags come back without the motion that did no harm: that with no detection in it, and too
    brief to hide a beat.
    """
    has_detection = np.diff(detections.searchsorted(flags.motion))[:, 0] > 0
    is_long = np.diff(flags.motion)[:, 0] > _HARMLESS_SECONDS * rate
    flags = replace(flags, motion=flags.motion[has_detection | is_long])
    beats = detections[~in_spans(detections, flags.unread)]
    return beats if len(beats) >= FEWEST_BEATS else beats[:0], flags


def _swings(signal: Array, beats: Array) -> Array:
    """Return how far the baseline moves before each beat and after the last, in QRS heights."""
    blocks = signal[: len(signal) // _BLOCK * _BLOCK].reshape(-1, _BLOCK).mean(axis=1)
    baseline = ndimage.median_filter(blocks, _BASELINE_BLOCKS, mode="nearest")
    highest = ndimage.maximum_filter1d(baseline, _SWING_BLOCKS)
    ranges = highest - ndimage.minimum_filter1d(baseline, _SWING_BLOCKS)
    first_blocks = (np.r_[0, beats] // _BLOCK).clip(max=len(blocks) - 1)
    heights = np.ptp(windows_at(signal, beats, -_QRS_REACH, _QRS_REACH + 1), axis=1)
    usual = ndimage.median_filter(heights, _HEIGHT_BEATS, mode="mirror") + 1e-6
    return np.maximum.reduceat(ranges, first_blocks) / np.r_[usual[0], usual]


def _oscillating_share(signal: Array) -> float:
    """Return the share of the time in which the signal is close to a large and fast sine wave."""
    if len(signal) < _WAVE_SECONDS * RATE:
        return 0.0
    band = band_pass(signal, ECG_HERTZ)

    def local_mean(values: Array) -> Array:
        return ndimage.uniform_filter1d(values, _WAVE_SECONDS * BAND_RATE).clip(1e-12)

    slope = np.gradient(band)
    power, slope_power = local_mean(band**2), local_mean(slope**2)
    hertz = np.sqrt(slope_power / power) * BAND_RATE / (2 * np.pi)
    oscillates = (
        (power > _LEAST_WAVE_MILLIVOLTS**2)
        & (local_mean(band**4) < _MOST_KURTOSIS * power**2)
        & (local_mean(slope**4) < _MOST_SLOPE_KURTOSIS * slope_power**2)
        & (hertz > _WAVE_HERTZ[0])
        & (hertz < _WAVE_HERTZ[1])
    )
    return float(oscillates.mean())


def shows_same_heart(main: Array, other: Array) -> bool | None:
    """Tell whether the heartbeats of `other` coincide with those of `main`.

    The answer is None if `other` shows hardly any QRS complexes. If it has them only where `main`
    has none, they are taken to be of the same heart.
    """
    found, sure = sure_heartbeats(other), sure_heartbeats(main)
    if len(found) < max(_FEWEST_HEARTBEATS, _LEAST_SHOWN * len(sure)) or _is_pulse(other, found):
        return None
    theirs = found[in_spans(found, sure[:, None] + np.array([-RATE, RATE]))] / RATE
    ours = envelope(main) / RATE
    if min(len(theirs), len(ours)) < _FEWEST_HEARTBEATS:
        return True
    delays = theirs - ours[np.searchsorted((ours[1:] + ours[:-1]) / 2, theirs)]
    interval = float(np.median(np.diff(ours)))
    return _are_locked(delays, interval) or _mostly_coincide(theirs, delays, interval)


def _are_locked(delays: Array, interval: float) -> bool:
    """Tell whether far more beats share one delay, in seconds, than would by chance.

    A beat's centre differs a little between leads, but by the same time in every beat of a shape.
    """
    delays = np.sort(delays)
    locked = count_within(delays, _LOCKED_SECONDS)[np.abs(delays) < MATCH_SECONDS].max(initial=0)
    by_chance = len(delays) * 2 * _LOCKED_SECONDS / interval
    return bool(locked > _OVER_CHANCE * by_chance + 2 * np.sqrt(by_chance))


def _mostly_coincide(times: Array, delays: Array, interval: float) -> bool:
    """Tell whether the share of beats with a short delay is nearer to all than to that of chance.

    A few seconds cannot show more than that, least of all with beats of several shapes.
    """
    coincides = np.abs(delays) < _NEAR_SECONDS
    is_t_wave = np.r_[False, coincides[:-1] & (np.diff(times) < _T_WAVE_SECONDS)] & ~coincides
    by_chance = 2 * _NEAR_SECONDS / interval
    return bool(coincides[~is_t_wave].mean() > (1 + by_chance) / 2)


def _is_pulse(signal: Array, heartbeats: Array) -> bool:
    """Tell whether the heartbeats are too smooth for QRS complexes, as a pulse sensor's are."""
    reach = BAND_RATE // 10

    def height(hertz: tuple[float, float]) -> float:
        waves = windows_at(band_pass(signal, hertz), heartbeats // STEP, -reach, reach + 1)
        return float(np.median(np.ptp(waves, axis=1)))

    return height(_FAST_HERTZ) < _LEAST_FAST_SHARE * height(ECG_HERTZ)
