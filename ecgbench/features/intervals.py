"""RR intervals, in seconds."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ecgbench.beats.beats import Beats
from ecgbench.utils.arrays import Array


def logarithmic(beats: Beats, span: int = 31) -> Array:
    """Logarithms of the previous, next, median of `span` next, and record's mean interval."""
    previous, following = beats.intervals()
    columns = np.empty((4, len(previous)), np.float32)
    columns[0], columns[1], columns[3] = previous, following, previous[1:].mean()
    ndimage.median_filter(columns[1], span, output=columns[2], mode="reflect")
    return np.log(columns.take(beats.index, axis=1)).T


def plain(beats: Beats, kinds: Sequence[str] = ("previous", "next", "local", "record")) -> Array:
    """Any of the previous and next interval, the mean of the ten around, and the record's mean."""
    previous, following = beats.intervals()
    columns = {
        "previous": previous,
        "next": following,
        "local": ndimage.uniform_filter1d(following, 10, mode="reflect"),
        "record": np.full(len(previous), previous[1:].mean()),
    }
    return np.column_stack([columns[kind][beats.index] for kind in kinds])


def trailing(beats: Beats, count: int = 10, seconds: float = 300) -> Array:
    """Four intervals, then each over its mean in the record.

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
    """Three intervals less the record's mean, and then the previous over the next.

    They are the previous, the next, and the mean of the last `count` previous-intervals.
    """
    previous, following = beats.intervals()
    sums = np.convolve(previous, np.ones(count))[: len(previous)]
    local = sums / np.arange(1, len(previous) + 1).clip(max=count)
    columns = np.column_stack([previous, following, local]) - previous[1:].mean()
    return np.column_stack([columns, previous / following])[beats.index]
