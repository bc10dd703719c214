"""Set our results beside one table of a paper, and judge whether they meet it."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecgbench.config.overrides import key_of
from ecgbench.reporting.table import Cell, Table, metric_name, with_caveats
from ecgbench.studies.papers import Published
from ecgbench.utils.arrays import Array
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

    def is_within(self, table: Published) -> bool:
        """Whether it keeps every limit of the table's tolerance."""
        return all(self.gap(kind) <= limit for kind, limit in table.tolerance.items())


def beside(
    table: Published,
    results: Mapping[str, Sequence["Result"]],
    candidates: Mapping[str, Mapping[str, "Result"]] | None = None,
) -> Reproduction:
    """Set the results of each row's runs beside the table.

    If the table has an `unstated` setting, `candidates` has each row's result for each value.
    """
    rows = [_row(table, overrides, results[overrides]) for overrides in table.rows]
    if table.unstated and candidates:
        return _beside_with_inferred(table, rows, results, candidates)
    lines: list[list[Cell]] = []
    for row in rows:
        columns, own = _layout(table, row)
        lines.append([row.name, *own[0], "" if row.is_within(table) else _OUTSIDE])
        lines += [["", *line, ""] for line in own[1:]]
    labels = 2 if table.metrics else 3
    shown = Table(table.title, ["Settings", *columns, ""], lines, labels, _notes(table))
    return Reproduction(shown, _verdict(table, rows), all(row.is_within(table) for row in rows))


def _beside_with_inferred(
    table: Published,
    tuned_rows: Sequence[_Row],
    results: Mapping[str, Sequence["Result"]],
    candidates: Mapping[str, Mapping[str, "Result"]],
) -> Reproduction:
    """Show each row as we tune it, and with the value that comes closest, by which it is judged."""
    parameter = key_of(table.unstated).removeprefix("classifier.")
    lines: list[list[Cell]] = []
    closest_rows = []
    for overrides, tuned in zip(table.rows, tuned_rows, strict=True):
        by_value = {}
        for candidate, result in candidates[overrides].items():
            by_value[candidate.partition("=")[2]] = _row(table, overrides, [result])
        gaps = {
            value: np.nan_to_num(row.gap("worst"), nan=np.inf) for value, row in by_value.items()
        }
        inferred = min(gaps, key=gaps.__getitem__)
        closest = by_value[inferred]
        closest_rows.append(closest)
        chosen = results[overrides][0].choices[0]["tuned"][parameter]
        mark = "" if closest.is_within(table) else _OUTSIDE
        lines += [
            [tuned.name, "published", "", *tuned.published.tolist(), mark],
            ["", "ours, tuned", f"{chosen:g}", *tuned.ours.tolist(), ""],
            ["", "ours, inferred", inferred, *closest.ours.tolist(), ""],
            ["", "its difference", "", *closest.difference.tolist(), ""],
        ]
    columns = ["Settings", "", parameter, *map(metric_name, table.metrics), ""]
    caution = (
        f"The paper does not state its {parameter}. The inferred one is the value of its grid that "
        "comes closest to the published figures. It was chosen on the test patients, so those "
        "scores only show whether the paper can be met."
    )
    shown = Table(table.title, columns, lines, 3, [caution, *_notes(table)])
    met = sum(row.is_within(table) for row in tuned_rows)
    verdict = (
        f"{_verdict(table, closest_rows)} That is with the inferred {parameter}. "
        f"Our own tuning meets {met} of {plural(len(tuned_rows), 'row')}."
    )
    return Reproduction(shown, verdict, all(row.is_within(table) for row in closest_rows))


def _notes(table: Published) -> list[str]:
    notes = [table.note] if table.note else []
    for label, (truth, predicted) in table.ppv_leaves_out.items():
        if {f"{label}/ppv", "jk"} & set(table.metrics):
            notes.append(
                f"As in the paper, the +P of {label}, also within jκ, subtracts the {truth} beats "
                f"that are called {predicted} from its divisor. It can therefore exceed 100."
            )
    return notes


def _row(table: Published, overrides: str, runs: Sequence["Result"]) -> _Row:
    published = np.array(table.rows[overrides], float)
    each = np.array([_figures(result, table) for result in runs], float)
    if each.shape[1] != len(published):  # other classes than the paper's
        each = np.full((1, len(published)), np.nan)
    name = with_caveats(table.names[overrides], runs[0].caveats)
    return _Row(name, runs[0].labels, published, each)


def _figures(result: "Result", table: Published) -> list[float]:
    if not table.metrics:
        return result.confusion.ravel().tolist()
    metrics = result.metrics | _by_the_papers_formulas(result, table)
    return [
        metrics.get(key, math.nan) * (1 if key.startswith("time/") else 100)
        for key in table.metrics
    ]


def _by_the_papers_formulas(result: "Result", table: Published) -> dict[str, float]:
    """Return each +P that the paper computes in its own way, and the jκ that follows."""
    counts, place = result.patient_counts.sum(axis=0), result.labels.index
    changed = {}
    for label, (truth, predicted) in table.ppv_leaves_out.items():
        if {label, truth, predicted} <= set(result.labels):
            divisor = counts[:, place(label)].sum() - counts[place(truth), place(predicted)]
            hits = counts[place(label), place(label)]
            changed[f"{label}/ppv"] = hits / divisor if divisor > 0 else math.nan
    if changed and "jk" in result.metrics:
        metrics = result.metrics | changed
        j = sum(metrics[key] for key in ("S/se", "S/ppv", "V/se", "V/ppv"))
        changed["jk"] = metrics["kappa"] / 2 + j / 8
    return changed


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


def _verdict(table: Published, rows: Sequence[_Row]) -> str:
    if not table.tolerance:
        return "Shown, and not judged."
    limits = []
    for kind, limit in table.tolerance.items():
        worst = float(np.max([row.gap(kind) for row in rows]))
        found = "undefined" if math.isnan(worst) else f"{round(worst, 2):g}"
        limits.append(f"{_LIMITS[kind]} is {found} (allowed: {limit:g})")
    outside = sum(not row.is_within(table) for row in rows)
    if outside:
        return f"OUTSIDE tolerance in {outside} of {plural(len(rows), 'row')}: {'; '.join(limits)}."
    return f"Within tolerance: {'; '.join(limits)}."
