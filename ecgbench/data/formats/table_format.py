"""What is known about a table of signals before its rows are read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

INVALID = ["", "-", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None"]
INVALID += ["!", "?", "--"]  # as small boards print while an electrode is off
_RATE = re.compile(
    r"sampl(?:e|ing)[ _]?(?:rate|frequency)(?:\W*hz)?\W*(\d+(?:\.\d+)?)\s*(k?)(?:hz|hertz|\W*$)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Format:
    """A table's columns, and how they are written. Columns are numbered from 0.

    Attributes
    ----------
    names : of the columns.
    delimiter, skip, comma : in text, what divides cells, the lines before the first row, and
        whether decimals have commas.
    units : the unit that the file states for a column, in lower case.
    rate : the sampling rate that it states, in Hz.
    calibrations : for a column of a known device, its units in a mV, and its value for 0 mV.
    ignored : the columns that are neither a lead nor a usable clock.
    """

    names: list[str]
    delimiter: str = ","
    skip: int = 0
    comma: bool = False
    units: dict[int, str] = field(default_factory=dict)
    rate: float | None = None
    calibrations: dict[int, tuple[float, float]] = field(default_factory=dict)
    ignored: frozenset[int] = frozenset()


def snap_rate(rate: float, precision: float) -> float:
    """A measured rate, as a whole number where that is within its relative `precision`."""
    return float(round(rate) if abs(rate - round(rate)) <= rate * precision else round(rate, 4))


def stated_rate(title_lines: Iterable[str]) -> float | None:
    """Return the rate in Hz from a line such as "Sample Rate = 250 Hz"."""
    found = next(filter(None, map(_RATE.search, title_lines)), None)
    return found and float(found[1]) * (1000 if found[2] else 1)
