"""Tables with a row for each run."""

import math
from collections.abc import Sequence

from ecgbench.reporting.differences import MOST_COLUMNS, captions, usual_settings, varied
from ecgbench.reporting.table import Cell, Table, few_patients_notes, metric_name, with_interval
from ecgbench.tracking.run import Run


def class_labels(runs: Sequence[Run]) -> list[str]:
    """The classes that get columns of their own: the AAMI groups that any run scored."""
    return [label for label in "NSVFQ" if any(f"{label}/se" in run.metrics for run in runs)]


def headline(runs: Sequence[Run]) -> list[str]:
    """The few metrics that rank runs."""
    return ["macro_f1", *([f"{k}/f1" for k in class_labels(runs) if k in "SV"] or ["accuracy"])]


def ablation(runs: Sequence[Run], wide: bool) -> Table:
    """Scores in percent. `wide` adds F1, κ, names and times."""
    kinds = ("se", "ppv", "f1") if wide else ("se", "ppv")
    keys = [f"{label}/{kind}" for label in class_labels(runs) for kind in kinds]
    keys += ["accuracy", "macro_f1", "kappa"] if wide else ["accuracy", "macro_f1"]
    keys += ["jk", "detection/se", "detection/ppv"]
    keys = [key for key in keys if any(key in run.metrics for run in runs)]
    columns, rows = _identities(runs)
    for run, row in zip(runs, rows, strict=True):
        row += [100 * run.metrics.get(key, math.nan) for key in keys]
        row += [seconds(run), run.id[:8]] if wide else [run.id[:8]]
    names = [*columns, *map(metric_name, keys), *(["Seconds", "Run"] if wide else ["Run"])]
    return Table("Scores in percent", names, rows, len(columns), _notes(runs, False))


def uncertainty(runs: Sequence[Run]) -> Table:
    """The scores that matter most, with their intervals."""
    keys = [f"{k}/{kind}" for k in class_labels(runs) if k in "SV" for kind in ("se", "ppv", "f1")]
    keys += ["accuracy", "macro_f1"]
    patients = [f"{k}/effective_patients" for k in class_labels(runs) if k in "SV"]
    columns, rows = _identities(runs)
    for run, row in zip(runs, rows, strict=True):
        row += [with_interval(run.metrics, key) for key in keys]
        row += [run.metrics.get(key, math.nan) for key in patients]
    title = "Scores in percent, with 95% intervals over patients"
    names = [*columns, *map(metric_name, [*keys, *patients])]
    return Table(title, names, rows, len(columns), _notes(runs, True))


def patient_means(runs: Sequence[Run]) -> Table:
    """Scores in which each patient weighs the same."""
    keys = [f"{k}/{kind}" for k in class_labels(runs) for kind in ("se", "ppv", "f1")]
    keys += ["accuracy", "macro_f1"]
    columns, rows = _identities(runs)
    for run, row in zip(runs, rows, strict=True):
        row += [100 * run.metrics.get(f"{key}_patient_mean", math.nan) for key in keys]
    title = "Scores in percent, averaged over patients"
    return Table(title, [*columns, *map(metric_name, keys)], rows, len(columns))


def seconds(run: Run) -> float:
    """One repeat's time for features, fitting and prediction."""
    return sum(run.metrics.get(f"time/{part}", math.nan) for part in ("features", "fit", "predict"))


def _identities(runs: Sequence[Run]) -> tuple[list[str], list[list[Cell]]]:
    keys = varied(runs)
    if not keys or len(keys) > MOST_COLUMNS:
        return ["Settings"], [[caption] for caption in captions(runs, keys)]
    rows: list[list[Cell]] = [[run.params.get(key, "–") for key in keys] for run in runs]
    if not any(run.caveats for run in runs):
        return keys, rows
    return [*keys, "Note"], [
        [*row, ", ".join(r.caveats)] for row, r in zip(rows, runs, strict=True)
    ]


def _notes(runs: Sequence[Run], with_intervals: bool) -> list[str]:
    usual = " ".join(f"{key}={value}" for key, value in usual_settings(runs, varied(runs)).items())
    notes = [f"Unless a row says otherwise: {usual}"] if usual else []
    return notes + few_patients_notes([run.metrics for run in runs], with_intervals)
