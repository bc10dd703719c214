"""Each beat relative to its own patient. These blocks look at the whole record, ahead too."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgbench.features.patient import Patient, block, moving, moving_mean, shifted
from ecgbench.utils.arrays import Array, rms

_ANCHORS = 500

# Spans in beats.
_FEW, _SOME, _NEARBY, _AROUND, _MANY, _VERY_MANY = 7, 11, 31, 41, 61, 121
_MEAN_SPAN = 9
# As logarithms of ratios of intervals.
_LEAST_CHANGE = 0.005  # about a sample or two, below which a rhythm is simply regular
_SAME_INTERVAL = 0.025
_EARLINESS = (-0.4, 0.1)

_BEFORE_QRS = slice(10, 28)  # in the coarse window
_WIDTH_SHARES = (0.1, 0.9)  # of the distance that the QRS travels up and down
_SAME_SHAPE = 0.93  # a correlation
# How much each wave counts in deciding which beats look alike.
_T_WITH_QRS, _P_ALONE, _QRS_WITH_P = 0.5, 4, 0.7


@block
def rhythm(patient: Patient) -> list[Array]:
    """How early the beat is by several references, and how irregular the rhythm around it is."""
    now, following = patient.previous, patient.next
    early, early_long = now - patient.sinus_rate, now - patient.long_rate
    changes = np.abs([now - shifted(now, -lag) for lag in (1, 2, 3)])
    paired = patient.conducted & shifted(patient.conducted, -1)
    least = moving(changes[0], _AROUND, 25, paired) + _LEAST_CHANGE
    # This is low in bigeminy and trigeminy too.
    unpatterned = moving(changes.min(axis=0), _AROUND, 40) + _LEAST_CHANGE
    # Sinus intervals crowd round one value even between many ectopic beats; fibrillation's don't.
    nearby = sliding_window_view(np.pad(now, _NEARBY // 2, mode="reflect"), _NEARBY)
    crowding = np.exp(-0.5 * ((nearby - now[:, None]) / _SAME_INTERVAL) ** 2).mean(axis=1)
    return [
        now,
        early,
        early_long,
        now - patient.local_rate,
        now - patient.resting_rate,
        now - np.log(patient.seconds.mean()),
        now - np.log(moving_mean(patient.seconds, _MEAN_SPAN)),
        now - moving(now, _MANY, 80, patient.conducted),
        now - shifted(moving(now, _FEW), -(_FEW // 2 + 1)),
        now - shifted(now, -1),
        following - now,
        following - patient.sinus_rate,
        following - patient.long_rate,
        np.log(moving(changes[0], _SOME, among=paired) + _LEAST_CHANGE),
        np.log(moving(changes[0], _MANY, among=paired) + _LEAST_CHANGE),
        np.log(least),
        np.log(unpatterned),
        np.arcsinh(early / least),
        np.arcsinh(early_long / unpatterned),
        np.log(crowding),
        np.log(moving(crowding, _NEARBY, 100)),
        np.log(moving_mean(crowding, _VERY_MANY)),
    ]


@block
def shape(patient: Patient) -> list[Array]:
    """How the QRS complex and the T wave differ from the normal beats', and how noisy they are."""
    qrs, columns = patient.qrs, []
    for wave in (qrs, patient.qrs_slope, patient.t):
        columns += [_closeness(wave.correlation), _closeness(wave.local_correlation)]
        columns += [np.log(d / patient.height) for d in (wave.distance, wave.local_distance)]
        columns += [wave.surprise, wave.gain]
    travelled = np.abs(patient.qrs_slope.rows).cumsum(axis=1)
    travelled /= travelled[:, -1:] + 1e-6
    width = np.log1p(((travelled > _WIDTH_SHARES[0]) & (travelled < _WIDTH_SHARES[1])).sum(axis=1))
    noise = np.log(rms(np.diff(patient.coarse[:, _BEFORE_QRS], 2)) / patient.height + 1e-3)
    neighbours = [(qrs.directions * shifted(qrs.directions, k)).sum(1) for k in (-2, -1, 1, 2)]
    return [
        *columns,
        width,
        patient.relative(width),
        patient.sharpness,
        patient.relative(patient.sharpness),
        np.arcsinh(patient.relative(qrs.rows.max(axis=1)) / patient.height),
        np.arcsinh(patient.relative(qrs.rows.min(axis=1)) / patient.height),
        noise,
        moving(noise, _FEW),
        _closeness(np.max(neighbours, axis=0)),
        _closeness(shifted(qrs.local_correlation, -1)),
        (qrs.directions @ _anchors(qrs.directions).T > _SAME_SHAPE).mean(axis=1),
    ]


@block
def atrial(patient: Patient) -> list[Array]:
    """How the P wave differs, whether the normal beats have one, and earliness where they do."""
    p, columns = patient.p, []
    for wave in (p, patient.p_slope):
        columns += [*patient.steadiness(wave), wave.correlation, wave.local_correlation]
        columns.append(np.log(rms(wave.local) / patient.height + 1e-3))
    sinus = np.max(patient.steadiness(patient.p_slope), axis=0).clip(0, 1) ** 2
    rates = patient.sinus_rate, patient.local_rate, patient.resting_rate
    return [
        *columns,
        p.surprise,
        p.gain,
        np.log(p.distance / (np.median(rms(p.local)) + 1e-3)),
        *((patient.previous - rate).clip(*_EARLINESS) * sinus for rate in rates),
        (patient.previous - shifted(patient.previous, -1)).clip(*_EARLINESS) * sinus,
    ]


@block
def lookalikes(patient: Patient) -> list[Array]:
    """Means over the record's beats of like shape. A focus fires alike, so noise averages out."""
    now, following, qrs = patient.previous, patient.next, patient.qrs
    pause = np.logaddexp(now, following) - np.log(2) - patient.sinus_rate
    by_ventricle = _among_alike(
        np.hstack([qrs.rows, _T_WITH_QRS * patient.t.rows[:, ::2]]),
        [now - patient.local_rate, following - now, pause, _closeness(qrs.correlation),
         patient.relative(patient.sharpness)],
    )  # fmt: skip
    by_atrium = _among_alike(
        np.hstack([_P_ALONE * patient.p.rows, _QRS_WITH_P * qrs.rows[:, ::2]]),
        [now - patient.long_rate, now - patient.resting_rate, following - now,
         patient.p.correlation],
    )  # fmt: skip
    return [*by_ventricle.T, *by_atrium.T]


def _closeness(correlation: Array) -> Array:
    """A scale on which 0.9, 0.99 and 0.999 lie well apart."""
    return -np.log(1.005 - correlation)


def _anchors(rows: Array) -> Array:
    """A fixed number of beats to compare with, which keeps the cost linear in the record."""
    return rows[np.random.default_rng(0).permutation(len(rows))[:_ANCHORS]]


def _among_alike(rows: Array, values: list[Array]) -> Array:
    """Means weighted by a high power of the inverse distance between rows."""
    anchors = _anchors(rows)
    distances = (rows**2).sum(axis=1)[:, None] + (anchors**2).sum(axis=1)
    distances -= 2 * rows @ anchors.T  # in place, here and below, as the matrix is large
    usual = np.median(distances.min(axis=1)).clip(0)
    np.abs(distances, out=distances)
    distances += usual
    distances += 1e-6
    # An anchor is as near to itself as to its nearest other beat.
    own = _anchors(np.arange(len(rows))), np.arange(len(anchors))
    distances[own] = 1e9
    distances[own] = distances[own[0]].min(axis=1)
    weights = np.divide(distances.min(axis=1, keepdims=True), distances, out=distances)
    weights.clip(0.01, out=weights)
    for _ in range(3):
        weights *= weights
    return weights @ _anchors(np.column_stack(values)) / weights.sum(axis=1, keepdims=True)
