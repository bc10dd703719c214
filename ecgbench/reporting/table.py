"""A table for people, in each format. Whatever a name contains, it stays text."""

import csv
import io
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ecgbench.metrics import WHOLE_RECORDING, classes_behind
from ecgbench.reporting.latex import float_table, tabulars, unprintable
from ecgbench.utils.text import escape_formula, short_list

FEW = "†"  # in place of an interval that would rest on too few patients
_WIDEST_INTERVAL = 0.9  # one that is wider says nothing
WHOLE_RECORDING_NOTE = "A delay of whole is over 30 s, as when a method reads the whole recording."
SUFFIXES = (".csv", ".md", ".tex")

Cell = str | int | float

_NAMES = {
    "se": "Se", "ppv": "+P", "ppv_ec57": "+P (EC57)", "f1": "F1", "fpr": "FPR", "support": "beats",
    "f1_capped": "capped F1", "accuracy": "Accuracy", "macro_f1": "Macro F1", "kappa": "κ",
    "jk": "jκ", "detection": "Detection", "effective_patients": "effective patients",
    "ec57": "EC57", "short_runs": "short runs", "long_runs": "long runs", "hmean": "H",
    "specificity": "Sp", "mean_f1_capped": "Mean capped F1",
}  # fmt: skip


def metric_name(key: str) -> str:
    """A metric's key as people write it: `S/ppv` is 'S +P'."""
    return " ".join(_NAMES.get(part, part) for part in key.removeprefix("dataset/").split("/"))


def capped_scores(labels: Sequence[str]) -> list[str]:
    """The keys of capped F1 for those of S and V that are among the classes."""
    return [f"{label}/f1_capped" for label in "SV" if label in labels]


def leading_scores(labels: Sequence[str]) -> list[str]:
    """The keys of the scores that rank and compare runs with these classes."""
    return capped_scores(labels) or ["macro_f1", "accuracy"]


def show(cell: Cell) -> str:
    """A cell as text. Floats get one decimal, and an undefined one is a dash."""
    if isinstance(cell, float):
        return "–" if math.isnan(cell) else f"{round(cell, 1) + 0.0:.1f}"
    return str(cell)


def clock(seconds: float) -> str:
    """A time or a length as h:mm:ss."""
    if math.isnan(seconds):
        return "–"
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def show_delay(seconds: float) -> str:
    """A method's delay as text. `WHOLE_RECORDING_NOTE` explains "whole"."""
    if math.isnan(seconds):
        return "–"
    return "whole" if seconds == WHOLE_RECORDING else f"{seconds:g}"


def with_caveats(text: str, caveats: Sequence[str]) -> str:
    """`text` with the caveats that it does not state already."""
    return text + "".join(f" [{caveat}]" for caveat in caveats if caveat not in text)


def show_p(p: float) -> str:
    """A p value as text. Above 0.5 its size says nothing more, least of all that runs are equal."""
    if math.isnan(p):
        return "–"
    return "> 0.5" if p > 0.5 else f"{p:.2g}"


def with_interval(metrics: Mapping[str, float], key: str) -> str:
    """A metric in percent with its 95% interval, as '91.1 (62–98)', or else with a dagger."""
    value, low, high = (100 * metrics.get(key + end, math.nan) for end in ("", "_low", "_high"))
    if math.isnan(value + low):
        return show(value)
    if not has_interval(metrics, key):
        return show(value) + FEW
    decimals = 1 if round(low) == round(high) else 0
    return f"{show(value)} ({low:.{decimals}f}–{high:.{decimals}f})"


def intervals_title(runs: Sequence[Mapping[str, float]]) -> str:
    """Return a title that says what the intervals among these runs' metrics cover."""
    has_trainings = any(math.isfinite(own.get("accuracy_sd", math.nan)) for own in runs)
    over = "patients and trainings" if has_trainings else "patients"
    return f"Scores in percent, with 95% intervals over {over}"


def has_interval(metrics: Mapping[str, float], key: str) -> bool:
    """Whether a metric has an interval that can be trusted, and that says something."""
    few = _on_few_patients(metrics)
    if not key.endswith("_capped") and any(k in few for k in classes_behind(key, list(few))):
        return False
    return is_informative(*(metrics.get(key + end, math.nan) for end in ("_low", "_high")))


def is_informative(low: float, high: float) -> bool:
    """Whether an interval, given in fractions, is narrow enough to be shown."""
    return high - low < _WIDEST_INTERVAL


def few_patients_notes(runs: Sequence[Mapping[str, float]]) -> list[str]:
    """Name the classes whose pooled scores rest on too few patients in any of the runs' metrics."""
    found = {pair: None for metrics in runs for pair in _on_few_patients(metrics).items()}
    listed = short_list(dict.fromkeys(f"{label} on {count:.1f}" for label, count in found))
    text = f"Pooled scores rest on too few effective patients to carry over to others: {listed}."
    return [text] if listed else []


def dagger_notes(rows: Sequence[Sequence[Cell]]) -> list[str]:
    """Explain the dagger, if any cell has one."""
    has_dagger = any(str(cell).endswith(FEW) for row in rows for cell in row)
    return [f"{FEW} No interval, as too few patients decide this score."] if has_dagger else []


def best_cells(columns: Mapping[int, Sequence[float]]) -> frozenset[tuple[int, int]]:
    """Return the (row, column) of the highest values, given some columns' values by their index."""
    best: set[tuple[int, int]] = set()
    for column, values in columns.items():
        known = [value for value in values if not math.isnan(value)]
        if len(set(known)) > 1:
            best |= {(row, column) for row, value in enumerate(values) if value == max(known)}
    return frozenset(best)


def _on_few_patients(metrics: Mapping[str, float]) -> dict[str, float]:
    flagged = [key.split("/")[0] for key, v in metrics.items() if v and "/too_few_patients" in key]
    counts = {label: metrics[f"{label}/effective_patients"] for label in flagged}
    return {label: count for label, count in counts.items() if count}


@dataclass(frozen=True)
class Table:
    """Rows under named columns. The first `labels` columns say what a row is.

    Attributes
    ----------
    notes : what goes below it, in every format but CSV.
    together : where it is split to fit a page, the other columns stay in sets of this size.
    bold : the (row, column) of each cell in bold.
    groups : if given, a heading for each column. Equal neighbours share theirs, and "" is none.
    caption : if given, the LaTeX is a float for a paper, with this caption.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1
    notes: Sequence[str] = ()
    together: int = 1
    bold: frozenset[tuple[int, int]] = frozenset()
    groups: Sequence[str] = ()
    caption: str = ""

    @property
    def headings(self) -> list[str]:
        """The columns' names with their groups, for a format that has one line of headings."""
        pairs = itertools.zip_longest(self.groups, self.columns)
        return [f"{group}: {name}" if group else name for group, name in pairs]

    @property
    def spans(self) -> list[tuple[str, int]]:
        """Each group's heading, with the number of columns under it."""
        return [(name, len(list(same))) for name, same in itertools.groupby(self.groups)]

    def csv(self) -> str:
        """Numbers at full precision. Text that a spreadsheet would run starts with `'`."""

        def written(cell: Cell) -> Cell:
            if isinstance(cell, str):
                return escape_formula(cell)
            return "" if math.isnan(cell) else round(cell, 6)

        out = io.StringIO()
        rows = ([written(cell) for cell in row] for row in (self.headings, *self.rows))
        csv.writer(out, lineterminator="\n").writerows(rows)
        return out.getvalue()

    def markdown(self) -> str:
        """A pipe table."""

        def escaped(cell: Cell) -> str:
            return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", show(cell)).replace("\n", " ")

        cells = [[escaped(cell) for cell in row] for row in (self.headings, *self.rows)]
        for row, column in self.bold:
            cells[row + 1][column] = f"**{cells[row + 1][column]}**"
        heading, *lines = (f"| {' | '.join(row)} |\n" for row in cells)
        rule = "|" + "---|" * self.labels + "--:|" * (len(self.columns) - self.labels) + "\n"
        caption = f"{escaped(self.caption)}\n\n" if self.caption else ""
        notes = "".join(f"\n{escaped(note)}\n" for note in self.notes)
        return caption + heading + rule + "".join(lines) + notes

    def latex(self, label: str = "") -> str:
        """LaTeX for the booktabs package: a float with this label, or else plain `tabular`s."""
        rows = [[show(cell) for cell in row] for row in self.rows]
        if self.caption:
            caption = " ".join([self.caption, *self.notes])
            cells = [self.columns, *rows]
            return float_table(caption, label, self.spans, cells, self.labels, self.bold)
        cells = [self.headings, *rows]
        return tabulars(self.title, cells, self.labels, self.notes, self.together, self.bold)

    def flagged(self, caveats: Sequence[str]) -> "Table":
        """With the caveats in the header, the one part of a table that every format keeps."""
        return replace(self, columns=[with_caveats(self.columns[0], caveats), *self.columns[1:]])

    def file_content(self, path: Path) -> bytes:
        """Return the table in the format that the path's suffix names."""
        formats = {".csv": self.csv, ".md": self.markdown, ".tex": lambda: self.latex(path.stem)}
        text = formats[path.suffix]()
        if path.suffix == ".tex" and unprintable(text):
            text = f"% pdflatex cannot print {' '.join(unprintable(text))}. Use xelatex.\n{text}"
        return text.encode("utf-8-sig" if path.suffix == ".csv" else "utf-8")  # for Excel

    def write(self, path: Path) -> None:
        """Write the table to a file."""
        path.write_bytes(self.file_content(path))

    def save(self, stem: Path) -> None:
        """Write the table as `stem`.csv, .md and .tex."""
        for suffix in SUFFIXES:
            self.write(stem.with_suffix(suffix))
