"""What a feature block sees."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ecgbench.arrays import Array

RATE = 360


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats of one record, without their labels.

    Attributes
    ----------
    signal : the filtered lead in mV at `rate` Hz, free of NaN and read-only.
    marks : every position between which RR intervals run, in samples, jitter included.
    index : the places in `marks` of the beats to describe, one for each row of features.
    """

    signal: Array
    marks: Array
    index: Array
    _second: Callable[[], Array] | None = None
    rate: ClassVar[int] = RATE

    def __len__(self) -> int:
        return len(self.index)

    @property
    def positions(self) -> Array:
        """The R-peak position of each beat, in samples."""
        return self.marks[self.index]

    def windows(self, before: int, after: int) -> Array:
        """The samples in [position - before, position + after) of each beat, as rows.

        The signal's first and last value repeat beyond its ends.
        """
        places = self.positions[:, None] + np.arange(-before, after)
        return self.signal.take(places, mode="clip")

    def intervals(self) -> tuple[Array, Array]:
        """The previous and next RR interval of each of the `marks`, in seconds.

        Select a row for each beat with `[beats.index]`. The first and last mark copy their one
        interval. Intervals are at least one sample, as jitter can swap neighbours.
        """
        gaps = np.maximum(np.abs(np.diff(self.marks)), 1) / RATE
        return np.concatenate([gaps[:1], gaps]), np.concatenate([gaps, gaps[-1:]])

    def second_lead(self) -> "Beats":
        """The same beats on the record's second lead."""
        if self._second is None:
            raise ValueError("these beats have no second lead")
        return replace(self, signal=self._second(), _second=None)
