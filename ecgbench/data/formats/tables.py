"""Text tables as people save them: the one place that decodes and splits users' text."""

import codecs
import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ecgbench.data.limits import MAX_TABLE_BYTES, check_file_size, damaged
from ecgbench.errors import EcgbenchError
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import short_list

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SAMPLE_NAMES = ("sample", "samples", "sampleno", "samplenumber", "sampleindex", "position")
SYMBOL_NAMES = ("symbol", "type", "label", "annotation", "class")
TIME_NAMES = (
    "time", "times", "seconds", "elapsedtime", "timestamp", "onset", "timesec", "timeseconds",
    "timems",
)  # fmt: skip
LABEL_COLUMNS = ["record", "sample", "time", "label"]  # with which the table of `label` begins
SPACES = " "
_DELIMITERS = (",", ";", "\t", "|", SPACES)
_TITLE_LINES = 30
# WFDB's programs print headings of two words, and dates in brackets.
_WORD = re.compile(r"\[\d[\d:./ ]*\]|(?i:elapsed time|time and date|sample (?:#|interval))|\S+")
_RDANN = re.compile(r"\s*(\[[\d:./ ]+\]|-?[\d:.]+)\s+-?\d+\s+\S(\s+-?\d+){3}(\s.*)?")
_RDANN_NAMES = ["time", "sample", "type", "sub", "chan", "num", "aux"]
_SIGNATURES = {
    b"PK\3\4": "a spreadsheet or zip archive",
    b"\x93NUMPY": "a NumPy array",
    b"PAR1": "Parquet",
}


class NoHeaderError(EcgbenchError):
    """A file lacks the columns of the table that it was taken for."""


@dataclass(frozen=True)
class Layout:
    """Where a table's header is (`line` counts from 1), and how its lines split."""

    line: int
    delimiter: str
    names: list[str]


def encoding_of(path: Path) -> str:
    """The encoding that a file marks or shows, Windows-1252 when it is not Unicode."""
    with path.open("rb") as file:
        head = file.read(2**20)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[:200].count(0) > len(head[:200]) / 4:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: Path, limit: int = MAX_TABLE_BYTES, first: int = -1) -> str:
    """A text file, or its `first` characters, with every line ending in a newline."""
    check_file_size(path, limit)
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        text = file.read(first)
    if "\0" in text:
        with path.open("rb") as file:
            head = file.read(8)
        if kinds := [kind for start, kind in _SIGNATURES.items() if head.startswith(start)]:
            raise EcgbenchError(f"{path} is {kinds[0]}, which is not read here. Save it as CSV.")
        raise EcgbenchError(f"{path} is not text, as it has zero bytes. Save it again as CSV.")
    return text.rstrip("\x1a")


def split_line(line: str, delimiter: str) -> list[str]:
    """A line's trimmed cells. A lone `"` is a cell, as it is a WFDB symbol."""
    if delimiter == SPACES:
        return _WORD.findall(line)
    if '"' not in line and "'" not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        cells = [re.sub(r'^"(.+)"$', r"\1", cell.strip()) for cell in line.split(delimiter)]
    return [re.sub(r"^'(.+)'$", r"\1", cell.strip()) for cell in cells]


def plain_name(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def find_header(lines: Iterable[str], accept: Callable[[Layout], bool]) -> Layout | None:
    """The first of the leading lines that `accept` takes for a header."""
    for number, line in enumerate(itertools.islice(lines, _TITLE_LINES), 1):
        for delimiter in _DELIMITERS:
            names = split_line(line, delimiter)
            if any(names) and accept(layout := Layout(number, delimiter, names)):
                return layout
    return None


@dataclass(frozen=True)
class TextTable:
    """A table's column names, and each row's line number and cells, one for each column."""

    path: Path
    names: list[str]
    rows: list[tuple[int, list[str]]]

    def place(self, aliases: Sequence[str]) -> int | None:
        """The column that has the first of these plain names to occur."""
        names = [plain_name(name) for name in self.names]
        found = next((alias for alias in aliases if alias in names), None)
        if found is not None and names.count(found) > 1:
            name = self.names[names.index(found)]
            raise EcgbenchError(f"{self.path} has two columns '{name}'. Remove one.")
        return None if found is None else names.index(found)

    def column(self, place: int, required: bool = True) -> list[str]:
        """A column's cells. A `required` one must have no empty cell."""
        cells = [row[place] for _, row in self.rows]
        if required and "" in cells:
            line, name = self.rows[cells.index("")][0], self.names[place]
            raise EcgbenchError(
                f"{self.path}, line {line}: no {name}. Complete or remove the line."
            )
        return [_whole(cell) if "." in cell else cell for cell in cells]

    def without(self, is_stray: Callable[[list[str]], bool]) -> tuple["TextTable", list[Note]]:
        """The table without rows such as a footer, and a warning if it had any."""
        strays = {line: None for line, row in self.rows if is_stray(row)}
        note = warning(f"line {short_list(map(str, strays))} of {self.path.name} is not a beat")
        rows = [row for row in self.rows if row[0] not in strays]
        return replace(self, rows=rows), [note] if strays else []

    def optional(self, aliases: Sequence[str]) -> list[str]:
        """The cells of a column that may be missing, or have empty ones."""
        place = self.place(aliases)
        return [""] * len(self.rows) if place is None else self.column(place, required=False)


def _whole(cell: str) -> str:
    """A whole number without the decimals that pandas and `numpy.savetxt` give it."""
    as_float = re.fullmatch(r"[0-9]{1,15}\.0|[0-9]\.[0-9]{15,}e\+0[0-9]", cell)
    return str(int(float(cell))) if as_float and float(cell).is_integer() else cell


def read_table(path: Path, required: Mapping[str, Sequence[str]]) -> TextTable:
    """The table below the first header that has each required column, by one of its names."""

    def accept(layout: Layout) -> bool:
        names = {plain_name(name) for name in layout.names}
        return all(names.intersection(aliases) for aliases in required.values())

    lines = unicodedata.normalize("NFKC", read_text(path)).split("\n")
    layout = find_header(lines, accept)
    first = next((line for line in lines if line.strip()), "")
    if layout is None and _RDANN.fullmatch(first) and accept(Layout(0, SPACES, _RDANN_NAMES)):
        layout = Layout(0, SPACES, _RDANN_NAMES)
    if layout is None:
        raise NoHeaderError(
            f"{path} has no header line that names the columns it needs: {', '.join(required)}. "
            f"It begins with {first[:120]!r}. Rename those columns, or add such a line."
        )
    rows, width, columns = [], 0, len(layout.names)
    for number, line in enumerate(lines[layout.line :], layout.line + 1):
        cells = split_line(line, layout.delimiter)
        if not any(cells) or cells == layout.names:
            continue
        if number == len(lines) and len(cells) < min(width, columns - 1):
            raise damaged(path, f"it ends in the middle of line {number}")
        if layout.delimiter != SPACES and any(cells[columns:]):
            raise EcgbenchError(
                f"{path}, line {number}: more cells than the header has columns. "
                f"Quote cells that contain '{layout.delimiter}'."
            )
        width = len(cells)
        rows.append((number, cells[:columns] + [""] * (columns - width)))
    return TextTable(path, layout.names, rows)


def read_columns(
    path: Path, columns: Mapping[str, Sequence[str]], optional: Sequence[str] = ()
) -> list[tuple[int, dict[str, str]]]:
    """The line number and cells of each row. `columns` lists the names each may go by."""
    table = read_table(path, {key: names for key, names in columns.items() if key not in optional})
    places = {key: table.place(names) for key, names in columns.items()}
    cells = {k: table.column(at, k not in optional) for k, at in places.items() if at is not None}
    return [
        (line, {key: column[row] for key, column in cells.items()})
        for row, (line, _) in enumerate(table.rows)
    ]


def sample_number(path: Path, line: int, cell: str) -> int:
    """A cell as a position. `1.000` is refused, as it may be one or a thousand."""
    match = re.fullmatch(r"\+?([0-9]{1,15})(?:[.,]([0-9]{0,20}))?(?:[eE]\+?(0?[0-9]))?", cell)
    decimals, power = (match[2] or "", int(match[3] or 0)) if match else ("", 0)
    rounded = 0 < len(decimals) < power  # as in 1.23E+05
    thousands = len(decimals) == 3 and not (match and match[3])
    if (
        match is None
        or rounded
        or thousands
        or decimals[power:].strip("0")
        or len(match[1]) + power > 15
    ):
        raise EcgbenchError(
            f"{path}, line {line}: '{cell}' is not a sample number. "
            "Write whole numbers from 0 in full, with no thousands separator."
        )
    return int(match[1] + decimals[:power].ljust(power, "0"))
