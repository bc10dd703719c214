"""Find the rhythms in which a model's labels cannot be trusted. None of this is a diagnosis."""

import numpy as np
from scipy import ndimage

from ecgbench.beats.beats import RATE
from ecgbench.beats.heartbeats import complex_hertz
from ecgbench.beats.loading import LoadedRecord
from ecgbench.beats.signals import longest_spans, runs, to_working_rate
from ecgbench.utils.arrays import Array

# A rhythm is irregular where most intervals differ from the one before by this logarithm.
_IRREGULAR_CHANGE = 0.08
_AROUND, _FEWEST_IRREGULAR = 31, 8  # pairs of intervals

_FAST_SECONDS, _FEWEST_FAST = 0.5, 8  # an interval at 120 a minute, and beats in a row
_RATE_BEATS = 5
_WIDE_HERTZ = 6.5  # most normal complexes lie above 8 Hz, and most ventricular ones below 7
_JUDGED_BEATS, _MOST_JUDGED = 30, 300  # of a fast stretch, and the longest of those stretches


def irregular_spans(samples: Array, counts: Array) -> Array:
    """Return a row [start, stop) of samples for each stretch that is irregular throughout.

    `counts` tells for each interval between the beats whether it says something about the rhythm
    of the atria. Fibrillation looks like this, and so do flutter and very frequent S beats.
    """
    firsts = np.flatnonzero(counts[:-1] & counts[1:])  # the first of the three beats of each pair
    if len(firsts) < _FEWEST_IRREGULAR:
        return np.empty((0, 2), np.int64)
    changes = np.abs(np.diff(np.log(np.diff(samples))))[firsts]
    usual = ndimage.median_filter(changes, min(_AROUND, len(changes)), mode="mirror")
    found = runs(usual > _IRREGULAR_CHANGE)
    found = found[np.diff(found)[:, 0] >= _FEWEST_IRREGULAR]
    return np.column_stack([samples[firsts[found[:, 0]]], samples[firsts[found[:, 1] - 1] + 2] + 1])


def fast_wide_spans(record: LoadedRecord, samples: Array, is_true: Array) -> Array:
    """Return a row [start, stop) of samples for each fast stretch of wide complexes.

    `is_true` tells for each interval whether no beat can be hidden in it. The width is measured on
    the main lead, and not against the person's other beats, so a strip need have no others.
    """
    seconds = ndimage.median_filter(np.diff(samples) / record.rate, _RATE_BEATS, mode="nearest")
    fast = runs((seconds < _FAST_SECONDS) & is_true)  # each row has a first and a last beat
    fast = fast[np.diff(fast)[:, 0] + 1 >= _FEWEST_FAST]
    spans = []
    for first, last in longest_spans(fast, _MOST_JUDGED).tolist():
        if _are_wide(record, samples[first : last + 1][:_JUDGED_BEATS]):
            spans.append((samples[first], samples[last] + 1))
    return np.array(spans, np.int64).reshape(-1, 2)


def _are_wide(record: LoadedRecord, samples: Array) -> bool:
    start, stop = int(samples[0] - record.rate), int(samples[-1] + record.rate)
    signal = to_working_rate(record.excerpt(start, stop), record.rate)
    positions = np.rint((samples - start) * RATE / record.rate).astype(np.int64)
    return bool(np.median(complex_hertz(signal, positions)) < _WIDE_HERTZ)
