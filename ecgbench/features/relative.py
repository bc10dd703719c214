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
    return [*_earliness(patient), *_irregularity(patient), *_crowding(patient.previous)]


def _earliness(patient: Patient) -> list[Array]:
    """Compare the intervals on either side of the beat with several estimates of the usual one."""
    now, following = patient.previous, patient.next
    whole_stretch = np.log(patient.seconds.mean())
    nearest = np.log(moving_mean(patient.seconds, _MEAN_SPAN))
    slow_conducted = moving(now, _MANY, 80, patient.conducted)
    just_before = shifted(moving(now, _FEW), -(_FEW // 2 + 1))
    return [
        now,
        now - patient.sinus_interval,
        now - patient.long_interval,
        now - patient.local_interval,
        now - patient.resting_interval,
        now - whole_stretch,
        now - nearest,
        now - slow_conducted,
        now - just_before,
        now - shifted(now, -1),
        following - now,
        following - patient.sinus_interval,
        following - patient.long_interval,
    ]


def _irregularity(patient: Patient) -> list[Array]:
    """Measure how much the intervals around the beat change, and its earliness on that scale."""
    now = patient.previous
    changes = np.abs([now - shifted(now, -lag) for lag in (1, 2, 3)])
    both_conducted = patient.conducted & shifted(patient.conducted, -1)
    near_change = moving(changes[0], _SOME, among=both_conducted) + _LEAST_CHANGE
    wide_change = moving(changes[0], _MANY, among=both_conducted) + _LEAST_CHANGE
    small_change = moving(changes[0], _AROUND, 25, both_conducted) + _LEAST_CHANGE
    # Bigeminy and trigeminy repeat after two or three beats, so this is low in them too.
    unpatterned_change = moving(changes.min(axis=0), _AROUND, 40) + _LEAST_CHANGE
    return [
        np.log(near_change),
        np.log(wide_change),
        np.log(small_change),
        np.log(unpatterned_change),
        np.arcsinh((now - patient.sinus_interval) / small_change),
        np.arcsinh((now - patient.long_interval) / unpatterned_change),
    ]


def _crowding(intervals: Array) -> list[Array]:
    """Measure the share of the nearby intervals that are about as long as the beat's own.

    Sinus intervals crowd round one value, even between many ectopic beats. Those of atrial
    fibrillation do not.
    """
    nearby = sliding_window_view(np.pad(intervals, _NEARBY // 2, mode="reflect"), _NEARBY)
    share = np.exp(-0.5 * ((nearby - intervals[:, None]) / _SAME_INTERVAL) ** 2).mean(axis=1)
    highest_nearby = moving(share, _NEARBY, 100)
    return [np.log(share), np.log(highest_nearby), np.log(moving_mean(share, _VERY_MANY))]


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
    references = patient.sinus_interval, patient.local_interval, patient.resting_interval
    return [
        *columns,
        p.surprise,
        p.gain,
        np.log(p.distance / (np.median(rms(p.local)) + 1e-3)),
        *((patient.previous - usual).clip(*_EARLINESS) * sinus for usual in references),
        (patient.previous - shifted(patient.previous, -1)).clip(*_EARLINESS) * sinus,
    ]


@block
def lookalikes(patient: Patient) -> list[Array]:
    """Means over the record's beats of like shape. A focus fires alike, so noise averages out."""
    now, following, qrs = patient.previous, patient.next, patient.qrs
    pause = np.logaddexp(now, following) - np.log(2) - patient.sinus_interval
    by_ventricle = _among_alike(
        np.hstack([qrs.rows, _T_WITH_QRS * patient.t.rows[:, ::2]]),
        [now - patient.local_interval, following - now, pause, _closeness(qrs.correlation),
         patient.relative(patient.sharpness)],
    )  # fmt: skip
    by_atrium = _among_alike(
        np.hstack([_P_ALONE * patient.p.rows, _QRS_WITH_P * qrs.rows[:, ::2]]),
        [now - patient.long_interval, now - patient.resting_interval, following - now,
         patient.p.correlation],
    )  # fmt: skip
    return [*by_ventricle.T, *by_atrium.T]


def _closeness(correlation: Array) -> Array:
    """A scale on which 0.9, 0.99 and 0.999 lie well apart."""
    return -np.log(1.005 - correlation)


def _anchors(rows: Array) -> Array:
    """A fixed number of beats to compare with, which keeps the cost linear in the record."""
    return rows[np.random.default_rng(0).permutation(len(rows))[:_ANCHORS]]


def _among_alike(shapes: Array, values: list[Array]) -> Array:
    """Return (beats, values): for each beat, the mean values of the anchors that look like it.

    The nearest anchor has the weight 1, and the weight falls with the eighth power of the squared
    distance. The matrix is large, so it is changed in place.
    """
    distances = _distances_to_anchors(shapes)
    weights = np.divide(distances.min(axis=1, keepdims=True), distances, out=distances)
    weights.clip(0.01, out=weights)
    for _ in range(3):  # squaring three times is much faster than the power of 8
        weights *= weights
    return weights @ _anchors(np.column_stack(values)) / weights.sum(axis=1, keepdims=True)


def _distances_to_anchors(shapes: Array) -> Array:
    """Return (beats, anchors): the squared distances between shapes, plus that of mere noise."""
    anchors = _anchors(shapes)
    distances = (shapes**2).sum(axis=1)[:, None] + (anchors**2).sum(axis=1)
    distances -= 2 * shapes @ anchors.T
    noise = np.median(distances.min(axis=1)).clip(0)
    np.abs(distances, out=distances)  # rounding can make a tiny distance negative
    distances += noise
    distances += 1e-6

    # An anchor would outweigh all others in its own mean, so it is put as far as its nearest other.
    rows, columns = _anchors(np.arange(len(shapes))), np.arange(len(anchors))
    distances[rows, columns] = 1e9
    distances[rows, columns] = distances[rows].min(axis=1)
    return distances
