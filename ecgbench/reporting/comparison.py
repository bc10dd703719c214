"""Paired comparisons of runs with a baseline."""

from collections.abc import Sequence

import numpy as np

from ecgbench.data.patients import merge_patients
from ecgbench.errors import EcgbenchError, some, unknown
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.statistics import differences, holm, per_patient
from ecgbench.reporting.table import Cell, Table, metric_name, show


def compare(
    names: Sequence[str], results: Sequence[Result], metrics: Sequence[str]
) -> tuple[Table, list[str]]:
    """Each later result against the first, and notes on how to read the table."""
    base, rows, p, notes = results[0], [], [], []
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
            rows.append([*row, f"{show(low)} to {show(high)}"])
            p.append(gap.p)
    for row, *values in zip(rows, p, holm(p), strict=True):
        row += ["–" if np.isnan(value) else f"{value:.2g}" for value in values]
    notes.append(
        f"Intervals and tests are paired over {len(first)} patients. "
        f"Holm's correction covers the {len(rows)} rows; the intervals are not corrected."
    )
    columns = ["Runs", "Metric", "Baseline", "Other", "Difference", "95% interval", "p", "p (Holm)"]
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
