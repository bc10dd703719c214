"""Features of one lead that compare each beat with those before it, for `experiment=live`.

The only thing that they take from later beats is the next one, if it comes within 1.8 s. They do
not depend on the lead's gain, and hardly on its polarity.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from ecgbench.beats.beats import LONGEST_INTERVAL_SECONDS, RATE, Beats
from ecgbench.beats.kernels import correlations_with_earlier, trailing_percentile
from ecgbench.features.blocks import shared_by_blocks
from ecgbench.features.patient import centred, shifted, unit
from ecgbench.utils.arrays import Array, rms

_WAIT_SECONDS = 1.8  # for the next beat
_SECONDS = (0.15, 3)  # the limits of an interval

# Spans in beats.
_FEW, _SOME, _MANY, _VERY_MANY = 5, 15, 48, 240

_EARLY = 0.04  # the logarithm by which a timely interval may fall short of the recent mean
_ALIKE = 0.9  # the correlation of two QRS complexes of one shape
_LEAST_CHANGE, _SAME_INTERVAL = 0.01, 0.03  # logarithms

_BEFORE, _AFTER = 108, 135  # samples of a beat's window
_QRS = slice(78, 148, 2)  # in that window
_P_WAVE, _T_WAVE = slice(4, 28), slice(49, 81)  # in the coarse one, with the mean of three samples
_WIDTH_SHARES = (0.1, 0.9)  # of the way that a QRS complex travels, between which it is measured


def trailing_mean(values: Array, span: int, weights: Array | None = None) -> Array:
    """Return a weighted mean of the rows before each row, which forgets over about `span` rows.

    The first row has none before it, and gets its own value.
    """
    weights = np.ones(len(values), values.dtype) if weights is None else weights + 1e-3
    weights = weights.astype(values.dtype).reshape(-1, *[1] * (values.ndim - 1))
    decay = np.array([[1, 0], [1, 2 / (span + 1) - 1]], values.dtype)
    means = lfilter(*decay, values * weights, axis=0) / lfilter(*decay, weights, axis=0)
    return shifted(means, -1)


def trailing(values: Array, span: int, percent: int = 50, among: Array | None = None) -> Array:
    """Return a percentile over the last `span` beats, or over the last of those `among`."""
    if among is None:
        return trailing_percentile(values, span, percent)
    among = among | (np.arange(len(values)) == 0)
    return trailing_percentile(values[among], span, percent)[among.cumsum() - 1]


def _earlier(values: Array, count: int) -> Array:
    """Return (beats, count): the value of the beat before, two before, and so on."""
    padded = np.pad(values.astype(np.float32), (count, 0), "edge")
    return sliding_window_view(padded[:-1], count)[:, ::-1]


def _closeness(correlation: Array) -> Array:
    """Spread out the correlations near 1."""
    return -np.log(1.005 - correlation)


class _Wave:
    """One part of each beat, beside that part of the recent normal beats. Sizes are in mV."""

    def __init__(self, rows: Array, normality: Array) -> None:
        self.rows = rows
        usual = trailing_mean(rows, _MANY, normality)
        self.size, self.usual_size = rms(rows) + 1e-3, rms(usual) + 1e-3
        self.correlation = np.einsum("ij,ij->i", rows, usual) / rows.shape[1]
        self.correlation /= self.size * self.usual_size
        self.distance = rms(rows - usual) + 1e-3


class _History:
    """Every mark of a record, with the normal beat and rhythm before it.

    Intervals are logarithms of seconds. Arrays have one row for each mark.

    Attributes
    ----------
    previous, next : the RR intervals before and after each beat. The next one is at most the wait.
    has_next : whether the next beat comes within the wait.
    mean_interval : the recent mean of the intervals.
    sinus_interval : the recent interval between conducted beats.
    likeness : (marks, 48), the correlation of the QRS complex with each of the last ones.
    conducted : whether the beat and the one before it have the usual QRS complex.
    normal : whether the beat has that complex, and is not early.
    qrs, qrs_slope, t, p : each wave, compared with that of the normal beats.
    height : the root mean square of a normal QRS complex in mV.
    """

    def __init__(self, beats: Beats) -> None:
        before, after = _intervals(beats)
        self.previous, self.next, self.has_next = (
            np.log(before),
            np.log(after),
            after < _WAIT_SECONDS,
        )
        self.mean_interval = np.log(trailing_mean(before, _MANY))
        timely = self.previous > self.mean_interval - _EARLY

        windows = replace(beats, index=np.arange(len(beats.marks))).windows(_BEFORE, _AFTER)
        coarse = (windows[:, 0::3] + windows[:, 1::3] + windows[:, 2::3]) / 3
        complexes = centred(windows[:, _QRS])
        self.likeness = correlations_with_earlier(complexes, _MANY)
        # The normal beat is the timely one whose shape is common among the timely ones.
        common = ((self.likeness > _ALIKE) * _earlier(timely, _MANY)).mean(axis=1)
        normality = timely * (common + 0.02) ** 2
        self.qrs = _Wave(complexes, normality)
        usual_shape = self.qrs.correlation > np.minimum(
            trailing(self.qrs.correlation, _MANY), _ALIKE
        )
        self.conducted = usual_shape & shifted(usual_shape, -1)
        self.normal = usual_shape & timely
        self.sinus_interval = trailing(self.previous, _SOME, 60, self.conducted)

        self.qrs_slope = _Wave(np.diff(complexes), normality)
        self.t = _Wave(centred(coarse[:, _T_WAVE]), self.normal)
        self.p = _Wave(_without_trend(coarse[:, _P_WAVE]), self.normal)
        self.height = self.qrs.usual_size

    def relative(self, values: Array) -> Array:
        """Return the values less their median over the last normal beats."""
        return values - trailing(values, _MANY, among=self.normal)

    def of_next(self, values: Array) -> Array:
        """Return the next beat's value, or 0 if that beat does not come within the wait."""
        return np.where(self.has_next, shifted(values, 1), 0)


_history = shared_by_blocks(_History)


def _intervals(beats: Beats) -> tuple[Array, Array]:
    """Return the seconds before and after each mark.

    `Beats.intervals` would read further ahead, to tell a pause from a gap. Here, a beat that has no
    interval before it copies the one after it, and so does the last beat the other way round.
    """
    seconds = np.abs(np.diff(beats.marks)) / RATE
    is_broken = seconds > LONGEST_INTERVAL_SECONDS
    if beats.gaps is not None:
        is_broken |= beats.gaps
    is_cut_off = len(beats.signal) - beats.marks[-1] < _WAIT_SECONDS * RATE and len(seconds)
    after = np.r_[seconds, seconds[-1] if is_cut_off else np.inf].clip(_SECONDS[0], _WAIT_SECONDS)
    before = np.where(np.r_[True, is_broken], after, np.r_[0, seconds])
    return before.clip(*_SECONDS), after


def _without_trend(rows: Array) -> Array:
    ramp = unit(np.arange(rows.shape[1], dtype=np.float32)[None])
    return centred(rows) - rows @ ramp.T @ ramp


def rhythm(beats: Beats) -> Array:
    """Measure how early the beat is by several references, and how irregular the rhythm was."""
    history = _history(beats)
    now, following, sinus = history.previous, history.next, history.sinus_interval
    resting = trailing(now, _VERY_MANY, 80, history.conducted)
    earliness = [
        now,
        now - sinus,
        now - resting,
        now - history.mean_interval,
        now - trailing(now, _MANY, 80),
        now - shifted(trailing(now, _FEW), -1),
        now - shifted(now, -1),
        shifted(now, -1) - sinus,
        shifted(now, -2) - sinus,
        following - now,
        following - sinus,
        following - history.mean_interval,
        np.logaddexp(now, following) - np.log(2) - sinus,  # 0 for a full compensatory pause
    ]
    changes = np.abs([now - shifted(now, -lag) for lag in (1, 2, 3)])
    both_conducted = history.conducted & shifted(history.conducted, -1)
    usual_changes = [
        trailing(changes[0], _SOME, among=both_conducted),
        trailing(changes[0], _MANY, 25, both_conducted),
        trailing(changes.min(axis=0), _MANY, 40),  # low in bigeminy and trigeminy too
    ]
    irregularity = [np.log(change + _LEAST_CHANGE) for change in usual_changes]
    # Sinus intervals crowd round one value, even between many ectopic beats.
    gaps = (_earlier(now, _SOME) - now[:, None].astype(np.float32)) / _SAME_INTERVAL
    crowding = np.exp(-0.5 * gaps**2).mean(axis=1) + 0.02
    columns = [
        *(np.arcsinh(5 * column) for column in earliness),
        *irregularity,
        np.arcsinh((now - sinus) / (usual_changes[1] + _LEAST_CHANGE)),
        np.log(crowding),
        np.log(trailing_mean(crowding, _MANY)),
    ]
    return np.column_stack(columns)[beats.index]


def shape(beats: Beats) -> Array:
    """Measure how each wave differs from the normal beats', and how steady those are."""
    history = _history(beats)
    columns = []
    for wave in (history.qrs, history.qrs_slope, history.t, history.p):
        closeness, distance = _closeness(wave.correlation), np.log(wave.distance / history.height)
        columns += [closeness, history.relative(closeness), distance, history.relative(distance)]
        columns.append(np.log(wave.size / wave.usual_size))
    travelled = np.abs(history.qrs_slope.rows).cumsum(axis=1)
    travelled /= travelled[:, -1:] + 1e-6
    width = np.log1p(((travelled > _WIDTH_SHARES[0]) & (travelled < _WIDTH_SHARES[1])).sum(axis=1))
    sharpness = np.log(history.qrs_slope.size / history.qrs.size)
    noise = np.log(rms(np.diff(history.p.rows, 2)) / history.height + 1e-3)
    unusual = history.relative(_closeness(history.qrs.correlation))
    columns += [
        width,
        history.relative(width),
        sharpness,
        history.relative(sharpness),
        noise,
        history.relative(noise),
        np.log(history.p.usual_size / history.height),
        trailing(history.p.correlation, _FEW),
        shifted(unusual, -1),
        history.of_next(unusual),
        history.of_next(history.p.correlation),
    ]
    return np.column_stack(columns)[beats.index]


def lookalikes(beats: Beats) -> Array:
    """Average over the last beats of like shape. A focus fires alike, so noise averages out."""
    history = _history(beats)
    likeness = history.likeness
    nearest = likeness.max(axis=1)
    weights = ((1.01 - nearest)[:, None] / (1.01 - likeness)) ** 2
    weights *= weights
    weights /= weights.sum(axis=1, keepdims=True)
    columns = [_closeness(nearest), _closeness(likeness[:, 0]), (likeness > _ALIKE).mean(axis=1)]
    for values in (
        history.previous - history.mean_interval,
        history.next - history.previous,
        history.p.correlation,
    ):
        columns.append(np.einsum("ij,ij->i", weights, _earlier(values, _MANY)))
    return np.column_stack(columns)[beats.index]
