"""The signal table of a record in text form."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ecgbench.arrays import Array
from ecgbench.data.record import (
    MAX_SIGNAL_BYTES,
    MILLIVOLTS,
    ReadOptions,
    choose_lead,
    damaged,
)
from ecgbench.data.tables import (
    SPACES,
    Layout,
    encoding_of,
    find_header,
    plain_name,
    read_text,
    split_line,
)
from ecgbench.errors import EcgbenchError

ADC_ZERO, ADC_GAIN = 1024, 200
_COUNTERS = {"sample", "samples", "sampleno", "samplenumber", "sampleindex", "index", "n", ""}
_CLOCK = re.compile(r"(?:elapsed)?(?:time|t|)(s|sec|seconds|ms|)")
_UNIT = re.compile(r"(.+?)[ _(\[/]+(mv|uv|µv|μv|v|adu|adc)[)\]]?", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+−]?[\d.,:]*\d[\d.,:]*(e[-+]?\d+)?", re.IGNORECASE)
_INVALID = ["", "-", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None"]
_PRECUT_WIDTHS = (187, 188)


@dataclass(frozen=True)
class TextSignal:
    """A lead in mV, the number of its first sample, and the rate if a time column shows it."""

    signal: Array
    lead: str
    first: int
    rate: float | None


def refuse_precut(path: Path) -> None:
    """Refuse the popular table with one resampled beat a row."""
    lines = read_text(path, MAX_SIGNAL_BYTES, first=20_000).split("\n")[:3]
    if any(len(line.split(mark)) in _PRECUT_WIDTHS for line in lines for mark in ",;\t"):
        raise EcgbenchError(
            f"{path} holds pre-cut beats of 187 samples. It has no patient ids, so a patient's "
            "beats would be in both training and test, and the scores would say nothing about "
            "new patients. Use whole records, as in dataset=mitdb."
        )


def read_signal(path: Path, options: ReadOptions, rank: int) -> TextSignal:
    """Read one lead of a signal table."""
    layout, units, skip, comma = _layout(path)
    plain = [plain_name(name) for name in layout.names]
    counter = next((i for i, name in enumerate(plain) if name in _COUNTERS - {""}), None)
    if counter is None and not plain[0]:
        counter = 0
    clock = next((i for i, name in enumerate(plain) if name and _CLOCK.fullmatch(name)), None)
    frame = _read_rows(path, layout, skip, comma, anchored=counter is not None or clock is not None)
    leads = [i for i, name in enumerate(plain) if name not in _COUNTERS and i != clock]
    leads = [i for i in leads if not _is_remarks(frame[i])]
    if not leads:
        raise EcgbenchError(f"{path} has no lead column. Name one in its header, such as MLII.")
    named = {i: _UNIT.fullmatch(layout.names[i]) for i in leads}
    names = [match[1] if (match := named[i]) else layout.names[i] for i in leads]
    choice = choose_lead(path, names, options.lead, rank)
    column = leads[choice]
    first, rate = 0, None
    if counter is not None:
        numbers = _numbers(path, frame[counter], comma)
        _check_steps(path, frame[counter], numbers, 1.0, 0.0)
        first = int(numbers[0])
    elif clock is not None and len(frame) > 1:
        scale = 1e-3 if "ms" in (plain[clock][-2:], units.get(clock)) else 1.0
        seconds = _numbers(path, frame[clock], comma) * scale
        step = (seconds[-1] - seconds[0]) / (len(seconds) - 1)
        _check_steps(path, frame[clock], seconds, step, step / 2)
        rate = snap_rate(1 / step, 1e-3 / (seconds[-1] - seconds[0]))
    unit = match[2] if (match := named[column]) else units.get(column)
    values = _numbers(path, frame[column], comma)
    return TextSignal(_millivolts(path, values, options.units or unit), names[choice], first, rate)


def snap_rate(rate: float, precision: float) -> float:
    """A measured rate, as a whole number where that is within its relative `precision`."""
    return float(round(rate) if abs(rate - round(rate)) <= rate * precision else round(rate, 4))


def _layout(path: Path) -> tuple[Layout, dict[int, str], int, bool]:
    """The header, the units below it, the lines before the data, and if decimals are commas."""
    refuse_precut(path)
    lines = read_text(path, MAX_SIGNAL_BYTES, first=2**16).split("\n")

    def below(layout: Layout) -> list[tuple[int, list[str]]]:
        near = enumerate(lines[layout.line : layout.line + 20], layout.line)
        rows = [(number, split_line(line, layout.delimiter)) for number, line in near]
        return [(number, cells) for number, cells in rows if any(cells)]

    def has_units(cells: list[str]) -> bool:
        return any(cell.strip("()[]").lower() in {*MILLIVOLTS, "adu", "adc"} for cell in cells)

    def accept(layout: Layout) -> bool:
        rows = [cells for _, cells in below(layout)]
        if not rows or any(_NUMERIC.fullmatch(name) for name in layout.names):
            return False
        cells = rows[min(has_units(rows[0]), len(rows) - 1)]
        one_column = len(layout.names) == 1
        if one_column and (layout.delimiter != ";" or len(layout.names[0].split(",")) > 1):
            return False  # so that a lone column may have decimal commas
        fits = len(cells) >= len(layout.names) and not any(cells[len(layout.names) :])
        return fits and any(map(_NUMERIC.fullmatch, cells))

    layout = find_header(lines, accept)
    if layout is None:
        raise EcgbenchError(
            f"{path} has no header line with rows of numbers below it. It needs both, under "
            "column names such as: sample,MLII,V5"
        )
    number, cells = below(layout)[0]
    units = {i: c.strip("()[]").lower() for i, c in enumerate(cells)} if has_units(cells) else {}
    skip = number + 1 if units else number
    comma = layout.delimiter != "," and any("," in line for line in lines[skip:])
    return layout, units, skip, comma


def _read_rows(path: Path, layout: Layout, skip: int, comma: bool, anchored: bool) -> pd.DataFrame:
    """The rows, indexed by line number. `anchored` rows carry their own sample or time."""
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        for _ in range(skip):
            file.readline()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of mixed types, which _numbers reports
                frame = pd.read_csv(
                    file,
                    sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
                    names=range(len(layout.names) + 1),
                    index_col=False,
                    decimal="," if comma else ".",
                    skipinitialspace=True,
                    skip_blank_lines=False,
                    na_values=_INVALID,
                    keep_default_na=False,
                )
        except (ValueError, OverflowError) as error:
            raise damaged(path, f"its rows do not parse ({str(error).strip()})") from None
    frame.index += skip + 1
    with path.open("rb") as file:
        file.seek(max(file.seek(0, 2) - 4, 0))
        ends_line = file.read().rstrip(b"\0\x1a")[-1:] in b"\r\n"
    if not ends_line and frame.iloc[-2:].count(axis=1).diff().iloc[-1] < 0:
        raise damaged(path, f"it ends in the middle of line {frame.index[-1]}")
    if len(surplus := frame.pop(len(layout.names)).dropna()):
        raise damaged(path, f"line {surplus.index[0]} has more cells than the header")
    filled = frame.notna().any(axis=1)
    if not filled.any():
        raise damaged(path, "it has no samples")
    last = filled[::-1].idxmax()
    if not anchored and not (inner := filled.loc[:last]).all():
        raise EcgbenchError(
            f"{path}, line {inner.idxmin()}: an empty row may be a lost sample or nothing. "
            "Add a 'sample' column that numbers the rows."
        )
    return frame[filled]


def _is_remarks(column: pd.Series) -> bool:
    """Whether a column starts with text alone. One with a few bad numbers is still a lead."""
    if column.dtype.kind in "iuf":
        return False
    return not any(re.search(r"^\W*\d", str(cell)) for cell in column.dropna()[:1000])


def _numbers(path: Path, column: pd.Series, comma: bool) -> Array:
    if column.dtype.kind not in "iuf":
        text = column.astype("string").str.strip().str.strip("'").str.replace("−", "-")
        text = text.mask(text.isin(_INVALID))
        if comma:
            text = text.str.replace(".", "?").str.replace(",", ".")
        numbers = pd.to_numeric(text, errors="coerce")
        if (bad := numbers.isna() & text.notna()).any():
            raise EcgbenchError(
                f"{path}, line {bad.idxmax()}: '{str(column[bad.idxmax()])[:40]}' is not a number. "
                "Write plain numbers, with one kind of decimal mark and no thousands separator."
            )
        column = numbers
    values = column.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _check_steps(path: Path, column: pd.Series, values: Array, step: float, slack: float) -> None:
    wrong = np.r_[np.isnan(values[0]), ~(np.abs(np.diff(values) - step) <= slack)]
    if wrong.any() or not step > 0 or abs(values[0]) > 1e15:
        line = column.index[wrong.argmax()]
        raise EcgbenchError(
            f"{path}, line {line}: '{column[line]}' does not follow the row before it. Rows are "
            "missing, repeated or out of order, or numbers have thousands separators. Save one "
            "row a sample, with empty cells for lost samples."
        )


def _millivolts(path: Path, values: Array, unit: str | None) -> Array:
    valid = values[~np.isnan(values)]
    if unit is None and len(valid):
        whole = (valid == np.rint(valid)).all()
        low, middle, high = np.percentile(valid, [0.5, 50, 99.5])
        if whole and valid.min() >= 0 and valid.max() < 2 * ADC_ZERO and 600 < middle < 1400:
            unit = "adc"
        elif low == high or (not whole and 0.05 < high - low < 30 and abs(middle) < 30):
            unit = "mV"
        else:
            raise EcgbenchError(
                f"{path}: values from {low:g} to {high:g} are neither mV nor MIT-BIH's ADC units. "
                "State the unit: records.units=mV, uV, V or adc."
            )
    scale = MILLIVOLTS.get((unit or "mV").lower())
    return values * scale if scale else (values - ADC_ZERO) / ADC_GAIN
