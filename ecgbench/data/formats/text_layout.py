"""Where the rows of a signal table begin, and what its columns are called."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

from ecgbench.data.formats.leads import MILLIVOLTS
from ecgbench.data.formats.limits import MAX_SIGNAL_BYTES
from ecgbench.data.formats.tables import Layout, find_header, read_text, split_line
from ecgbench.errors import EcgbenchError

NUMERIC = re.compile(
    r"\[?(\d+ days? )?[-+−]?[\d.,:]*\d[\d.,:]*(e[-+]?\d+)?( [\d/]{10})?\]?", re.IGNORECASE
)
_PRECUT_WIDTHS = (187, 188)
_ROWS_SEEN, _ROWS_REQUIRED = 20, 3


@dataclass(frozen=True)
class Format:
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


def format_of(path: Path) -> Format:
    """Find the header. Only what WFDB's `rdsamp` prints may go without one."""
    refuse_precut(path)
    lines = read_text(path, MAX_SIGNAL_BYTES, first=2**16).split("\n")
    layout = _rdsamp_layout(lines) or find_header(lines, lambda found: _fits(found, lines))
    if layout is None:
        numbers = (
            i for i, line in enumerate(lines, 1) if re.fullmatch(r"[-+\d.,;e\s]*\d\s*", line)
        )
        start = next(numbers, None)
        problem = f"no column names for its numbers, which begin in line {start}"
        raise EcgbenchError(
            f"{path} has {problem if start else 'no rows of numbers'}. It begins with "
            f"{lines[0][:80]!r}. Name each column above them, as in: sample,MLII,V5"
        )
    number, cells = _below(layout, lines)[0]
    units = {i: c.strip("()[]").lower() for i, c in enumerate(cells)} if _has_units(cells) else {}
    skip = number + 1 if units else number
    units = {i: unit for i, unit in units.items() if unit.strip("-")}
    comma = layout.delimiter != "," and any("," in line for line in lines[skip:])
    return Format(layout, units, skip, comma)


def _below(layout: Layout, lines: list[str]) -> list[tuple[int, list[str]]]:
    near = enumerate(lines[layout.line : layout.line + _ROWS_SEEN], layout.line)
    rows = [(number, split_line(line, layout.delimiter)) for number, line in near]
    return [(number, cells) for number, cells in rows if any(cells)]


def _has_units(cells: list[str]) -> bool:
    named = any(cell.strip("()[]").lower() in {*MILLIVOLTS, "adu", "adc"} for cell in cells)
    return named or (len(cells) > 1 and set("".join(cells)) == {"-"})


def _fits(layout: Layout, lines: list[str]) -> bool:
    """Whether a line names the columns of numbers below it. A row may omit its empty last cells."""
    names, rows = layout.names, [cells for _, cells in _below(layout, lines)]
    numbered = names[1:] and names == ["", *map(str, range(len(names) - 1))]  # as pandas does
    if not rows or (any(map(NUMERIC.fullmatch, names)) and not numbered):
        return False
    if len(names) == 1 and (layout.delimiter != ";" or "," in names[0]):
        return False  # so that a lone column may have decimal commas
    first, *rest = rows[min(_has_units(rows[0]), len(rows) - 1) :][:_ROWS_REQUIRED]
    fits = len(first) >= min(len(names), 2) and not any(first[len(names) :])
    numeric = [any(map(NUMERIC.fullmatch, cells)) for cells in (first, *rest)]
    return fits and numeric[0] and (len(names) == 1 or all(numeric))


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
