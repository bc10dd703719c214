"""One lead of a table of signals, which is text or a file of arrays."""

import itertools
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgbench.data.formats.annotations import is_same_rate
from ecgbench.data.formats.array_files import open_array_file
from ecgbench.data.formats.lead_names import MILLIVOLTS, choose_lead, is_ecg_name
from ecgbench.data.formats.table_clocks import (
    CLOCK,
    COUNTER,
    ROW_LABEL,
    Axis,
    is_clock_time,
    seconds_per,
    to_numbers,
)
from ecgbench.data.formats.table_format import INVALID, Format
from ecgbench.data.formats.table_layout import NUMERIC, format_of
from ecgbench.data.formats.tables import SPACES, encoding_of, plain_name
from ecgbench.data.limits import damaged, unreadable
from ecgbench.data.record import ReadOptions
from ecgbench.data.record_files import TEXT
from ecgbench.data.samples import CHUNK_SAMPLES, Samples, gather, in_chunks, with_gaps
from ecgbench.errors import EcgbenchError
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning

MITDB_ZERO, MITDB_GAIN = 1024, 200
_UNIT = re.compile(rf"(.+?)[ _(\[/]+({'|'.join(MILLIVOLTS)}|adu|adc)[)\]]?", re.IGNORECASE)
_SPLIT_UNIT = re.compile(r"(?<=[ _(\[/])([muµμn]|milli|micro)[ _](v|volts?)\b", re.IGNORECASE)
_ROWS_COMPARED = 20  # with the last, which is cut short if it has fewer cells than any of them
_LARGEST_SAMPLE_NUMBER = 1e15
_FEWEST_RISING = 200  # rows; no ECG rises for so long without a fall
_MOST_STRAY_ROWS = 3  # without a number, at the end of a table
_USUAL_MILLIVOLTS = 1.5  # from the lowest to the highest values of an ECG


@dataclass(frozen=True)
class TableSignal:
    """One lead of a table, in mV.

    Attributes
    ----------
    first : the number that the table gives its first sample.
    start : that sample's time in seconds, if the table has a clock.
    rate : the sampling rate in Hz, if the table shows or states it.
    has_unnumbered_gaps : whether the clock shows lost rows that no counter shows.
    mitdb_gain : whether the values were taken for MIT-BIH's ADC units without being told.
    """

    signal: Samples
    lead: str
    first: int
    start: float | None
    rate: float | None
    has_unnumbered_gaps: bool
    mitdb_gain: bool
    notes: list[Note]


class _Columns(NamedTuple):
    """The numbers of a table's columns, by what they hold. It may lack a counter or a clock."""

    leads: list[int]
    counter: int | None
    clock: int | None


class _Values(NamedTuple):
    """A lead's values as the file has them, and the counter and the clock that were beside them."""

    values: Samples
    counter: Axis | None
    clock: Axis | None


def read_signal(path: Path, options: ReadOptions, lead_number: int) -> TableSignal:
    """Read one lead of a signal table."""
    notes: list[Note] = []
    table_format, rows = _open_table(path, options, notes)
    first_rows = next(rows)
    columns = _classify_columns(path, table_format, first_rows, options)
    names_and_units = [_name_and_unit(table_format, column) for column in columns.leads]
    choice = choose_lead(path, [name for name, _ in names_and_units], options, lead_number)
    column, (name, unit) = columns.leads[choice], names_and_units[choice]

    all_rows = itertools.chain([first_rows], rows)
    start_up = _start_up_rows(path, table_format, first_rows, columns)
    values, counter, clock = _read_values(path, table_format, all_rows, columns, column, start_up)
    first_sample = _first_sample(path, counter)
    start, measured_rate = _start_and_rate(table_format, first_rows, columns, clock)
    if start_up:
        notes.append(Note(f"the first {start_up} rows are not read, as their times do not rise"))
        start = start - start_up / measured_rate if start is not None and measured_rate else start
    of_the_device = table_format.calibrations.get(column)
    gain, zero = _stated_calibration(unit, of_the_device, options) or _likely_calibration(
        path, values, unit, options, notes
    )
    lost_by_number = counter.lost if counter else 0
    lost_by_time = clock.lost if clock else 0
    notes += _notes(unit, gain, max(lost_by_number, lost_by_time), table_format, measured_rate)
    return TableSignal(
        signal=gather((chunk - zero) / gain for chunk in in_chunks(values)),
        lead=name,
        first=first_sample,
        start=start,
        rate=measured_rate or table_format.rate,
        has_unnumbered_gaps=lost_by_time > lost_by_number,
        mitdb_gain=options.gain is None and gain == MITDB_GAIN,
        notes=notes,
    )


def _open_table(
    path: Path, options: ReadOptions, notes: list[Note]
) -> tuple[Format, Iterator[pd.DataFrame]]:
    """Return a table's format, and its rows in chunks. Reading them may add to the `notes`."""
    if path.suffix.lower() not in TEXT:
        return open_array_file(path)
    table_format = format_of(path)
    counters, clocks = _named_as_axes(table_format, options)
    return table_format, _read_rows(path, table_format, bool(counters or clocks), notes)


def _named_as_axes(table_format: Format, options: ReadOptions) -> tuple[list[int], list[int]]:
    """Return the columns whose names say that they count the rows, and those that tell the time."""
    counters, clocks = [], []
    for column, name in enumerate(map(plain_name, table_format.names)):
        if column in table_format.ignored or name in _asked_leads(options):
            continue
        if COUNTER.fullmatch(name):
            counters.append(column)
        if CLOCK.fullmatch(name):
            clocks.append(column)
    # The index that pandas saves comes last, as a named counter is more likely to be right.
    if ROW_LABEL.fullmatch(plain_name(table_format.names[0])) and 0 not in table_format.ignored:
        counters.append(0)
    return counters, clocks


def _asked_leads(options: ReadOptions) -> list[str]:
    return [plain_name(name) for name in (options.lead, options.second_lead) if name]


def _classify_columns(
    path: Path, table_format: Format, first_rows: pd.DataFrame, options: ReadOptions
) -> _Columns:
    """Tell the leads from the counter, the clock and any remarks, by their names and cells."""
    counters, clocks = _named_as_axes(table_format, options)
    if 0 in counters and is_clock_time(first_rows[0]):  # pandas' index of times has no name
        counters.remove(0)
        clocks.append(0)

    leads = []
    for column, name in enumerate(table_format.names):
        is_axis = column in (*counters, *clocks) or ROW_LABEL.fullmatch(plain_name(name))
        is_asked_for = plain_name(name) in _asked_leads(options)
        is_ignored = column in table_format.ignored and not is_asked_for
        if not is_axis and not is_ignored and _is_signal(first_rows[column], name):
            leads.append(column)
    if not leads:  # a column such as "Sample" may hold the samples, and then it does not count up
        leads = [column for column in counters if not _counts_up(first_rows[column])]
        counters = [column for column in counters if column not in leads]
    if not leads:
        raise EcgbenchError(
            f"{path} has no lead column: {', '.join(table_format.names)} are taken for times, row "
            "numbers or remarks. If one is the lead, name it with records.lead."
        )
    readable_clocks = (column for column in clocks if _is_time(first_rows[column]))
    return _Columns(leads, next(iter(counters), None), next(readable_clocks, None))


def _name_and_unit(table_format: Format, column: int) -> tuple[str, str | None]:
    """Split a heading such as "II (mV)". Without a unit there, the file may state one below it."""
    heading = table_format.names[column]
    with_unit = _UNIT.fullmatch(_SPLIT_UNIT.sub(r"\1\2", heading))
    if with_unit:
        return with_unit[1], with_unit[2]
    return heading, table_format.units.get(column)


def _start_up_rows(
    path: Path, table_format: Format, first_rows: pd.DataFrame, columns: _Columns
) -> int:
    """Return how many rows come before the clock runs evenly. With a counter, none do."""
    if columns.clock is None or columns.counter is not None:
        return 0
    clock = Axis(path, table_format.names[columns.clock], table_format.comma)
    return clock.start_up_rows(first_rows[columns.clock])


def _read_values(
    path: Path,
    table_format: Format,
    rows: Iterable[pd.DataFrame],
    columns: _Columns,
    lead: int,
    start_up: int,
) -> _Values:
    """Read the column `lead`. Samples that the counter or the clock shows to be lost become NaN.

    So do the first `start_up` rows, which keeps the numbers of the others.
    """
    names, comma = table_format.names, table_format.comma
    counter = clock = None
    axes = {}
    if columns.counter is not None:
        counter = axes[columns.counter] = Axis(path, names[columns.counter], comma, step=1)
    if columns.clock is not None:
        clock = axes[columns.clock] = Axis(path, names[columns.clock], comma)

    def chunks() -> Iterator[Array]:
        yield np.full(start_up, np.nan)
        for number, whole in enumerate(rows):
            frame = whole.iloc[start_up:] if number == 0 else whole
            lost_before = np.zeros(len(frame), np.int64)
            for column, axis in axes.items():
                lost_before = np.maximum(lost_before, axis.missing_before(frame[column]))
            yield from with_gaps(to_numbers(path, frame[lead], comma), lost_before)

    return _Values(gather(chunks()), counter, clock)


def _first_sample(path: Path, counter: Axis | None) -> int:
    """Return the number that the table gives its first sample."""
    if counter is None:
        return 0
    if abs(counter.first) > _LARGEST_SAMPLE_NUMBER:
        raise unreadable(path, f"its rows are numbered from {counter.first:g}")
    return int(counter.first)


def _start_and_rate(
    table_format: Format, first_rows: pd.DataFrame, columns: _Columns, clock: Axis | None
) -> tuple[float | None, float | None]:
    """Return the first sample's time in seconds and the rate in Hz, if a clock shows them."""
    if clock is None or columns.clock is None:
        return None, None
    unit = table_format.units.get(columns.clock) or plain_name(clock.name)
    if is_clock_time(first_rows[columns.clock]):  # such times have been read as seconds
        unit = ""
    return clock.first * seconds_per(unit, clock.first), clock.rate(unit)


def _notes(
    unit: str | None, gain: float, lost: int, table_format: Format, measured_rate: float | None
) -> list[Note]:
    notes, stated_rate = [], table_format.rate
    if unit and unit.lower() in MILLIVOLTS and gain != 1 / MILLIVOLTS[unit.lower()]:
        notes.append(warning(f"the header says {unit}, and records.units or .gain overrides it"))
    if lost:
        notes.append(Note(f"{lost:,} samples have no row, and are taken as lost"))
    if measured_rate and stated_rate and not is_same_rate(measured_rate, stated_rate):
        text = f"the file states {stated_rate:g} Hz, but its times show {measured_rate:g} Hz"
        notes.append(warning(text))
    return notes


def _read_rows(
    path: Path, table_format: Format, has_axis: bool, notes: list[Note]
) -> Iterator[pd.DataFrame]:
    """Yield chunks of the rows that are not empty, indexed by line number.

    An empty row between others is refused, unless a counter or a clock shows what it means.
    """
    first_empty_line, has_rows = None, False
    for frame in _whole_rows(path, table_format, notes):
        is_filled = frame.notna().any(axis=1)
        if first_empty_line is None and not is_filled.all():
            first_empty_line = is_filled.idxmin()
        filled = frame[is_filled]
        if filled.empty:
            continue
        if not has_axis and first_empty_line is not None and first_empty_line < filled.index[-1]:
            raise EcgbenchError(
                f"{path}, line {first_empty_line}: an empty row may be a lost sample or nothing. "
                "Add a 'sample' column that numbers the rows."
            )
        has_rows = True
        yield filled
    if not has_rows:
        raise unreadable(path, "it has no samples")


def _whole_rows(path: Path, table_format: Format, notes: list[Note]) -> Iterator[pd.DataFrame]:
    """Yield chunks of rows. Refuse a row with too many cells, and a last row that is cut short."""
    chunks = _parse(path, table_format)
    frame = next(chunks, None)
    while frame is not None:
        following = next(chunks, None)
        if following is None:
            whole = _without_footer(frame, notes)
            is_cut = (
                whole is frame and _last_row_is_short(frame) and not _ends_with_line_break(path)
            )
            if is_cut:
                raise damaged(path, f"it ends in the middle of line {frame.index[-1]}")
            frame = whole
        surplus = frame.pop(len(table_format.names)).dropna()
        if len(surplus):
            raise unreadable(path, f"line {surplus.index[0]} has more cells than the header")
        yield frame
        frame = following


def _without_footer(frame: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Drop the last few rows if they hold text or marks, but no sample, and add a note on that."""
    if frame.dtypes.iloc[0].kind in "iuf":  # every row begins with a number
        return frame
    filled = frame.dropna(how="all")
    strays = []
    for line in filled.index[:0:-1][:_MOST_STRAY_ROWS]:
        cells = [str(cell).strip() for cell in filled.loc[line].dropna()]
        is_sample = cells[0] and (NUMERIC.match(cells[0].strip("'")) or cells[0] in INVALID)
        if is_sample:
            break
        strays.append(line)
    # Rows that begin with text may be the rule, as with a column of remarks.
    if not strays or not NUMERIC.match(str(filled.loc[: strays[-1] - 1].iloc[-1, 0]).strip("' ")):
        return frame
    notes.append(Note(f"the text from line {strays[-1]} on is no sample, and is not read"))
    return frame.loc[: strays[-1] - 1].copy()


def _last_row_is_short(frame: pd.DataFrame) -> bool:
    """Tell whether the last row has fewer cells than each of the filled rows just above it."""
    cells = frame.iloc[-_ROWS_COMPARED:].count(axis=1)
    above = cells.iloc[:-1]
    return bool(cells.iloc[-1] < above[above > 0].min())


def _ends_with_line_break(path: Path) -> bool:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 4, 0))
        # UTF-16 puts a zero byte after a line break, and DOS its mark for the end of a file.
        return file.read().rstrip(b"\0\x1a")[-1:] in b"\r\n"


def _parse(path: Path, table_format: Format) -> Iterator[pd.DataFrame]:
    width = len(table_format.names) + 1  # one more, to catch a surplus cell
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        for _ in range(table_format.skip):
            file.readline()
        try:
            reader = pd.read_csv(
                file,
                sep=r"\s+" if table_format.delimiter == SPACES else table_format.delimiter,
                names=range(width),
                index_col=False,
                decimal="," if table_format.comma else ".",
                skipinitialspace=True,
                skip_blank_lines=False,
                na_values=INVALID if width > 2 else [""],  # or a lone "nan" would be an empty row
                keep_default_na=False,
                chunksize=max(CHUNK_SAMPLES // width, 2),
            )
            while True:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # of mixed types, which to_numbers reports
                    frame = next(reader, None)
                if frame is None:
                    return
                frame.index += table_format.skip + 1
                yield frame
        except (ValueError, OverflowError) as error:
            raise unreadable(path, f"its rows do not parse ({str(error).strip()})") from None


def _is_signal(column: pd.Series, name: str) -> bool:
    """False for remarks, and for a clock or counter under any name. A few bad cells may occur."""
    cells = column.dropna()
    if column.dtype.kind not in "iuf":
        return any(re.search(r"^\W*\d", str(c)) for c in cells[:1000]) and not is_clock_time(cells)
    rises = len(cells) >= _FEWEST_RISING and cells.is_monotonic_increasing and cells.nunique() > 2
    return is_ecg_name(name) or not (rises or cells.empty)


def _counts_up(column: pd.Series) -> bool:
    """Tell whether nearly all of a column's numbers are above the one before."""
    steps = np.diff(pd.to_numeric(column, errors="coerce").dropna())
    return not len(steps) or np.mean(steps > 0) > 0.9


def _is_time(column: pd.Series) -> bool:
    """Whether a clock's column has numbers, or times in a form that is read."""
    cells = (str(cell).strip("' ") for cell in column.dropna()[:100])
    return is_clock_time(column) or any(map(NUMERIC.fullmatch, cells))


def _stated_calibration(
    unit: str | None, of_the_device: tuple[float, float] | None, options: ReadOptions
) -> tuple[float, float] | None:
    """Return the file's units in a mV and its value for 0 mV, or None if nothing states them.

    The user's options come first, then a known device's calibration, and then the file's unit.
    """
    if options.gain:
        return options.gain, options.zero or 0
    if of_the_device and not options.units:
        return of_the_device
    millivolts = MILLIVOLTS.get((options.units or unit or "").lower())
    return (1 / millivolts, 0) if millivolts else None


def _likely_calibration(
    path: Path, values: Samples, unit: str | None, options: ReadOptions, notes: list[Note]
) -> tuple[float, float]:
    """Take the values for mV or for MIT-BIH's ADC units if they look like them.

    Others are refused, or with `options.guesses_gain` scaled to the usual height, with a note.
    """
    every = len(values) // CHUNK_SAMPLES + 1
    valid = np.concatenate([chunk[~np.isnan(chunk)][::every].copy() for chunk in in_chunks(values)])
    if not len(valid):
        return 1, 0
    whole = (valid == np.rint(valid)).all()
    low, middle, high = np.percentile(valid, [0.5, 50, 99.5])
    if whole and valid.min() >= 0 and valid.max() < 2 * MITDB_ZERO and 600 < middle < 1400:
        return MITDB_GAIN, MITDB_ZERO
    has_unit = bool(options.units or unit)
    if low == high or (not has_unit and not whole and 0.05 < high - low < 30 and abs(middle) < 30):
        return 1, 0
    if options.guesses_gain:
        gain = float(f"{(high - low) / _USUAL_MILLIVOLTS:.3g}")
        text = (
            f"the unit is not known, so {gain:g} units are assumed to be 1 mV, which gives the "
            "usual height (records.units or records.gain overrides)"
        )
        notes.append(warning(text))
        return gain, float(middle)
    raise EcgbenchError(
        f"{path}: values from {low:g} to {high:g} are neither mV nor MIT-BIH's ADC units. State "
        "the unit, with records.units=mV, uV or V. For ADC units, state how many make a mV and "
        "which is 0 mV, as in records.gain=400 records.zero=0."
    )
