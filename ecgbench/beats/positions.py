"""Beat positions, and how two sets of them match."""

from dataclasses import dataclass

import numpy as np

from ecgbench.arrays import Array

MATCH_SECONDS = 0.15
FEWEST_BEATS = 3  # with fewer, a record has no rhythm to describe


@dataclass(frozen=True)
class Positions:
    """Where a record's beats are taken to be, in its own samples.

    Attributes
    ----------
    marks, index, gaps : as in `Beats`. The marks are sorted.
    errors : what is added to each mark at 360 Hz, before any alignment.
    """

    marks: Array
    index: Array
    gaps: Array
    errors: Array | None = None

    @property
    def samples(self) -> Array:
        """The position of each beat to describe."""
        return self.marks[self.index]


def within(samples: Array, spans: Array) -> Array:
    """Whether each sample is in any of the spans [start, stop), which may overlap."""
    if not len(spans):
        return np.zeros(len(samples), bool)
    starts, stops = np.sort(spans, axis=0).T
    return np.searchsorted(starts, samples, "right") > np.searchsorted(stops, samples, "right")


def across(positions: Array, spans: Array) -> Array:
    """Whether any of the spans [start, stop) touches each pair of consecutive sorted positions."""
    starts, stops = np.sort(spans, axis=0).T
    begun = np.searchsorted(starts, positions[1:], "right")
    return begun > np.searchsorted(stops, positions[:-1], "right")


def match(reference: Array, found: Array, tolerance: float) -> Array:
    """For each found position, the index of its reference beat, or -1.

    Both are sorted. Pairs are one to one, at most `tolerance` apart, and the closest go first.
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
