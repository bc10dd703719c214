"""Where the rows of a signal table begin, and what its columns are called."""

import itertools
import re
from pathlib import Path

from ecgbench.data.formats.devices import LAYOUTS
from ecgbench.data.formats.lead_names import MILLIVOLTS, is_ecg_name
from ecgbench.data.formats.table_format import INVALID, Format, snap_rate, stated_rate
from ecgbench.data.formats.tables import Layout, find_header, read_text, split_line
from ecgbench.data.limits import MAX_SIGNAL_BYTES
from ecgbench.errors import EcgbenchError

NUMERIC = re.compile(
    r"\[?(\d+ days? )?[-+−]?[\d.,:]*\d[\d.,:]*(e[-+]?\d+)?( [\d/]{10})?\]?", re.IGNORECASE
)
_PERSONAL = re.compile(r"\W*(patient|subject|(\w+ )?name|(date of )?birth|dob)\b", re.IGNORECASE)
_INTERVAL = re.compile(r"(\d*\.\d*[1-9]\d*) sec")  # as WFDB's programs print it
_PRECUT_WIDTHS = (187, 188)
_ROWS_SEEN, _ROWS_REQUIRED = 20, 3


def refuse_precut(path: Path) -> None:
    """Refuse the popular table with one resampled beat a row."""
    lines = read_text(path, MAX_SIGNAL_BYTES, first=20_000).split("\n")[:3]
    if any(len(line.split(mark)) in _PRECUT_WIDTHS for line in lines for mark in ",;\t"):
        raise EcgbenchError(
            f"{path} holds pre-cut beats of 187 samples. It has no patient ids, so a patient's "
            "beats would be in both training and test, and the scores would say nothing about "
            "new patients. Use whole records, as in dataset=mitdb."
        )


def format_of(path: Path) -> Format:
    """Recognise a device, or find the header. One column, or what `rdsamp` prints, needs none.

    No error quotes the file, as its title lines may name the wearer.
    """
    refuse_precut(path)
    lines = read_text(path, MAX_SIGNAL_BYTES, first=2**16).split("\n")
    for recognise in LAYOUTS:
        if known := recognise(path, lines):
            return known
    layout = _rdsamp_layout(lines) or find_header(lines, lambda found: _fits(found, lines))
    layout = layout or _bare_column(path, lines)
    number, cells = _below(layout, lines)[0]
    units = {i: c.strip("()[]").lower() for i, c in enumerate(cells)} if _has_units(cells) else {}
    skip = number + 1 if units else number
    units = {i: unit for i, unit in units.items() if unit.strip("-")}
    comma = layout.delimiter != "," and any("," in line for line in lines[skip:])
    interval = _INTERVAL.fullmatch(units.get(0, ""))
    rate = snap_rate(1 / float(interval[1]), 1e-3) if interval else stated_rate(lines[:skip])
    ignored = frozenset(i for i, unit in units.items() if unit == "no_units")
    return Format(layout.names, layout.delimiter, skip, comma, units, rate, ignored=ignored)


def _bare_column(path: Path, lines: list[str]) -> Layout:
    """Take numbers without a header for one lead. With commas, they could be two columns."""
    numbers = (i for i, line in enumerate(lines) if re.fullmatch(r"[-+\d.,;eE\s]*\d\s*", line))
    start = next(numbers, None)
    if start is None:
        raise EcgbenchError(
            f"{path} has no rows of numbers. Save one row for each sample, as in: sample,MLII,V5"
        )
    width = max(len(re.split(r"[,;\s]+", row.strip())) for row in lines[start:][:_ROWS_SEEN])
    if width > 1:
        raise EcgbenchError(
            f"{path} has no column names for its rows of {width} numbers, which begin in line "
            f"{start + 1}. Name each column above them, as in: sample,MLII,V5"
        )
    while start and lines[start - 1].strip() in set(INVALID) - {""}:
        start -= 1
    return Layout(start, ",", ["signal"])


def _below(layout: Layout, lines: list[str]) -> list[tuple[int, list[str]]]:
    near = enumerate(lines[layout.line : layout.line + _ROWS_SEEN], layout.line)
    rows = [(number, split_line(line, layout.delimiter)) for number, line in near]
    return [(number, cells) for number, cells in rows if any(cells)]


def _has_units(cells: list[str]) -> bool:
    named = any(cell.strip("()[]").lower() in {*MILLIVOLTS, "adu", "adc"} for cell in cells)
    return named or (len(cells) > 1 and set("".join(cells)) == {"-"})


def _fits(layout: Layout, lines: list[str]) -> bool:
    """Tell whether a line is a header: it could name columns, and rows of numbers follow it."""
    rows = [cells for _, cells in _below(layout, lines)]
    if not rows or not _could_be_names(layout):
        return False
    if len(rows) > 1 and _has_units(rows[0]):
        del rows[0]
    # A row may omit its empty last cells, or have more empty ones.
    width = len(layout.names)
    if len(rows[0]) < min(width, 2) or any(rows[0][width:]):
        return False
    # In a lone column, an invalid sample leaves its row without any number.
    checked = rows[:1] if width == 1 else rows[:_ROWS_REQUIRED]
    return all(_has_a_number(cells) for cells in checked)


def _could_be_names(layout: Layout) -> bool:
    names = layout.names
    if _is_personal(names):
        return False
    if len(names) == 1:
        # A lone column is read as if split at semicolons, so that it may have decimal commas.
        is_one_cell = layout.delimiter == ";" and "," not in names[0]
        return is_one_cell and names[0] not in INVALID and not _has_a_number(names)
    numbered_by_pandas = names == ["", *map(str, range(len(names) - 1))]
    return numbered_by_pandas or not _has_a_number(names)


def _has_a_number(cells: list[str]) -> bool:
    return any(NUMERIC.fullmatch(cell) for cell in cells)


def _is_personal(cells: list[str]) -> bool:
    """Tell a title line such as `Name,Ann Lee`, which must not become the name of a lead."""
    key, *values = cells
    is_title = not values or (len(values) == 1 and bool(re.search(r"\s|\d{4}", values[0])))
    return is_title and bool(_PERSONAL.match(key)) and not any(map(is_ecg_name, values))


def _rdsamp_layout(lines: list[str]) -> Layout | None:
    """For rows of numbers alone, whose first column counts them or is their time."""
    for delimiter in "\t,":
        rows = [split_line(line, delimiter) for line in lines[:_ROWS_SEEN] if line.strip()]
        cells = [cell for row in rows for cell in row if cell != "-"]
        if len(rows) < _ROWS_SEEN or not all(re.fullmatch(r"-?[0-9]+\.?[0-9]*", c) for c in cells):
            continue
        if len(rows[0]) > 1 and all(row[0] != "-" for row in rows):
            steps = {float(b[0]) - float(a[0]) for a, b in itertools.pairwise(rows)}
            if steps == {1} or 0 < min(steps) <= max(steps) < min(2 * min(steps) + 1e-9, 0.05):
                leads = [f"signal {i}" for i in range(len(rows[0]) - 1)]
                return Layout(0, delimiter, ["sample" if steps == {1} else "time", *leads])
    return None
