"""Paired comparisons of runs with a baseline."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgbench.data.patients import merge_patients
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.statistics import Difference, differences, holm, per_patient
from ecgbench.metrics import scores
from ecgbench.reporting.table import FEW, Cell, Table, metric_name, show
from ecgbench.utils.text import plural, short_list

_LEVEL = 0.05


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
    def interval(self) -> str:
        """The difference's 95% interval in percentage points, with any dagger."""
        dagger = FEW if self.gap.evidence.too_few else ""
        return f"{show(100 * self.gap.low)} to {show(100 * self.gap.high)}{dagger}"


def check_metrics(metrics: Sequence[str], labels: Sequence[str]) -> None:
    """Refuse a metric that has no paired test."""
    known = scores(np.ones((len(labels) + 1,) * 2), labels)
    valid = [name for name in known if not name.endswith("/support")]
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
        order = pair_records(names[0], base, name, other)
        # Records are one patient if either run says so.
        patients = merge_patients(
            [record.patient for record in base.records], [other.records[i].patient for i in order]
        )
        first, second = (per_patient(c, patients) for c in (base.counts, other.counts[:, order]))
        if not np.allclose(first[:, :-1].sum(axis=2), second[:, :-1].sum(axis=2)):
            notes.append(
                f"{names[0]} and {name} scored different beats of these patients "
                "(see trim, label_map and protocol), which is part of their difference."
            )
        found = differences(first, second, base.labels)
        gaps += [(name, metric, found[metric]) for metric in metrics]
    corrected = holm([gap.p for *_, gap in gaps])
    if any(gap.evidence.too_few for *_, gap in gaps):
        notes.append(
            f"{FEW} A class rests on too few patients for any test to be trusted, so there is no "
            "verdict. Test on more patients who have it."
        )
    notes.append(
        f"Intervals and tests are paired over {len(first)} patients. "
        f"Holm's correction covers the {plural(int(np.isfinite(corrected).sum()), 'test')}, "
        f"and a verdict needs a corrected p of at most {_LEVEL}. The intervals are not corrected."
    )
    return [Contrast(*gap, p) for gap, p in zip(gaps, corrected.tolist(), strict=True)], notes


def compare(
    names: Sequence[str], results: Sequence[Result], metrics: Sequence[str]
) -> tuple[Table, list[str]]:
    """A row for each contrast, and the notes."""
    found, notes = contrasts(names, results, metrics)
    rows: list[list[Cell]] = []
    for contrast in found:
        gap, a, b = contrast.gap, 100 * contrast.gap.first, 100 * contrast.gap.second
        winner = contrast.name if (b > a) != contrast.metric.endswith("/fpr") else names[0]
        verdict = f"{winner} is better" if contrast.is_significant else "no significant difference"
        row: list[Cell] = [f"{contrast.name} − {names[0]}", metric_name(contrast.metric)]
        row += [a, b, b - a, contrast.interval, gap.evidence.effective_patients]
        row += ["–" if np.isnan(p) else f"{p:.2g}" for p in (gap.p, contrast.corrected)]
        rows.append([*row, "no verdict" if np.isnan(gap.p) else verdict])
    columns = ["Runs", "Metric", "Baseline", "Other", "Difference", "95% interval"]
    columns += ["Effective patients", "p", "p (Holm)", "Verdict"]
    notes[-1] += " No significant difference does not mean that the runs are equal."
    return Table("Differences in percentage points", columns, rows, 2), notes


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


def pair_records(name_a: str, a: Result, name_b: str, b: Result) -> list[int]:
    """The place in `b` of each record of `a`. A record is known by its annotations."""
    keys_a, keys_b = ([(r.reference, r.name.lower()) for r in x.records] for x in (a, b))
    if sorted(key for key, _ in keys_a) != sorted(key for key, _ in keys_b):
        only = [
            short_list(name for key, name in these if key not in dict(those)) or "none"
            for these, those in ((keys_a, keys_b), (keys_b, keys_a))
        ]
        raise EcgbenchError(
            f"{name_a} and {name_b} were not tested on the same patients. Records only in "
            f"{name_a}: {only[0]}. Only in {name_b}: {only[1]}. "
            "Run both with the same dataset and protocol."
        )
    if a.labels != b.labels:
        raise EcgbenchError(
            f"{name_a} and {name_b} score different classes. Run both with the same `classes`."
        )
    places = dict(
        zip(sorted(keys_a), sorted(range(len(keys_b)), key=keys_b.__getitem__), strict=True)
    )
    return [places[key] for key in keys_a]
