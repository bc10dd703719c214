"""A table for people, in each format. Whatever a name contains, it stays text."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ecgbench.metrics import classes_behind
from ecgbench.reporting.latex import tabulars
from ecgbench.utils.text import escape_formula, short_list

FEW = "†"  # on a score that rests on too few patients
SUFFIXES = (".csv", ".md", ".tex")

Cell = str | int | float

_NAMES = {
    "se": "Se", "ppv": "+P", "ppv_ec57": "+P (EC57)", "f1": "F1", "fpr": "FPR", "support": "beats",
    "accuracy": "Accuracy", "macro_f1": "Macro F1", "kappa": "κ", "jk": "jκ",
    "detection": "Detection", "effective_patients": "effective patients", "ec57": "EC57",
    "short_runs": "short runs", "long_runs": "long runs", "hmean": "H", "specificity": "Sp",
}  # fmt: skip


def metric_name(key: str) -> str:
    """A metric's key as people write it: `S/ppv` is 'S +P'."""
    return " ".join(_NAMES.get(part, part) for part in key.split("/"))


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


def with_caveats(text: str, caveats: Sequence[str]) -> str:
    """`text` with the caveats that it does not state already."""
    return text + "".join(f" [{caveat}]" for caveat in caveats if caveat not in text)


def with_interval(metrics: Mapping[str, float], key: str) -> str:
    """A metric in percent with its 95% interval, as '91.1 (62–98)', and any dagger."""
    value, low, high = (100 * metrics.get(key + end, math.nan) for end in ("", "_low", "_high"))
    if math.isnan(value + low):
        return show(value)
    return f"{show(value)} ({low:.0f}–{high:.0f}){FEW if rests_on_few(metrics, key) else ''}"


def rests_on_few(metrics: Mapping[str, float], key: str) -> bool:
    """Whether a metric rests on too few patients for its interval to be trusted."""
    few = _on_few_patients(metrics)
    return any(label in few for label in classes_behind(key, list(few)))


def few_patients_notes(runs: Sequence[Mapping[str, float]], daggers: bool) -> list[str]:
    """The classes that rest on too few patients in any of the runs' metrics."""
    found = {pair: None for metrics in runs for pair in _on_few_patients(metrics).items()}
    listed = short_list(dict.fromkeys(f"{label} on {count:.1f}" for label, count in found))
    if not listed:
        return []
    if daggers:
        return [f"{FEW} Rests on too few effective patients to trust the interval: {listed}."]
    return [f"Some scores rest on too few effective patients to carry over to others: {listed}."]


def _on_few_patients(metrics: Mapping[str, float]) -> dict[str, float]:
    flagged = [key.split("/")[0] for key, v in metrics.items() if v and "/too_few_patients" in key]
    counts = {label: metrics[f"{label}/effective_patients"] for label in flagged}
    return {label: count for label, count in counts.items() if count}


@dataclass(frozen=True)
class Table:
    """Rows under named columns. The first `labels` columns say what a row is.

    `notes` go below it, in every format but CSV. Where it is split to fit a page, the other
    columns stay in sets of `together`.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1
    notes: Sequence[str] = ()
    together: int = 1

    def csv(self) -> str:
        """Numbers at full precision. Text that a spreadsheet would run starts with `'`."""

        def written(cell: Cell) -> Cell:
            if isinstance(cell, str):
                return escape_formula(cell)
            return "" if math.isnan(cell) else round(cell, 6)

        out = io.StringIO()
        rows = ([written(cell) for cell in row] for row in (self.columns, *self.rows))
        csv.writer(out, lineterminator="\n").writerows(rows)
        return out.getvalue()

    def markdown(self) -> str:
        """A pipe table."""

        def line(row: Sequence[Cell]) -> str:
            cells = (re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", show(cell)) for cell in row)
            return "| " + " | ".join(cells).replace("\n", " ") + " |\n"

        rule = "|" + "---|" * self.labels + "--:|" * (len(self.columns) - self.labels) + "\n"
        notes = "".join(f"\n{line([note])[2:-3]}\n" for note in self.notes)
        return line(self.columns) + rule + "".join(map(line, self.rows)) + notes

    def latex(self) -> str:
        """One `tabular` for the booktabs package, or as many as it takes to fit the page."""
        cells = [[show(cell) for cell in row] for row in (self.columns, *self.rows)]
        return tabulars(self.title, cells, self.labels, self.notes, self.together)

    def flagged(self, caveats: Sequence[str]) -> "Table":
        """With the caveats in the header, the one part of a table that every format keeps."""
        return replace(self, columns=[with_caveats(self.columns[0], caveats), *self.columns[1:]])

    def write(self, path: Path) -> None:
        """Write the table in the format that the path's suffix names."""
        text = {".csv": self.csv, ".md": self.markdown, ".tex": self.latex}[path.suffix]()
        path.write_text(text, "utf-8-sig" if path.suffix == ".csv" else "utf-8")  # for Excel

    def save(self, stem: Path) -> None:
        """Write the table as `stem`.csv, .md and .tex."""
        for suffix in SUFFIXES:
            self.write(stem.with_suffix(suffix))
