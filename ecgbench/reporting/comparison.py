"""Paired comparisons of runs with a baseline."""

from collections.abc import Sequence

import numpy as np

from ecgbench.data.patients import merge_patients
from ecgbench.errors import EcgbenchError, counted, some, unknown
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.statistics import differences, holm, per_patient
from ecgbench.reporting.table import FEW, Cell, Table, metric_name, show

_LEVEL = 0.05


def compare(
    names: Sequence[str], results: Sequence[Result], metrics: Sequence[str]
) -> tuple[Table, list[str]]:
    """Each later result against the first, and notes on how to read the table."""
    base, rows, gaps, notes = results[0], [], [], []
    for name, other in zip(names[1:], results[1:], strict=True):
        order = _pair_records(names[0], base, name, other)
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
        for metric in metrics:
            if metric not in found:
                raise unknown("metric", metric, found)
            gap = found[metric]
            a, b, low, high = (100 * v for v in (gap.first, gap.second, gap.low, gap.high))
            row: list[Cell] = [f"{name} − {names[0]}", metric_name(metric), a, b, b - a]
            interval = f"{show(low)} to {show(high)}{FEW if gap.evidence.too_few else ''}"
            rows.append([*row, interval, gap.evidence.effective_patients])
            gaps.append((name, metric, gap))
    corrected = holm([gap.p for *_, gap in gaps])
    for row, (name, metric, gap), p in zip(rows, gaps, corrected, strict=True):
        row += ["–" if np.isnan(value) else f"{value:.2g}" for value in (gap.p, p)]
        second_wins = (gap.second > gap.first) != metric.endswith("/fpr")
        verdict = f"{name if second_wins else names[0]} is better" if p <= _LEVEL else "not shown"
        row.append("no verdict" if np.isnan(p) else verdict)
    if any(gap.evidence.too_few for *_, gap in gaps):
        notes.append(
            f"{FEW} A class rests on too few patients for any test to be trusted, so there is no "
            "verdict. Test on more patients who have it."
        )
    notes.append(
        f"Intervals and tests are paired over {len(first)} patients. "
        f"Holm's correction covers the {counted(int(np.isfinite(corrected).sum()), 'test')}, "
        f"and a verdict needs it to be at most {_LEVEL}. The intervals are not corrected. "
        '"Not shown" does not mean equal.'
    )
    columns = ["Runs", "Metric", "Baseline", "Other", "Difference", "95% interval"]
    columns += ["Effective patients", "p", "p (Holm)", "Verdict"]
    return Table("Differences in percentage points", columns, rows, 2), notes


def _pair_records(name_a: str, a: Result, name_b: str, b: Result) -> list[int]:
    """The place in `b` of each record of `a`. A record is known by its annotations."""
    keys_a, keys_b = ([(r.reference, r.name.lower()) for r in x.records] for x in (a, b))
    if sorted(key for key, _ in keys_a) != sorted(key for key, _ in keys_b):
        only = [
            some(name for key, name in these if key not in dict(those)) or "none"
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
