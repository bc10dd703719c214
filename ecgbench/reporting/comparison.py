"""Paired comparisons of runs with a baseline."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgbench.errors import unknown_value
from ecgbench.evaluation.capped import capped_differences
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.statistics import Difference, differences, holm
from ecgbench.metrics import scores
from ecgbench.reporting.same_beats import paired_counts, scored_the_same_beats, without_revealed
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
from ecgbench.utils.text import plural

_LEVEL = 0.05
_SAME_BEATS = (
    "Beside an assisted run, both scores are of the first repeat, without the beats that were "
    "revealed to either run."
)


@dataclass(frozen=True)
class Contrast:
    """One metric of one run against the baseline. `corrected` is its p after Holm's correction."""

    name: str
    metric: str
    gap: Difference
    corrected: float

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
    base, gaps, notes = results[0], [], []
    check_metrics(metrics, base.labels)
    for name, other in zip(names[1:], results[1:], strict=True):
        pair = base, other
        if (base.assisted or other.assisted) and base.beats is not None and other.beats is not None:
            pair = without_revealed(names[0], base, name, other)
            notes += [_SAME_BEATS] if _SAME_BEATS not in notes else []
        first, second = paired_counts(names[0], pair[0], name, pair[1])
        if not scored_the_same_beats(*pair):
            notes.append(
                f"{names[0]} and {name} scored different beats of these patients "
                "(see trim, label_map and protocol), which is part of their difference."
            )
        found = capped_differences(first, second, base.labels)
        if not found.keys() >= set(metrics):
            found |= differences(first, second, base.labels)
        gaps += [(name, metric, found[metric]) for metric in metrics]
    corrected = holm([gap.p for *_, gap in gaps])
    listed = [Contrast(*gap, p) for gap, p in zip(gaps, corrected.tolist(), strict=True)]
    notes += dagger_notes([[contrast.interval for contrast in listed]])
    if any(not c.has_verdict and not c.metric.endswith("_capped") for c in listed):
        notes.append(
            "A pooled score gets no verdict where a few patients decide it. Capped F1 limits their "
            "weight: leave out --metrics to test that."
        )
    notes.append(
        f"Intervals and tests are paired over {len(first)} patients. "
        f"Holm's correction covers the {plural(int(np.isfinite(corrected).sum()), 'test')}, "
        f"and a verdict needs a corrected p of at most {_LEVEL}. The intervals are not corrected."
    )
    return listed, notes


def compare(names: Sequence[str], results: Sequence[Result], metrics: Sequence[str]) -> Table:
    """A row for each metric of each later result, with the verdict on it and the first result."""
    found, notes = contrasts(names, results, metrics)
    rows: list[list[Cell]] = []
    for contrast in found:
        gap, a, b = contrast.gap, 100 * contrast.gap.first, 100 * contrast.gap.second
        winner = contrast.name if (b > a) != contrast.metric.endswith("/fpr") else names[0]
        verdict = f"{winner} is better" if contrast.is_significant else "no significant difference"
        tested = [show_p(gap.p), show_p(contrast.corrected), verdict]
        row: list[Cell] = [f"{contrast.name} − {names[0]}", metric_name(contrast.metric)]
        row += [a, b, b - a, contrast.interval, gap.evidence.effective_patients]
        rows.append([*row, *(tested if contrast.has_verdict else ["–", "–", "no verdict"])])
    columns = ["Runs", "Metric", "Baseline", "Other", "Difference", "95% interval"]
    columns += ["Effective patients", "p", "p (Holm)", "Verdict"]
    notes[-1] += " No significant difference does not mean that the runs are equal."
    return Table("Differences in percentage points", columns, rows, 2, notes)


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
