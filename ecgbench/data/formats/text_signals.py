"""The signal table of a record in text form."""

import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ecgbench.arrays import Array
from ecgbench.data.formats.leads import MILLIVOLTS, choose_lead, is_ecg_name
from ecgbench.data.formats.limits import MAX_SIGNAL_BYTES, damaged
from ecgbench.data.formats.tables import (
    SPACES,
    Layout,
    encoding_of,
    find_header,
    plain_name,
    read_text,
    split_line,
)
from ecgbench.data.formats.text_axes import (
    CLOCK,
    COUNTER,
    INVALID,
    ROW_LABEL,
    Axis,
    is_clock_time,
    to_numbers,
)
from ecgbench.data.record import ReadOptions
from ecgbench.data.samples import CHUNK_SAMPLES, Samples, gather, in_chunks
from ecgbench.errors import WARNING, EcgbenchError

MITDB_ZERO, MITDB_GAIN = 1024, 200
_UNIT = re.compile(r"(.+?)[ _(\[/]+(mv|uv|µv|μv|v|adu|adc)[)\]]?", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+−]?[\d.,:]*\d[\d.,:]*(e[-+]?\d+)?", re.IGNORECASE)
_PRECUT_WIDTHS = (187, 188)
_FEWEST_RISING = 200  # rows; no ECG rises for so long without a fall


@dataclass(frozen=True)
class TextSignal:
    """A lead in mV, the number of its first sample, and the rate if a time column shows it."""

    signal: Samples
    lead: str
    first: int
    rate: float | None
    mitdb_gain: bool
    notes: list[str]


@dataclass(frozen=True)
class _Format:
    """The header, the units below it, the lines before the data, and if decimals are commas."""

    layout: Layout
    units: dict[int, str]
    skip: int
    comma: bool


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
    form = _format(path)
    names = form.layout.names
    plain = [plain_name(name) for name in names]
    counters = [i for i, name in enumerate(plain) if COUNTER.fullmatch(name)]
    counters += [0] if ROW_LABEL.fullmatch(plain[0]) else []
    clocks = [i for i, name in enumerate(plain) if CLOCK.fullmatch(name)]
    frames = _read_rows(path, form, anchored=bool(counters or clocks))
    head = next(frames)
    leads = [i for i in range(len(names)) if i not in (*counters, *clocks)]
    leads = [
        i for i in leads if not ROW_LABEL.fullmatch(plain[i]) and _is_signal(head[i], names[i])
    ]
    if not leads:
        raise EcgbenchError(
            f"{path} has no lead column: {', '.join(names)} are taken for times, row numbers or "
            "remarks. Name the lead in its header, such as MLII."
        )
    titles = {i: _UNIT.fullmatch(names[i]) for i in leads}
    lead_names = [title[1] if (title := titles[i]) else names[i] for i in leads]
    choice = choose_lead(path, lead_names, options, rank)
    column = leads[choice]
    clocks = [i for i in clocks if _is_time(head[i])]
    axes = {i: Axis(path, names[i], form.comma, step=1) for i in counters[:1]}
    axes |= {i: Axis(path, names[i], form.comma) for i in clocks[:1]}

    def chunks() -> Iterator[Array]:
        for frame in itertools.chain([head], frames):
            for i, axis in axes.items():
                axis.check(frame[i])
            yield to_numbers(path, frame[column], form.comma)

    values = gather(chunks())
    first = axes[counters[0]].first if counters else 0
    if abs(first) > 1e15:
        raise damaged(path, f"its rows are numbered from {first:g}")
    rate = axes[clocks[0]].rate(form.units.get(clocks[0]) or plain[clocks[0]]) if clocks else None
    unit = title[2] if (title := titles[column]) else form.units.get(column)
    gain, zero = _calibration(path, values, unit, options)
    signal = gather((chunk - zero) / gain for chunk in in_chunks(values))
    mitdb_gain = options.gain is None and gain == MITDB_GAIN
    notes = []
    if unit and unit.lower() in MILLIVOLTS and gain != 1 / MILLIVOLTS[unit.lower()]:
        notes.append(f"{WARNING}the header says {unit}, and records.units or .gain overrides it")
    return TextSignal(signal, lead_names[choice], int(first), rate, mitdb_gain, notes)


def _format(path: Path) -> _Format:
    refuse_precut(path)
    lines = read_text(path, MAX_SIGNAL_BYTES, first=2**16).split("\n")

    def below(layout: Layout) -> list[tuple[int, list[str]]]:
        near = enumerate(lines[layout.line : layout.line + 20], layout.line)
        rows = [(number, split_line(line, layout.delimiter)) for number, line in near]
        return [(number, cells) for number, cells in rows if any(cells)]

    def has_units(cells: list[str]) -> bool:
        named = any(cell.strip("()[]").lower() in {*MILLIVOLTS, "adu", "adc"} for cell in cells)
        return named or (len(cells) > 1 and set("".join(cells)) == {"-"})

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
    units = {i: unit for i, unit in units.items() if unit.strip("-")}
    comma = layout.delimiter != "," and any("," in line for line in lines[skip:])
    return _Format(layout, units, skip, comma)


def _read_rows(path: Path, form: _Format, anchored: bool) -> Iterator[pd.DataFrame]:
    """Chunks of rows, indexed by line number. `anchored` rows carry their own sample or time."""
    with path.open("rb") as file:
        file.seek(max(file.seek(0, 2) - 4, 0))
        ends_line = file.read().rstrip(b"\0\x1a")[-1:] in b"\r\n"
    chunks = itertools.chain(_parse(path, form), [None])
    first_empty, any_rows = None, False
    for frame, following in itertools.pairwise(chunks):
        assert frame is not None
        shrinks = frame.iloc[-2:].count(axis=1).diff().iloc[-1:].lt(0).any()
        if following is None and shrinks and not ends_line:
            raise damaged(path, f"it ends in the middle of line {frame.index[-1]}")
        if len(surplus := frame.pop(len(form.layout.names)).dropna()):
            raise damaged(path, f"line {surplus.index[0]} has more cells than the header")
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
        raise damaged(path, "it has no samples")


def _parse(path: Path, form: _Format) -> Iterator[pd.DataFrame]:
    width = len(form.layout.names) + 1  # one more, to catch a surplus cell
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        for _ in range(form.skip):
            file.readline()
        try:
            reader = pd.read_csv(
                file,
                sep=r"\s+" if form.layout.delimiter == SPACES else form.layout.delimiter,
                names=range(width),
                index_col=False,
                decimal="," if form.comma else ".",
                skipinitialspace=True,
                skip_blank_lines=False,
                na_values=INVALID,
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
            raise damaged(path, f"its rows do not parse ({str(error).strip()})") from None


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
    return is_clock_time(column) or any(map(_NUMERIC.fullmatch, cells))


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
