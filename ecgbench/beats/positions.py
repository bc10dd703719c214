"""Beat positions, and how to match two sets of them."""

from dataclasses import dataclass

import numpy as np

from ecgbench.utils.arrays import Array

MATCH_SECONDS = 0.15
FEWEST_BEATS = 3  # with fewer, a record has no rhythm to measure


@dataclass(frozen=True)
class Positions:
    """Where a method takes a record's beats to be. It holds no label.

    Attributes
    ----------
    marks : (marks,), the sorted positions between which RR intervals run, in the record's samples.
    index : (beats,), the indices of the marks that get features and a label.
    gaps : (marks - 1,), whether beats may be hidden between each mark and the next.
    jitter : (marks,), the offsets to add before any alignment, in samples at 360 Hz; or None.
    """

    marks: Array
    index: Array
    gaps: Array
    jitter: Array | None = None

    @property
    def samples(self) -> Array:
        """The position of each beat that gets a label, (beats,), in the record's samples."""
        return self.marks[self.index]


def in_spans(samples: Array, spans: Array) -> Array:
    """Tell for each sample whether it is in any of the spans [start, stop), which may overlap."""
    if not len(spans):
        return np.zeros(len(samples), bool)
    starts, stops = np.sort(spans, axis=0).T
    return np.searchsorted(starts, samples, "right") > np.searchsorted(stops, samples, "right")


def crosses_spans(positions: Array, spans: Array) -> Array:
    """Tell for each interval between sorted positions whether a span [start, stop) touches it."""
    starts, stops = np.sort(spans, axis=0).T
    begun = np.searchsorted(starts, positions[1:], "right")
    return begun > np.searchsorted(stops, positions[:-1], "right")


def count_within(samples: Array, reach: float) -> Array:
    """Count for each of the sorted samples those at most `reach` from it, itself included."""
    return samples.searchsorted(samples + reach, "right") - samples.searchsorted(samples - reach)


def match(reference: Array, found: Array, tolerance: float) -> Array:
    """Return for each found position the index of its reference beat, or -1.

    Both arrays are sorted, and in samples. Pairs are one to one and at most `tolerance` samples
    apart. The closest pairs are made first.
    """
    first = np.searchsorted(reference, found - tolerance, "left")
    counts = np.searchsorted(reference, found + tolerance, "right") - first
    rows = np.repeat(np.arange(len(found)), counts)
    columns = np.arange(counts.sum()) + np.repeat(first - (counts.cumsum() - counts), counts)
    order = np.argsort(np.abs(found[rows] - reference[columns]), kind="stable")
    partner, taken = [-1] * len(found), set()
    for row, column in zip(rows[order].tolist(), columns[order].tolist(), strict=True):
        if partner[row] < 0 and column not in taken:
            partner[row] = column
            taken.add(column)
    return np.array(partner, dtype=np.int64)
