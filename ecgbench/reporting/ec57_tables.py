"""The tables that ANSI/AAMI EC57 asks for, laid out as WFDB's `bxb`, `rxr` and `sumstats` do."""

from collections.abc import Sequence

import numpy as np

from ecgbench.evaluation.ec57 import Ec57
from ecgbench.evaluation.ec57_beats import NO_BEAT, F, N, Q, S, V
from ecgbench.evaluation.ec57_runs import KINDS
from ecgbench.evaluation.result import Result
from ecgbench.reporting.table import Cell, Table, metric_name
from ecgbench.utils.arrays import Array

BEAT_KEYS = [f"{label}/{kind}" for label in ("QRS", "V", "S") for kind in ("se", "ppv")]
_TRUE = {"N": [N], "S": [S], "V": [V], "F": [F, Q], "O": [NO_BEAT]}
_CALLED = {"n": [N, F, Q], "s": [S], "v": [V], "o": [NO_BEAT]}
_OUTCOMES = ("found", "missed", "true", "false")
_RULES = (
    "The standard's classes, whatever the run's, from the fifth minute of each record on. F and Q "
    "beats called V are not false positives, and nor are Q beats called S. Gross and Average also "
    "excuse F beats called S, as WFDB's sumstats does."
)


def ec57_tables(result: Result) -> dict[str, Table]:
    """The first repeat's tables by their file names; none for a run without the counts."""
    if result.ec57 is None:
        return {}
    names, statistics = [record.name for record in result.records], result.ec57.statistics()
    rows: list[list[Cell]] = [
        [name, *(100 * float(statistics[key][i]) for key in BEAT_KEYS)]
        for i, name in enumerate([*names, "Gross", "Average"])
    ]
    columns = ["Record", *map(metric_name, BEAT_KEYS)]
    return {
        "ec57": Table("EC57: beat by beat, in percent", columns, rows, notes=[_RULES]),
        "ec57_counts": _counts(names, result.ec57.beats),
        "ec57_v_runs": _runs(names, result.ec57, "V"),
        "ec57_s_runs": _runs(names, result.ec57, "S"),
    }


def _counts(names: Sequence[str], beats: Array) -> Table:
    cells = {
        truth + called: beats[:, rows][:, :, columns].sum(axis=(1, 2))
        for called, columns in _CALLED.items()
        for truth, rows in _TRUE.items()
        if truth + called != "Oo"
    }
    counts = _with_sum(np.column_stack(list(cells.values())))
    rows = [[name, *row] for name, row in zip([*names, "Sum"], counts.tolist(), strict=True)]
    note = "Sv is an S beat called V. F includes Q, n includes f and q, and O or o is no beat."
    return Table("EC57: beats", ["Record", *cells], rows, notes=[note])


def _runs(names: Sequence[str], ec57: Ec57, label: str) -> Table:
    statistics, counts = ec57.statistics(), _with_sum(ec57.runs[:, "SV".index(label)])
    columns = ["Record"]
    rows: list[list[Cell]] = [[name] for name in [*names, "Gross", "Average"]]
    for j, kind in enumerate(KINDS):
        columns += [f"{metric_name(kind).capitalize()} {word}" for word in (*_OUTCOMES, "Se", "+P")]
        for i, row in enumerate(rows):
            row += counts[i, j].tolist() if i < len(counts) else [""] * len(_OUTCOMES)
            row += [100 * float(statistics[f"{label}/{kind}/{s}"][i]) for s in ("se", "ppv")]
    episodes = "Ventricular" if label == "V" else "Atrial"
    note = (
        "A short run has 3 to 5 beats, and a long one more. Annotated runs are found or missed, "
        f"and labelled ones true or false. {episodes} flutter or fibrillation is a long run."
    )
    return Table(f"EC57: couplets and runs of {label}", columns, rows, notes=[note], together=6)


def _with_sum(counts: Array) -> Array:
    return np.concatenate([counts, counts.sum(axis=0, keepdims=True)])
