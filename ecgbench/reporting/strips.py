"""Short stretches of ECG around beats, and the choice of a class's typical and doubtful ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecgbench.beats.loading import LoadedRecord
from ecgbench.beats.signals import runs
from ecgbench.utils.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

_SECONDS = 4
_HEIGHTS = (2, 3, 4, 6, 10)  # mV
_OF_EACH_KIND = 2
_MOST_COMPARED = 300  # of a class's beats, for its usual shape
_SHAPE_SECONDS = 0.2  # on either side of a beat
_MOST_POINTS = 800


@dataclass(frozen=True)
class Strip:
    """The signal around one beat.

    Attributes
    ----------
    at : the beat's time in the recording, in seconds.
    lines : for each valid stretch, rows of seconds from the strip's start, and mV about its median.
    beats : the time in the strip and the label of each beat in it.
    """

    label: str
    typical: bool
    at: float
    probability: float | None
    lines: list[Array]
    beats: list[tuple[float, str]]
    seconds: int = _SECONDS

    def polylines(self, per_second: float, per_millivolt: float) -> list[str]:
        """Return the `points` of an SVG polyline for each of the lines, in whole units."""
        scaled = [np.rint(line * (per_second, per_millivolt)).astype(int) for line in self.lines]
        return [" ".join(f"{x},{y}" for x, y in line.tolist()) for line in scaled]


def choose_strips(
    record: LoadedRecord, table: "pd.DataFrame", labels: Sequence[str], classes: Array
) -> list[Strip]:
    """For each class, likely beats near its usual shape, and those with the lowest probability.

    Without probabilities that tell beats apart, the doubtful ones are the farthest from that shape.
    """
    samples, strips = table["sample"].to_numpy(), []
    for k, label in enumerate(labels):
        rows = np.flatnonzero(classes == k)
        if not len(rows):
            continue
        chances = table[f"p_{label}"].to_numpy() if f"p_{label}" in table else None
        if chances is not None and np.isnan(chances[rows]).any():  # as paced beats have none
            chances = None
        likelier, doubtful = rows, None
        if chances is not None and np.ptp(chances[rows]):
            doubtful = rows[chances[rows].argsort(kind="stable")]
            likelier = np.sort(doubtful[len(rows) // 2 :])
        compared = likelier[:: len(likelier) // _MOST_COMPARED + 1]
        nearest = compared[_oddness(record, samples[compared]).argsort(kind="stable")]
        doubtful = nearest[::-1] if doubtful is None else doubtful
        typical = nearest[: min(_OF_EACH_KIND, (len(rows) + 1) // 2)]
        doubtful = doubtful[~np.isin(doubtful, typical)][:_OF_EACH_KIND]
        for row in (*typical, *doubtful):
            lines, beats = around(record, samples, int(samples[row]))
            strips.append(
                Strip(
                    label,
                    typical=row in typical,
                    at=samples[row] / record.rate,
                    probability=None if chances is None else float(chances[row]),
                    lines=lines,
                    beats=[(time, labels[classes[beat]]) for time, beat in beats],
                )
            )
    return strips


def height_for(strips: Sequence[Strip]) -> int:
    """A height in mV that holds nearly all of the strips."""
    peaks = [np.abs(line[:, 1]).max() for strip in strips for line in strip.lines]
    needed = 2 * np.percentile(peaks or [0], 90)
    return next((height for height in _HEIGHTS if height >= needed), _HEIGHTS[-1])


def _oddness(record: LoadedRecord, samples: Array) -> Array:
    """Each beat's distance from the median of their shapes."""
    reach = max(round(_SHAPE_SECONDS * record.rate), 1)
    shapes = np.array([record.excerpt(at - reach, at + reach) for at in samples.tolist()])
    whole = ~np.isnan(shapes).any(axis=1)
    if not whole.any():
        return np.zeros(len(samples))
    shapes -= shapes.mean(axis=1, keepdims=True)
    distances = np.linalg.norm(shapes - np.median(shapes[whole], axis=0), axis=1)
    return np.where(whole, distances, np.inf)


def around(
    record: LoadedRecord, samples: Array, at: int, seconds: int = _SECONDS
) -> tuple[list[Array], list[tuple[float, int]]]:
    """The lines of the strip around a sample, and the time and place of the `samples` in it."""
    reach = round(seconds / 2 * record.rate)
    start, stop = at - reach, at + reach
    signal = record.excerpt(start, stop)
    # Thinned by keeping each group's extremes, so that no peak is lost.
    size = max(2 * len(signal) * _SECONDS // (seconds * _MOST_POINTS), 1)
    groups = signal[: len(signal) // size * size].reshape(-1, size)
    firsts = size * np.arange(len(groups))
    kept = np.unique(np.r_[firsts + groups.argmin(axis=1), firsts + groups.argmax(axis=1)])
    centre = 0 if np.isnan(signal).all() else np.nanmedian(signal)
    points = np.column_stack([kept / record.rate, signal[kept] - centre])
    lines = [points[first:last] for first, last in runs(~np.isnan(points[:, 1]))]
    inside = range(*samples.searchsorted([start, stop]))
    return lines, [((samples[beat] - start) / record.rate, beat) for beat in inside]
