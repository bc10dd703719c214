"""Paired comparisons of runs with a baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.errors import unknown_value
from ecgbench.evaluation.capped import capped_differences
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.statistics import Difference, differences, holm
from ecgbench.evaluation.trainings import Scope, Trainings
from ecgbench.metrics import scores
from ecgbench.reporting.differences import differ_only_in_seed
from ecgbench.reporting.same_beats import paired_trainings, scored_the_same_beats, without_revealed
from ecgbench.reporting.table import (
    FEW,
    Cell,
    Table,
    dagger_notes,
    is_informative,
    metric_name,
    show,
    show_p,
)
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.text import plural, short_list

_LEVEL = 0.05
# What a verdict covers, in a few words and in full.
_COVERS = {
    Scope.MODEL: "these trained models",
    Scope.SEEDS: "other seeds",
    Scope.PATIENTS: "other seeds and training patients",
}
_SCOPE_NOTES = {
    Scope.MODEL: "A verdict on one training is about these trained models, and not about the "
    "methods. Another seed or other training patients can reverse it.",
    Scope.SEEDS: "A verdict on repeats holds for other seeds. Other training patients can reverse "
    "it.",
    Scope.PATIENTS: "A verdict on a rotation holds for other seeds and other training patients.",
}
_SAME_BEATS = (
    "Beside an assisted run, both scores are of the first training, without the beats that were "
    "revealed to either run."
)


@dataclass(frozen=True)
class Contrast:
    """One metric of one run against the baseline.

    Attributes
    ----------
    scope : what the trainings of both runs differ in, and so what a verdict covers.
    corrected : its p after Holm's correction.
    """

    name: str
    metric: str
    gap: Difference
    scope: Scope
    corrected: float = np.nan

    @property
    def covers(self) -> str:
        """What its verdict covers, in a few words."""
        return _COVERS[self.scope]

    @property
    def is_significant(self) -> bool:
        """Whether the difference is significant after Holm's correction."""
        return self.corrected <= _LEVEL

    @property
    def has_interval(self) -> bool:
        """Whether its interval can be trusted, and says something."""
        return not self.gap.evidence.too_few and is_informative(self.gap.low, self.gap.high)

    @property
    def has_verdict(self) -> bool:
        """False with too few patients, and for a pooled gap that one more patient could close."""
        return not np.isnan(self.gap.p) and (self.gap.p < 1 or self.gap.first == self.gap.second)

    @property
    def interval(self) -> str:
        """The difference's 95% interval in percentage points, or else a dagger."""
        if not self.has_interval:
            return FEW
        return f"{show(100 * self.gap.low)} to {show(100 * self.gap.high)}"


def check_metrics(metrics: Sequence[str], labels: Sequence[str]) -> None:
    """Refuse a metric that has no paired test."""
    pooled = scores(np.ones((len(labels) + 1,) * 2), labels)
    valid = [f"{label}/f1_capped" for label in labels]
    valid += [name for name in pooled if not name.endswith("/support")]
    for metric in metrics:
        if metric not in valid:
            raise unknown_value("metric for a paired test:", metric, valid)


def contrasts(
    names: Sequence[str], results: Sequence[Result], metrics: Sequence[str]
) -> tuple[list[Contrast], list[str]]:
    """Each later result against the first, and notes on how to read that."""
    check_metrics(metrics, results[0].labels)
    labels, uncorrected, notes = results[0].labels, [], []
    for name, other in zip(names[1:], results[1:], strict=True):
        first, second, own_notes = _paired(names[0], results[0], name, other)
        notes += [note for note in own_notes if note not in notes]
        gaps = capped_differences(first, second, labels)
        if not gaps.keys() >= set(metrics):
            gaps |= differences(first, second, labels)
        scope = min(first.scope, second.scope)
        uncorrected += [Contrast(name, metric, gaps[metric], scope) for metric in metrics]
    corrected = holm([contrast.gap.p for contrast in uncorrected]).tolist()
    found = [replace(own, corrected=p) for own, p in zip(uncorrected, corrected, strict=True)]
    return found, notes + _reading_notes(found, n_patients=first.tested.shape[1])


def _paired(
    name_a: str, a: Result, name_b: str, b: Result
) -> tuple[Trainings, Trainings, list[str]]:
    """Return the trainings to compare, by patient, and notes on the beats that they scored."""
    notes = []
    can_be_recounted = (a.assisted or b.assisted) and a.beats is not None and b.beats is not None
    # Only the first training can be recounted, which is not worth it if nothing needs to be.
    keeps_its_trainings = len(a.trainings) > 1 and scored_the_same_beats(a, b)
    if can_be_recounted and not keeps_its_trainings:
        a, b = without_revealed(name_a, a, name_b, b)
        notes.append(_SAME_BEATS)
    first, second = paired_trainings(name_a, a, name_b, b)
    if not scored_the_same_beats(a, b):
        notes.append(
            f"{name_a} and {name_b} scored different beats of these patients "
            "(see trim, label_map and protocol), which is part of their difference."
        )
    return first, second, notes


def _reading_notes(found: Sequence[Contrast], n_patients: int) -> list[str]:
    notes = dagger_notes([[contrast.interval for contrast in found]])
    if any(not c.has_verdict and not c.metric.endswith("_capped") for c in found):
        notes.append(
            "A pooled score gets no verdict where a few patients decide it. Capped F1 limits their "
            "weight: leave out --metrics to test that."
        )
    notes += [_SCOPE_NOTES[scope] for scope in sorted({contrast.scope for contrast in found})]
    n_tests = sum(not np.isnan(contrast.corrected) for contrast in found)
    notes.append(
        f"Intervals and tests are paired over {n_patients} patients. "
        f"Holm's correction covers the {plural(n_tests, 'test')}, "
        f"and a verdict needs a corrected p of at most {_LEVEL}. The intervals are not corrected."
    )
    return notes


def compare(
    names: Sequence[str],
    results: Sequence[Result],
    metrics: Sequence[str],
    runs: Sequence[Run] = (),
) -> Table:
    """A row for each metric of each later result, with the verdict on it and the first result.

    The results' `runs` tell which of them are the first one's method with another seed.
    """
    found, notes = contrasts(names, results, metrics)
    notes[-1] += " No significant difference does not mean that the runs are equal."
    reseeded = [names[i] for i, run in enumerate(runs) if differ_only_in_seed(runs[0], run)]
    if reseeded:
        notes.append(
            f"{names[0]} and {short_list(reseeded)} are one method with other seeds. Their "
            "differences show what chance does, however small their p."
        )
    rows: list[list[Cell]] = []
    for contrast in found:
        gap, a, b = contrast.gap, 100 * contrast.gap.first, 100 * contrast.gap.second
        row: list[Cell] = [f"{contrast.name} − {names[0]}", metric_name(contrast.metric)]
        row += [a, b, b - a, contrast.interval, gap.evidence.effective_patients]
        if contrast.has_verdict:
            row += [show_p(gap.p), show_p(contrast.corrected), contrast.covers]
        else:
            row += ["–", "–", "–"]
        is_reseeded = contrast.name in reseeded
        rows.append(
            [*row, "same method, other seed" if is_reseeded else _verdict(contrast, names[0])]
        )
    columns = ["Runs", "Metric", "Baseline", "Other", "Difference", "95% interval"]
    columns += ["Effective patients", "p", "p (Holm)", "Covers", "Verdict"]
    return Table("Differences in percentage points", columns, rows, 2, notes)


def _verdict(contrast: Contrast, baseline: str) -> str:
    if not contrast.has_verdict:
        return "no verdict"
    if not contrast.is_significant:
        return "no significant difference"
    lower_is_better = contrast.metric.endswith("/fpr")
    is_higher = contrast.gap.second > contrast.gap.first
    winner = contrast.name if is_higher != lower_is_better else baseline
    if contrast.scope == Scope.MODEL:
        return f"this model of {winner} is better"
    if contrast.scope == Scope.SEEDS:
        return f"with these training patients, {winner} is better"
    return f"{winner} is better"


def ablation_table(whole: str, found: Sequence[Contrast], notes: Sequence[str]) -> Table:
    """A row for the whole method and for each variant, with each metric's change from the whole."""
    columns = ["Method"]
    rows: dict[str, list[Cell]] = {whole: [whole]}
    for contrast in found:
        a, b = 100 * contrast.gap.first, 100 * contrast.gap.second
        if contrast.name == found[0].name:
            name = metric_name(contrast.metric)
            columns += [name, f"Δ {name}", f"Δ {name} interval"]
            rows[whole] += [a, "", ""]
        row = rows.setdefault(contrast.name, [contrast.name])
        row += [b, b - a, contrast.interval + ("*" if contrast.is_significant else "")]
    star = "* Differs significantly from the whole method. A row without a star may still differ."
    title = "Scores in percent, and their changes (Δ) in points with 95% intervals"
    return Table(title, columns, list(rows.values()), notes=[star, *notes], together=3)


def with_covers(table: Table, found: Sequence[Contrast]) -> Table:
    """Say in an `ablation_table` what its intervals cover, as a CSV file has no notes.

    The words go into the whole method's own cells for intervals, which are empty.
    """
    weakest = min(found, key=lambda contrast: contrast.scope)
    whole = list(table.rows[0])
    for column, heading in enumerate(table.columns):
        if heading.endswith(" interval"):
            whole[column] = f"covers {weakest.covers}"
    return replace(table, rows=[whole, *table.rows[1:]])
