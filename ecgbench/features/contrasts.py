"""More blocks relative to the patient, for a network. Like `relative`, they look ahead."""

import numpy as np

from ecgbench.features.patient import Patient, Wave, block, centred, moving, shifted
from ecgbench.utils.arrays import Array, rms
from ecgbench.utils.compiling import compiled

_LEVEL_BEATS = 7
# Bands of the way from the present rate to the resting one: round the first, and half-way.
_OWN_BAND, _MIDDLE_BAND = (-0.15, 0.15), (0.35, 0.65)
_RARE = 0.003  # a share of the beats that is as good as none
_CLEARLY_FASTER = 0.2  # the logarithm of a ratio of intervals
# The beats over which a median gives the rate, and the least step in its logarithm that is sudden.
_STEPS = ((3, 0.15), (9, 0.12), (5, 0.3))
_SCATTER_BEATS, _LEAST_SCATTER = 21, 0.01

# Parts of the coarse window, and how many of its values are averaged: P wave, QRS, T wave.
_PARTS = ((slice(4, 30), 2), (slice(30, 52), 1), (slice(52, 88), 4))
# These bring a wave's usual size to about 1, beyond which arcsinh compresses it.
_RESIDUAL_GAIN, _P_GAIN, _P_RESIDUAL_GAIN = 3, 10, 0.5


@block
def abruptness(patient: Patient) -> list[Array]:
    """How far the rate is above the resting one, and how common the rates between them are.

    The sinus node passes through those, and an ectopic tachycardia skips them. This shows even in
    the middle of a long episode.
    """
    level = moving(patient.previous, _LEVEL_BEATS)
    ordered, faster = np.sort(level), patient.resting_interval - level

    def share(band: tuple[float, float]) -> Array:
        low, high = (ordered.searchsorted(level + edge * faster) for edge in band)
        return np.abs(high - low) / len(level) + _RARE

    between = np.log(share(_MIDDLE_BAND) / share(_OWN_BAND))
    return [between * (faster / _CLEARLY_FASTER).clip(0, 1), faster]


@block
def sudden_changes(patient: Patient) -> list[Array]:
    """How much of the present rate was reached in one step, and how much is left in one step.

    An ectopic tachycardia begins and ends between two beats, and a sinus one takes many. These
    columns carry that evidence to the middle of an episode, however long it is.
    """
    columns = []
    for span, least in _STEPS:
        level = moving(patient.previous, span, among=patient.conducted)
        columns += [_step_into(level, least), _step_into(level[::-1].copy(), least)[::-1]]
    return columns


@compiled()
def _step_into(level: Array, least: float) -> Array:
    """Return the size of the last sudden fall of `level`, for as long as the level stays down.

    A fall is sudden if it exceeds `least` from one beat to the next. Elsewhere the result is 0.
    """
    steps, before = np.zeros(len(level)), level[0]
    for i in range(1, len(level)):
        if steps[i - 1] and level[i] < before - least / 2:
            steps[i] = min(steps[i - 1], before - level[i])
        if level[i - 1] - level[i] > max(least, steps[i]):
            before, steps[i] = level[i - 1], level[i - 1] - level[i]
    return steps


@block
def compensation(patient: Patient) -> list[Array]:
    """Whether the sinus node kept its pace across the beat, as it does across a ventricular one.

    The beat's two intervals then add up to two sinus intervals, or to one if it is interpolated.
    """
    both = np.logaddexp(patient.previous, patient.next)
    beside = np.logaddexp(shifted(patient.previous, -1), shifted(patient.next, 1)) - np.log(2)
    change = np.abs(patient.previous - shifted(patient.previous, -1))
    steady = patient.normal & shifted(patient.normal, -1) & shifted(patient.normal, -2)
    scatter = moving(change, _SCATTER_BEATS, among=steady) + _LEAST_SCATTER
    columns = []
    for sinus in (patient.sinus_interval, beside):
        for count in (1, 2):
            columns.append(np.arcsinh((both - np.log(count) - sinus) / scatter))
        columns.append(np.exp(-0.5 * ((both - np.log(2) - sinus) / (2 * scatter)) ** 2))
    early = np.arcsinh((patient.previous - shifted(patient.previous, -1)) / scatter)
    return [*columns, early, np.log(scatter)]


@block
def residual(patient: Patient) -> list[Array]:
    """The waveform less that of the normal beats nearby, over the height of their QRS."""
    wave = Wave(centred(patient.coarse), patient.normal)
    difference = _RESIDUAL_GAIN * (wave.rows - wave.local) / patient.height
    return [np.arcsinh(_pooled(difference[:, part], size)) for part, size in _PARTS]


@block
def p_residual(patient: Patient) -> list[Array]:
    """How much of the normal P wave the beat has, what it has besides, and that P wave itself."""
    p = patient.p
    difference = p.rows - p.local
    noise = np.median(rms(difference)[patient.normal]) + 1e-4
    return [
        np.arcsinh((p.rows * p.local).sum(axis=1) / ((p.local**2).sum(axis=1) + 1e-6)),
        np.arcsinh(_P_RESIDUAL_GAIN * _pooled(difference, 2) / noise),
        np.arcsinh(_P_GAIN * _pooled(p.local, 2) / patient.height),
    ]


def _pooled(rows: Array, size: int) -> Array:
    """The mean of every `size` columns."""
    return rows.reshape(len(rows), -1, size).mean(axis=2)
