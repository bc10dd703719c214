"""One lead of a table of signals, which is text or a file of arrays."""

import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ecgbench.data.formats.annotations import is_same_rate
from ecgbench.data.formats.array_files import open_array_file
from ecgbench.data.formats.leads import MILLIVOLTS, choose_lead, is_ecg_name
from ecgbench.data.formats.limits import damaged, unreadable
from ecgbench.data.formats.tables import (
    SPACES,
    TEXT,
    encoding_of,
    plain_name,
)
from ecgbench.data.formats.text_axes import (
    CLOCK,
    COUNTER,
    ROW_LABEL,
    Axis,
    is_clock_time,
    seconds_per,
    to_numbers,
)
from ecgbench.data.formats.text_format import INVALID, Format
from ecgbench.data.formats.text_layout import NUMERIC, format_of
from ecgbench.data.record import ReadOptions
from ecgbench.data.samples import CHUNK_SAMPLES, Samples, gather, in_chunks, with_gaps
from ecgbench.errors import EcgbenchError
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning

MITDB_ZERO, MITDB_GAIN = 1024, 200
_UNIT = re.compile(r"(.+?)[ _(\[/]+(mv|uv|µv|μv|v|adu|adc)[)\]]?", re.IGNORECASE)
_ROWS_COMPARED = 20  # with the last, which is cut short if it has fewer cells than any of them
_FEWEST_RISING = 200  # rows; no ECG rises for so long without a fall


@dataclass(frozen=True)
class TextSignal:
    """A lead in mV, and the number of its first sample. A time column shows its start.

    `has_unnumbered_gaps` says that only the time column shows lost rows.
    """

    signal: Samples
    lead: str
    first: int
    start: float | None
    rate: float | None
    has_unnumbered_gaps: bool
    mitdb_gain: bool
    notes: list[Note]


def read_signal(path: Path, options: ReadOptions, lead_number: int) -> TextSignal:
    """Read one lead of a signal table."""
    is_text = path.suffix.lower() in TEXT
    form, frames = (format_of(path), iter(())) if is_text else open_array_file(path)
    names = form.names
    plain = [plain_name(name) for name in names]
    counters = [i for i, name in enumerate(plain) if COUNTER.fullmatch(name)]
    counters += [0] if ROW_LABEL.fullmatch(plain[0]) else []
    clocks = [i for i, name in enumerate(plain) if CLOCK.fullmatch(name)]
    asked = [plain_name(name) for name in (options.lead, options.second_lead) if name]
    no_axes = form.ignored | {i for i, name in enumerate(plain) if name in asked}
    counters, clocks = ([i for i in part if i not in no_axes] for part in (counters, clocks))
    if is_text:
        frames = _read_rows(path, form, anchored=bool(counters or clocks))
    head = next(frames)
    if 0 in counters and is_clock_time(head[0]):  # pandas' index of times has no name
        counters, clocks = [i for i in counters if i], [*clocks, 0]
    leads = [i for i in range(len(names)) if i not in (*counters, *clocks)]
    leads = [i for i in leads if i not in form.ignored or plain[i] in asked]
    leads = [
        i for i in leads if not ROW_LABEL.fullmatch(plain[i]) and _is_signal(head[i], names[i])
    ]
    if not leads:
        raise EcgbenchError(
            f"{path} has no lead column: {', '.join(names)} are taken for times, row numbers or "
            "remarks. If one is the lead, name it with records.lead."
        )
    titles = {i: _UNIT.fullmatch(names[i]) for i in leads}
    lead_names = [title[1] if (title := titles[i]) else names[i] for i in leads]
    choice = choose_lead(path, lead_names, options, lead_number)
    column = leads[choice]
    clocks = [i for i in clocks if _is_time(head[i])]
    axes = {i: Axis(path, names[i], form.comma, step=1) for i in counters[:1]}
    axes |= {i: Axis(path, names[i], form.comma) for i in clocks[:1]}

    def chunks() -> Iterator[Array]:
        for frame in itertools.chain([head], frames):
            missing = [axis.missing_before(frame[i]) for i, axis in axes.items()]
            missing = np.max([np.zeros(len(frame), np.int64), *missing], axis=0)
            yield from with_gaps(to_numbers(path, frame[column], form.comma), missing)

    values = gather(chunks())
    first = axes[counters[0]].first if counters else 0
    if abs(first) > 1e15:
        raise unreadable(path, f"its rows are numbered from {first:g}")
    start = rate = None
    for i in clocks[:1]:
        in_unit = "" if is_clock_time(head[i]) else form.units.get(i) or plain[i]
        start, rate = axes[i].first * seconds_per(in_unit, axes[i].first), axes[i].rate(in_unit)
    unit = title[2] if (title := titles[column]) else form.units.get(column)
    known = None if options.gain or options.units else form.calibrations.get(column)
    gain, zero = known or _calibration(path, values, unit, options)
    signal = gather((chunk - zero) / gain for chunk in in_chunks(values))
    mitdb_gain = options.gain is None and gain == MITDB_GAIN
    notes = []
    if unit and unit.lower() in MILLIVOLTS and gain != 1 / MILLIVOLTS[unit.lower()]:
        notes.append(warning(f"the header says {unit}, and records.units or .gain overrides it"))
    lost = max([0, *(axis.lost for axis in axes.values())])
    if lost:
        notes.append(Note(f"{lost:,} samples have no row, and are taken as lost"))
    if rate and form.rate and not is_same_rate(rate, form.rate):
        notes.append(warning(f"the file states {form.rate:g} Hz, but its times show {rate:g} Hz"))
    unnumbered = lost > (axes[counters[0]].lost if counters else 0)
    name, rate = lead_names[choice], rate or form.rate
    return TextSignal(signal, name, int(first), start, rate, unnumbered, mitdb_gain, notes)


def _read_rows(path: Path, form: Format, anchored: bool) -> Iterator[pd.DataFrame]:
    """Chunks of rows, indexed by line number. `anchored` rows carry their own sample or time."""
    with path.open("rb") as file:
        file.seek(max(file.seek(0, 2) - 4, 0))
        ends_line = file.read().rstrip(b"\0\x1a")[-1:] in b"\r\n"
    chunks = itertools.chain(_parse(path, form), [None])
    first_empty, any_rows = None, False
    for frame, following in itertools.pairwise(chunks):
        assert frame is not None
        cells = frame.iloc[-_ROWS_COMPARED:].count(axis=1)
        shrinks = cells.iloc[-1] < cells.iloc[:-1][cells > 0].min()
        if following is None and shrinks and not ends_line:
            raise damaged(path, f"it ends in the middle of line {frame.index[-1]}")
        if len(surplus := frame.pop(len(form.names)).dropna()):
            raise unreadable(path, f"line {surplus.index[0]} has more cells than the header")
        filled = frame.notna().any(axis=1)
        if first_empty is None and not filled.all():
            first_empty = filled.idxmin()
        if not filled.any():
            continue
        if not anchored and first_empty is not None and first_empty < filled[::-1].idxmax():
            raise EcgbenchError(
                f"{path}, line {first_empty}: an empty row may be a lost sample or nothing. "
                "Add a 'sample' column that numbers the rows."
            )
        any_rows = True
        yield frame[filled]
    if not any_rows:
        raise unreadable(path, "it has no samples")


def _parse(path: Path, form: Format) -> Iterator[pd.DataFrame]:
    width = len(form.names) + 1  # one more, to catch a surplus cell
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        for _ in range(form.skip):
            file.readline()
        try:
            reader = pd.read_csv(
                file,
                sep=r"\s+" if form.delimiter == SPACES else form.delimiter,
                names=range(width),
                index_col=False,
                decimal="," if form.comma else ".",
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
                frame.index += form.skip + 1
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


def _is_time(column: pd.Series) -> bool:
    """Whether a clock's column has numbers, or times in a form that is read."""
    cells = (str(cell).strip("' ") for cell in column.dropna()[:100])
    return is_clock_time(column) or any(map(NUMERIC.fullmatch, cells))


def _calibration(
    path: Path, values: Samples, unit: str | None, options: ReadOptions
) -> tuple[float, float]:
    """The file's units in a mV, and its value for 0 mV."""
    if options.gain:
        return options.gain, options.zero or 0
    unit = (options.units or unit or "").lower()
    if unit in MILLIVOLTS:
        return 1 / MILLIVOLTS[unit], 0
    every = len(values) // CHUNK_SAMPLES + 1
    valid = np.concatenate([chunk[~np.isnan(chunk)][::every].copy() for chunk in in_chunks(values)])
    if not len(valid):
        return 1, 0
    whole = (valid == np.rint(valid)).all()
    low, middle, high = np.percentile(valid, [0.5, 50, 99.5])
    if whole and valid.min() >= 0 and valid.max() < 2 * MITDB_ZERO and 600 < middle < 1400:
        return MITDB_GAIN, MITDB_ZERO
    if low == high or (not unit and not whole and 0.05 < high - low < 30 and abs(middle) < 30):
        return 1, 0
    raise EcgbenchError(
        f"{path}: values from {low:g} to {high:g} are neither mV nor MIT-BIH's ADC units. State "
        "the unit, with records.units=mV, uV or V. For ADC units, state how many make a mV and "
        "which is 0 mV, as in records.gain=400 records.zero=0."
    )
