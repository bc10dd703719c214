"""The study of `reproduce`: run a paper's tables, and set them beside the published ones."""

import collections
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecgbench.config.compose import Composer
from ecgbench.config.overrides import combine
from ecgbench.reporting.table import Cell, Table, metric_name, with_caveats
from ecgbench.studies.papers import Paper, Published
from ecgbench.studies.variants import Runner
from ecgbench.utils.arrays import Array
from ecgbench.utils.files import make_writable_folder
from ecgbench.utils.text import plural

if TYPE_CHECKING:
    from ecgbench.evaluation.result import Result

_LIMITS = {
    "mean": "the worst row's mean difference",
    "worst": "the largest difference",
    "total": "the sum of all differences",
    "share": "the largest difference in percent of a true class",
}
_SIDE_BY_SIDE = range(3, 16)  # figures of a row; fewer or more get a line each
_OUTSIDE = "outside"


class Reproduction(NamedTuple):
    """The figures side by side, a sentence on them, and whether no row is outside the tolerance."""

    table: Table
    verdict: str
    passed: bool


@dataclass(frozen=True)
class PaperReproduction:
    """Some of a paper's tables beside our runs of them.

    Attributes
    ----------
    tables : those that were asked for, by number.
    shown : our side of each one whose jobs all finished.
    overrides : the user's own settings.
    """

    paper: Paper
    tables: dict[str, Published]
    shown: dict[str, Reproduction]
    overrides: Sequence[str]

    @property
    def outside(self) -> list[str]:
        """The numbers of the tables that are outside their tolerance."""
        return [number for number, shown in self.shown.items() if not shown.passed]

    def legend(self) -> list[str]:
        """Return lines that explain the paper's terms in these tables, and cite the paper."""
        words = set()
        for table in self.tables.values():
            for row_name in table.names.values():
                words.update(row_name.split())
        terms = [f"{term} is {own}" for term, own in self.paper.terms.items() if term in words]
        return [*terms, f"Published figures: {self.paper.citation}"]

    def conclusion(self) -> list[str]:
        """Return lines that say how many of the tables were met, and why the others were not."""
        judged = [number for number, table in self.tables.items() if table.tolerance]
        met = [number for number in judged if number in self.shown and self.shown[number].passed]
        expected = [number for number in self.outside if self.tables[number].is_known_to_differ]
        unexpected = [number for number in self.outside if number not in expected]
        not_run = [number for number in self.tables if number not in self.shown]
        not_judged = [number for number in self.tables if number not in judged]
        suspect = "your data and libraries"
        if self.overrides:
            suspect = f"your settings, {' '.join(self.overrides)}"

        lines = [f"Reproduced {len(met)} of {plural(len(judged), 'table')}."] if judged else []
        advice = f"The paper's settings meet this on MIT-BIH, so check {suspect}."
        for outcome, numbers, reason in (
            ("Not reproduced", expected, self.paper.shortfall),
            ("Not reproduced", unexpected, advice),
            ("Not run", not_run, "A job failed."),
            ("Not judged", not_judged, "Times depend on the machine."),
        ):
            if numbers:
                lines.append(f"{outcome}: Table {', '.join(numbers)}. {reason}")
        return lines


def reproduce(
    runner: Runner,
    paper: Paper,
    numbers: Sequence[str] | None,
    overrides: Sequence[str],
    folder: Path | None,
) -> PaperReproduction:
    """Run the tables with these numbers, or all. If there is a folder, save them in it."""
    tables = paper.chosen_tables(numbers)
    if folder:
        make_writable_folder(folder)
    grid = {}
    for table in tables.values():
        for row in table.rows:  # a row may sweep, as over seeds
            for index, job in enumerate(runner.composer.expand(row.split())):
                grid[row, index] = combine([*paper.base, *overrides], job)
    ended = runner.run(grid)

    results = collections.defaultdict(list)
    for row, index in ended.runs:
        results[row].append(ended.result((row, index)))
    failed_rows = {row for row, _ in ended.failed}
    shown = {}
    for number, table in tables.items():
        if failed_rows.isdisjoint(table.rows):
            shown[number] = beside(table, results)
            if folder:
                shown[number].table.save(folder / f"{paper.name}_table_{number}")
    return PaperReproduction(paper, tables, shown, overrides)


def list_tables(composer: Composer, paper: Paper, numbers: Sequence[str] | None) -> list[str]:
    """Return a line on each of the tables with these numbers, or on all, in the paper's order."""
    lines = {}
    for number, table in paper.chosen_tables(numbers).items():
        runs = plural(sum(len(composer.expand(row.split())) for row in table.rows), "run")
        lines[number] = f"--table {number:<10}{table.title} ({runs}): {table.status}"
    if not numbers:
        for number, other in paper.unrunnable.items():
            lines[number] = f"  Table {number:<10}{other.title}: cannot be run. {other.reason}"
    return [lines[number] for number in sorted(lines, key=_place_in_paper)]


def _place_in_paper(number: str) -> int:
    digits = number.split("-")[0]
    return int(digits) if digits.isdigit() else 0


class _Row(NamedTuple):
    """A row's figures: the paper's, and those of each of our runs."""

    name: str
    labels: Sequence[str]
    published: Array
    runs: Array

    @property
    def ours(self) -> Array:
        return self.runs.mean(axis=0)  # undefined if it is in any run

    @property
    def difference(self) -> Array:
        # Papers print 0 for a ratio that is undefined.
        both_undefined = np.isnan(self.ours) & (self.published == 0)
        return np.where(both_undefined, 0, self.ours - self.published)

    @property
    def share_difference(self) -> Array:
        """For a confusion matrix, in percent of each true class."""
        size = math.isqrt(len(self.published))
        ours, theirs = (cells.reshape(size, size) for cells in (self.ours, self.published))
        with np.errstate(invalid="ignore"):
            shares = [cells / cells.sum(axis=1, keepdims=True) for cells in (ours, theirs)]
        return 100 * (shares[0] - shares[1]).ravel()

    def gap(self, kind: str) -> float:
        """How far it is by one kind of limit."""
        gaps = np.abs(self.share_difference if kind == "share" else self.difference)
        return float({"mean": gaps.mean(), "total": gaps.sum()}.get(kind, gaps.max()))


def beside(table: Published, results: Mapping[str, Sequence["Result"]]) -> Reproduction:
    """Set the results of each row's runs beside the table."""
    rows = [_row(table, overrides, results[overrides]) for overrides in table.rows]
    within = [all(row.gap(k) <= limit for k, limit in table.tolerance.items()) for row in rows]
    lines: list[list[Cell]] = []
    for row, is_within in zip(rows, within, strict=True):
        columns, own = _layout(table, row)
        lines.append([row.name, *own[0], "" if is_within else _OUTSIDE])
        lines += [["", *line, ""] for line in own[1:]]
    labels = 2 if table.metrics else 3
    shown = Table(
        table.title, ["Settings", *columns, ""], lines, labels, [table.note] if table.note else []
    )
    return Reproduction(shown, _verdict(table, rows, within.count(False)), all(within))


def _row(table: Published, overrides: str, runs: Sequence["Result"]) -> _Row:
    published = np.array(table.rows[overrides], float)
    each = np.array([_figures(result, table.metrics) for result in runs], float)
    if each.shape[1] != len(published):  # other classes than the paper's
        each = np.full((1, len(published)), np.nan)
    name = with_caveats(table.names[overrides], runs[0].caveats)
    return _Row(name, runs[0].labels, published, each)


def _figures(result: "Result", metrics: Sequence[str]) -> list[float]:
    if not metrics:
        return result.confusion.ravel().tolist()
    return [
        result.metrics.get(key, math.nan) * (1 if key.startswith("time/") else 100)
        for key in metrics
    ]


def _layout(table: Published, row: _Row) -> tuple[list[str], list[list[Cell]]]:
    """The names of the columns, and the lines of one row."""
    if not table.metrics:
        return _matrix(row, in_shares="share" in table.tolerance)
    names = [metric_name(key) for key in table.metrics]
    parts = {"published": row.published, "ours": row.ours, "difference": row.difference}
    if len(names) not in _SIDE_BY_SIDE:
        cells = zip(names, *(part.tolist() for part in parts.values()), strict=True)
        return ["Figure", "Published", "Ours", "Difference"], [list(line) for line in cells]
    if len(row.runs) > 1:
        parts["our SD"] = row.runs.std(axis=0, ddof=1)
    return ["", *names], [[name, *part.tolist()] for name, part in parts.items()]


def _matrix(row: _Row, in_shares: bool) -> tuple[list[str], list[list[Cell]]]:
    size = math.isqrt(len(row.published))
    labels = row.labels if len(row.labels) == size else [str(k) for k in range(size)]
    lines: list[list[Cell]] = []
    for k, label in enumerate(labels):
        cells = slice(k * size, (k + 1) * size)
        lines.append([label, "published", *_whole(row.published[cells])])
        lines.append(["", "ours", *_whole(row.ours[cells])])
        if in_shares:
            lines.append(["", "difference, %", *row.share_difference[cells].tolist()])
        else:
            lines.append(["", "difference", *_whole(row.difference[cells])])
    return ["True", "", *(f"as {label}" for label in labels)], lines


def _whole(counts: Array) -> list[Cell]:
    return [count if math.isnan(count) else round(count) for count in counts.tolist()]


def _verdict(table: Published, rows: Sequence[_Row], outside: int) -> str:
    if not table.tolerance:
        return "Shown, and not judged."
    limits = []
    for kind, limit in table.tolerance.items():
        worst = float(np.max([row.gap(kind) for row in rows]))
        found = "undefined" if math.isnan(worst) else f"{round(worst, 2):g}"
        limits.append(f"{_LIMITS[kind]} is {found} (allowed: {limit:g})")
    if outside:
        return f"OUTSIDE tolerance in {outside} of {plural(len(rows), 'row')}: {'; '.join(limits)}."
    return f"Within tolerance: {'; '.join(limits)}."
