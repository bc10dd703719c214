"""The columns of a signal table that count its rows or tell their time."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ecgbench.data.formats.table_format import INVALID, snap_rate
from ecgbench.data.formats.tables import plain_name
from ecgbench.data.limits import RATES
from ecgbench.errors import EcgbenchError
from ecgbench.utils.arrays import Array

COUNTER = re.compile(r"samples?|sample(no|number|index|interval)|index|n")
ROW_LABEL = re.compile(r"|unnamed\d+|level\d")  # as pandas saves an index
CLOCK = re.compile(r".*(time|elapsed).*|date|(t|milli|micro|nano)?(s|secs?|seconds)|t|t?[muμn]s")
# How the name of a clock ends, and the seconds in that unit. The first that matches counts.
_UNITS = (
    (r"(min|mins|minutes)$", 60),
    (r"(hr|hrs|hours)$", 3600),
    (r"(ms|msec|millis|milliseconds)$", 1e-3),
    (r"([uμµ]s|microseconds)$", 1e-6),
    (r"(ns|nanoseconds)$", 1e-9),
)
_UNIX_TIMES = (1e9, 4e9)  # seconds, from 2001 to 2096
_DAY = 86400
# As in 1:02.500, in pandas' 0 days 00:01:02.5, and in WFDB's 08:01:02.500 31/12/1999.
_CLOCK_TIME = r"^(?:(\d+) days? )?(?:(\d+):)?(\d+):(\d+\.?\d*)(?: \d\d/\d\d/\d{4})?$"
_LONGEST_STEP = 2.5  # times the usual one; rounding alone can double a step
_MOST_LOST = 2_000_000  # samples, unless the table has more rows than that
_ROUNDING_SECONDS = 1e-3  # times are seldom saved more finely
_FEWEST_ROUNDED = 5  # steps that differ from the usual one, for their spacing to show rounding
_START_UP_ROWS = 20
_DATE = r"\d{4}([-/])\d\d\1\d\d[ T]\d\d:"  # with the year first, which leaves no doubt


class Axis:
    """A column that must rise evenly except where rows were lost, read a chunk at a time.

    A counter's `step` is 1. A clock's is measured, and it may be rounded to coarser than that.

    Attributes
    ----------
    step, slack : the usual rise from one row to the next, and by how much a rise may differ.
    resolution : the smallest rise of a clock that is too coarse to rise evenly, or else 0.
    first, last : the values of the first row, and of the last one so far.
    rows, lost : the samples so far, and how many of those have no row.
    """

    def __init__(self, path: Path, name: str, comma: bool, step: float | None = None) -> None:
        self.path, self.name, self.comma = path, name, comma
        self.step, self.slack, self.resolution = step, 0.0, 0.0
        self.first = self.last = np.nan
        self.rows = self.lost = 0

    def missing_before(self, column: pd.Series) -> Array:
        """Take the next rows, and return how many samples were lost before each.

        Rows that do not follow the ones before are refused.
        """
        values = _values(self.path, column, self.comma, self.last)
        steps = np.diff(values, prepend=self.last)
        stepped = slice(None)
        if self.rows == 0:
            self.first = values[0]
            stepped = slice(1, None)  # the table's first row has no step before it
        if self.step is None and len(steps[stepped]):
            self._measure(np.nan_to_num(steps[stepped]))

        is_wrong, missing = np.isnan(values), np.zeros(len(values))
        if self.step is not None:
            is_wrong[stepped] |= ~self._rises_enough(steps[stepped], self.step)
            missing[stepped] = self._samples_skipped(steps[stepped], self.step)
            rows_read = self.rows - self.lost + len(values)
            is_wrong |= self.lost + missing.cumsum() > max(_MOST_LOST, rows_read)
        if is_wrong.any():
            raise self._out_of_order(column, line=column.index[is_wrong.argmax()])

        self.last = values[-1]
        self.lost += int(missing.sum())
        self.rows += len(values) + int(missing.sum())
        return missing.astype(np.int64)

    def start_up_rows(self, column: pd.Series) -> int:
        """Return how many of a clock's first rows come before it runs evenly.

        A board that has just been reset may print a few rows of old or garbled data. This measures
        the step, so read the rows with another `Axis`.
        """
        steps = np.diff(_values(self.path, column, self.comma))
        if len(steps) < 10 * _START_UP_ROWS:
            return 0
        self._measure(np.nan_to_num(steps[_START_UP_ROWS:]))
        is_wrong = ~self._rises_enough(steps[:_START_UP_ROWS], self.step or 0)
        if not is_wrong[0]:
            return 0
        return int(np.flatnonzero(is_wrong)[-1]) + 2  # both rows of the last wrong step

    def _rises_enough(self, steps: Array, usual: float) -> Array:
        """Tell which steps are about a sample or more. A coarse clock may stand still for a row."""
        return (steps >= max(usual - self.slack, 0)) & (usual > 0)

    def _samples_skipped(self, steps: Array, usual: float) -> Array:
        """Return how many samples each step passes over."""
        excess = (steps - max(usual, self.resolution)) / (usual or 1)
        return np.where(steps > usual + self.slack, np.rint(excess), 0)

    def _out_of_order(self, column: pd.Series, line: int) -> EcgbenchError:
        return EcgbenchError(
            f"{self.path}, line {line}: {_quoted(column[line])} does not follow the row before "
            f"it, in the column '{self.name}'. Rows are repeated or out of order, most are "
            "missing, or numbers have thousands separators. Save one row a sample. If the rows "
            "are right, remove the column."
        )

    def _measure(self, steps: Array) -> None:
        """Find a clock's step, from those of its steps that cross no lost rows."""
        usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
        if (steps == 0).mean() > 0.05 or _is_rounded(steps, usual):
            self.resolution = usual
        rough = float(steps[steps <= _LONGEST_STEP * usual].mean())
        self.step = float(steps[steps <= rough + max(abs(rough) / 2, self.resolution)].mean())
        self.slack = max(self.step / 2, 1.01 * self.resolution)  # with room for rounding errors

    def rate(self, unit: str) -> float | None:
        """The rate that a clock shows. With no `unit` that says otherwise, it is in seconds."""
        scale = seconds_per(unit, self.first)
        seconds = (self.last - self.first) * scale
        if not seconds > 0:
            return None
        precision = max(_ROUNDING_SECONDS, self.resolution * scale) / seconds
        rate = snap_rate((self.rows - 1) / seconds, precision)
        return rate if RATES[0] <= rate <= RATES[1] else None


def _is_rounded(steps: Array, tick: float) -> bool:
    """Tell whether steps of none or of two ticks come from rounding, and not from lost rows.

    Rounding spreads them so evenly that the clock stays within one tick of a straight line. Each
    real gap may add another tick to that.
    """
    if not tick > 0:
        return False
    ticks = np.rint(steps / tick)
    is_short = (ticks >= 0) & (ticks <= 2)
    n_odd, n_gaps = np.count_nonzero(ticks[is_short] != 1), np.count_nonzero(~is_short)
    if n_odd < _FEWEST_ROUNDED * (1 + n_gaps) or np.abs(steps / tick - ticks).max() > 0.1:
        return False
    drift = np.cumsum(ticks[is_short] - ticks[is_short].mean())
    return bool(np.ptp(drift) < min(2 + n_gaps, 0.25 * n_odd**0.5 + 1))


def seconds_per(unit: str, first: float) -> float:
    """The seconds in a clock's unit. Its name tells that, or the size of its `first` Unix time."""
    for pattern, seconds in _UNITS:
        if re.search(pattern, unit):
            return seconds
    for seconds in (1e-3, 1e-6, 1e-9):
        if _UNIX_TIMES[0] < first * seconds < _UNIX_TIMES[1]:
            return seconds
    return 1.0


def seconds_in(path: Path, column: pd.Series, name: str) -> Array:
    """A column of times as seconds. It is indexed by line."""
    if column.empty:
        return np.zeros(0)
    values = _values(path, column, any("," in cell for cell in column))
    if np.isnan(values).any():
        line = column.index[np.isnan(values).argmax()]
        raise EcgbenchError(
            f"{path}, line {line}: '{column[line][:40]}' is not a time. Write seconds, h:mm:ss.sss "
            "or an ISO date and time, alike in every row."
        )
    return values if is_clock_time(column) else values * seconds_per(plain_name(name), values[0])


def _values(path: Path, column: pd.Series, comma: bool, before: float = np.nan) -> Array:
    """Numbers as they are, and clock times in seconds. Those go on past midnight, from `before`."""
    if not is_clock_time(column):
        return to_numbers(path, column, comma)
    text = column.astype("string").str.strip("'[] ").str.replace(",", ".")
    if not re.match(_CLOCK_TIME, str(text.iloc[0])):
        dates = pd.to_datetime(
            text.str.replace("/", "-"), format="ISO8601", errors="coerce", utc=True
        )
        return (dates - pd.Timestamp("2000", tz="UTC")).dt.total_seconds().to_numpy()
    fields = text.str.extract(_CLOCK_TIME, re.ASCII).astype(float).fillna({0: 0, 1: 0})
    seconds = fields.to_numpy() @ np.array([_DAY, 3600, 60, 1])
    steps = np.nan_to_num(np.diff(seconds, prepend=before))
    days = np.rint(-steps / _DAY).clip(0)
    return seconds + _DAY * np.cumsum(days * (np.abs(steps + days * _DAY) < 60))


def is_clock_time(column: pd.Series) -> bool:
    """Whether a column holds times such as 1:02.500, or 2020-01-01 08:00:00.004."""
    first = str(column.iloc[0]).strip("'[] ").replace(",", ".")
    return bool(re.match(_CLOCK_TIME, first) or re.match(_DATE, first))


def _quoted(cell: object) -> str:
    """Quote a cell for an error, unless it could be a person's name or date of birth."""
    is_private = re.search(r"[^\W\d]{2}|^\W*\d+([-/.])\d+\1\d+\W*$", str(cell))
    return "the cell" if is_private else f"'{str(cell)[:40]}'"


def to_numbers(path: Path, column: pd.Series, comma: bool) -> Array:
    """A column as numbers, NaN where invalid. With `comma`, that is the decimal mark."""
    if column.dtype.kind not in "iuf":
        text = column.astype("string").str.strip().str.strip("'").str.replace("−", "-")
        text = text.mask(text.isin(INVALID))
        if comma:
            text = text.str.replace(".", "?").str.replace(",", ".")
        numbers = pd.to_numeric(text, errors="coerce")
        if (bad := numbers.isna() & text.notna()).any():
            raise EcgbenchError(
                f"{path}, line {bad.idxmax()}: {_quoted(column[bad.idxmax()])} is not a number. "
                "Write plain numbers, with one kind of decimal mark and no thousands separator."
            )
        column = numbers
    values = column.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)
