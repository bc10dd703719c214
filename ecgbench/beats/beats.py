"""The input of a feature block."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ecgbench.errors import NoSecondLeadError
from ecgbench.utils.arrays import Array, windows_at

RATE = 360
# The longest true pause in MIT-BIH, in record 232, lasts 5.9 s. A longer silence is a gap.
LONGEST_INTERVAL_SECONDS = 6
_FALLBACK_SECONDS = 1.0  # for a record without a single true interval


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats of one record, without their labels.

    Attributes
    ----------
    signal
        The filtered lead in mV at `rate` Hz. It is read-only, and has no NaN. Its shape is
        (samples,).
    marks
        Every position between which RR intervals run, in samples, with its jitter. Its shape is
        (marks,).
    index
        The indices of the marks for which a block must return a row of features. Its shape is
        (beats,).
    gaps
        Whether beats may be hidden between each mark and the next: by invalid or flat signal, or by
        flutter. It may be None if there is no such place. Its shape is (marks - 1,).
    """

    signal: Array
    marks: Array
    index: Array
    _second: Callable[[], Array] | None = None
    gaps: Array | None = None
    rate: ClassVar[int] = RATE

    def __len__(self) -> int:
        return len(self.index)

    @property
    def positions(self) -> Array:
        """The R-peak position of each beat, in samples."""
        return self.marks[self.index]

    def windows(self, before: int, after: int) -> Array:
        """Return the signal around each beat, in mV, with the shape (beats, before + after).

        The signal's first and last value repeat beyond its ends.
        """
        return windows_at(self.signal, self.positions, -before, after)

    def intervals(self) -> tuple[Array, Array]:
        """Return the previous and the next RR interval of each mark, in seconds, as (marks,) each.

        Select a row for each beat with `[beats.index]`. A gap, or a silence of over six seconds,
        is no interval. A mark beside one copies its other interval, as the first and last mark
        do, and a mark between two takes the record's median. Intervals are at least one sample,
        as jitter can swap neighbours.
        """
        seconds = np.maximum(np.abs(np.diff(self.marks)), 1) / RATE
        broken = seconds > LONGEST_INTERVAL_SECONDS
        if self.gaps is not None:
            broken |= self.gaps
        if len(seconds) and not broken.any():  # the usual case, at a third of the cost
            return np.concatenate([seconds[:1], seconds]), np.concatenate([seconds, seconds[-1:]])
        seconds[broken] = np.nan
        padded = np.concatenate([[np.nan], seconds, [np.nan]])
        previous, following = padded[:-1].copy(), padded[1:].copy()
        beside = np.flatnonzero(np.isnan(previous + following))
        other = np.fmax(previous[beside], following[beside])
        if (alone := np.isnan(other)).any():
            other[alone] = _FALLBACK_SECONDS if broken.all() else np.nanmedian(seconds)
        previous[beside] = following[beside] = other
        return previous, following

    def second_lead(self) -> "Beats":
        """Return the same beats on the record's second lead."""
        if self._second is None:
            raise ValueError("these beats have no second lead")
        return replace(self, signal=self._second(), _second=None)

    def leads(self) -> list["Beats"]:
        """Return a list of these beats, and of the same on the second lead if there is one."""
        try:
            return [self] if self._second is None else [self, self.second_lead()]
        except NoSecondLeadError:
            return [self]
