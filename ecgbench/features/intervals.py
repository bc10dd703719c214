"""Features of the RR intervals. Intervals are in seconds."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ecgbench.beats.beats import Beats
from ecgbench.utils.arrays import Array


def logarithmic(beats: Beats, span: int = 31) -> Array:
    """Return (beats, 4): the natural logarithms of four RR intervals.

    They are the previous interval, the next, the median of the `span` next-intervals around the
    beat, and the record's mean.
    """
    previous, following = beats.intervals()
    columns = np.empty((4, len(previous)), np.float32)
    columns[0], columns[1], columns[3] = previous, following, previous[1:].mean()
    ndimage.median_filter(columns[1], span, output=columns[2], mode="reflect")
    return np.log(columns.take(beats.index, axis=1)).T


def plain(beats: Beats, kinds: Sequence[str] = ("previous", "next", "local", "record")) -> Array:
    """Return (beats, len(kinds)) intervals, in seconds.

    The kinds are "previous", "next", "local" for the mean of the ten around the beat, and "record"
    for the record's mean.
    """
    previous, following = beats.intervals()
    columns = {
        "previous": previous,
        "next": following,
        "local": ndimage.uniform_filter1d(following, 10, mode="reflect"),
        "record": np.full(len(previous), previous[1:].mean()),
    }
    return np.column_stack([columns[kind][beats.index] for kind in kinds])


def trailing(beats: Beats, count: int = 10, seconds: float = 300) -> Array:
    """Return (beats, 8): four intervals in seconds, and each divided by its mean in the record.

    They are the previous, the next, the mean of the last `count` previous-intervals, and the
    mean of the earlier previous-intervals within `seconds`.
    """
    previous, following = beats.intervals()
    total = np.r_[0, previous.cumsum()]
    place = np.arange(len(previous))

    def mean(start: Array, stop: Array) -> Array:
        return np.where(
            stop > start, (total[stop] - total[start]) / (stop - start).clip(1), previous
        )

    times = np.maximum.accumulate(beats.marks)
    oldest = np.searchsorted(times, times - seconds * beats.rate, "right")
    local = mean(np.maximum(place + 1 - count, 0), place + 1)
    columns = np.column_stack([previous, following, local, mean(oldest, place)])[beats.index]
    return np.hstack([columns, columns / columns.mean(axis=0)])


def centred(beats: Beats, count: int = 10) -> Array:
    """Return (beats, 4): three intervals less the record's mean, and the previous over the next.

    They are the previous, the next, and the mean of the last `count` previous-intervals.
    """
    previous, following = beats.intervals()
    sums = np.convolve(previous, np.ones(count))[: len(previous)]
    local = sums / np.arange(1, len(previous) + 1).clip(max=count)
    columns = np.column_stack([previous, following, local]) - previous[1:].mean()
    return np.column_stack([columns, previous / following])[beats.index]
