"""Tables with a row for each run."""

import collections
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ecgbench.errors import unknown_value
from ecgbench.metrics import mean_and_sd
from ecgbench.reporting.differences import (
    MOST_COLUMNS,
    captions,
    differ_only_in_seed,
    is_seed,
    usual_settings,
    varied,
    without_seed,
)
from ecgbench.reporting.ec57_tables import BEAT_KEYS
from ecgbench.reporting.table import (
    WHOLE_RECORDING_NOTE,
    Cell,
    Table,
    best_cells,
    capped_scores,
    dagger_notes,
    few_patients_notes,
    intervals_title,
    leading_scores,
    metric_name,
    show_delay,
    with_caveats,
    with_interval,
)
from ecgbench.tracking.stored_run import Run

_NO_SCORES = ("support", "_patients", "jitter")  # how the keys end that are no fractions
_WHAT_IS_TESTED = ("dataset", "test_dataset", "also_test", "protocol", "classes")
_COMPANIONS = ("_sd", "_low", "_high", "_patient_mean", "_average")


def class_labels(runs: Sequence[Run]) -> list[str]:
    """The classes that get columns of their own: the AAMI groups that any run scored."""
    return [label for label in "NSVFQ" if any(f"{label}/se" in run.metrics for run in runs)]


def headline(runs: Sequence[Run]) -> list[str]:
    """The few metrics that rank runs."""
    return leading_scores(class_labels(runs))


def leading_mean(run: Run) -> float:
    """The mean of a run's `headline` scores, by which runs are ranked. An undefined one is 0."""
    return float(np.nan_to_num([run.metrics[key] for key in headline([run])]).mean())


def check_scores(runs: Sequence[Run], metrics: Sequence[str]) -> None:
    """Refuse a metric that is no score of any of the runs."""
    keys = dict.fromkeys(key for run in runs for key in sorted(run.metrics))
    own = [key for key in keys if not key.startswith(("time/", "curve/", "cost/", "brier"))]
    valid = [key for key in own if not key.removesuffix("_sd").endswith(_NO_SCORES)]
    for metric in metrics:
        if metric not in valid:
            raise unknown_value(
                "metric", metric, [key for key in valid if not key.endswith(_COMPANIONS)]
            )


def ablation(runs: Sequence[Run], wide: bool, metrics: Sequence[str] = ()) -> Table:
    """Scores in percent: the `metrics`, or the usual ones. `wide` adds N's F1, κ and times."""
    keys = capped_scores(class_labels(runs))
    keys += [f"{k}/{kind}" for k in class_labels(runs) for kind in ("se", "ppv", "f1")]
    keys += ["accuracy", "macro_f1", "kappa", "jk", "detection/se", "detection/ppv"]
    keys = [key for key in keys if wide or key not in ("N/f1", "F/f1", "Q/f1", "kappa")]
    keys = [key for key in metrics or keys if any(key in run.metrics for run in runs)]
    columns, rows = _identities(runs)
    more = ["Seconds"] if wide and not metrics else []
    more += [] if metrics or runs[0].title else ["Run"]
    for run, row in zip(runs, rows, strict=True):
        row += [100 * run.metrics.get(key, math.nan) for key in keys]
        row += [seconds(run) if name == "Seconds" else run.id[:8] for name in more]
    names = [*columns, *map(metric_name, keys), *more]
    bold = _best(runs, keys, len(columns))
    return Table("Scores in percent", names, rows, len(columns), _notes(runs), bold=bold)


def uncertainty(runs: Sequence[Run], metrics: Sequence[str] = ()) -> Table:
    """The `metrics`, or the scores that matter most, with their intervals."""
    ectopic = [] if metrics else [label for label in class_labels(runs) if label in "SV"]
    keys = capped_scores(ectopic)
    keys += [f"{k}/{kind}" for k in ectopic for kind in ("se", "ppv", "f1")]
    keys += metrics or ["accuracy", "macro_f1"]
    patients = [f"{k}/effective_patients" for k in ectopic]
    columns, rows = _identities(runs)
    for run, row in zip(runs, rows, strict=True):
        row += [with_interval(run.metrics, key) for key in keys]
        row += [run.metrics.get(key, math.nan) for key in patients]
    title = intervals_title([run.metrics for run in runs])
    names = [*columns, *map(metric_name, [*keys, *patients])]
    notes, bold = dagger_notes(rows) + _notes(runs), _best(runs, keys, len(columns))
    return Table(title, names, rows, len(columns), notes, bold=bold)


def over_seeds(runs: Sequence[Run], metrics: Sequence[str] = ()) -> Table | None:
    """Each method's mean and SD over its seeds. None unless some runs differ only in their seed."""
    by_method = collections.defaultdict(list)
    for run in runs:
        by_method[tuple(sorted(without_seed(run).items()))].append(run)
    if len(by_method) == len({tuple(sorted(run.params.items())) for run in runs}):
        return None
    keys = list(metrics) or list(dict.fromkeys([*headline(runs), "macro_f1"]))
    settings = [key for key in varied(runs) if not is_seed(key)]
    firsts = [replace(own[0], title="") for own in by_method.values()]
    names = captions(firsts, settings) if settings else [with_caveats("all runs", runs[0].caveats)]
    rows: list[list[Cell]] = []
    for name, own in zip(names, by_method.values(), strict=True):
        row: list[Cell] = [name, len(own)]
        for key in keys:
            row += mean_and_sd(100 * np.array([run.metrics.get(key, math.nan) for run in own]))
        rows.append(row)
    columns = ["Settings", "Seeds"]
    for key in keys:
        columns += [f"{metric_name(key)} mean", f"{metric_name(key)} SD"]
    return Table("Mean and standard deviation over the seeds, in percent", columns, rows)


def patient_means(runs: Sequence[Run], metrics: Sequence[str] = ()) -> Table | None:
    """Scores in which each patient weighs the same."""
    keys = [f"{k}/{kind}" for k in class_labels(runs) for kind in ("se", "ppv", "f1")]
    chosen = metrics or [*keys, "accuracy", "macro_f1"]
    names = {f"{key}_patient_mean": metric_name(key) for key in chosen}
    title = "Scores in percent, averaged over patients"
    return percent_table(title, runs, [run.metrics for run in runs], names)


def ec57(runs: Sequence[Run]) -> Table | None:
    """The standard's gross statistics."""
    names = {f"ec57/{key}": metric_name(key) for key in BEAT_KEYS}
    title = "EC57's gross statistics, in percent"
    return percent_table(title, runs, [run.metrics for run in runs], names)


def costs(runs: Sequence[Run]) -> Table | None:
    """What `profile=true` has measured. None if no run has that."""
    if not any("cost/delay" in run.metrics for run in runs):
        return None
    columns, rows = _identities(runs)
    for run, row in zip(runs, rows, strict=True):
        delay, leads, numbers, size, seconds = (
            run.metrics.get(f"cost/{name}", math.nan)
            for name in ("delay", "leads", "parameters", "bytes", "time_per_beat")
        )
        row += [show_delay(delay), *map(_whole, (leads, numbers)), size / 1000, 1e6 * seconds]
    names = [*columns, "Delay (s)", "Leads", "Fitted numbers", "kB", "µs a beat"]
    notes = [WHOLE_RECORDING_NOTE] if any("whole" in row for row in rows) else []
    return Table("What each model costs", names, rows, len(columns), notes)


def calibration(runs: Sequence[Run]) -> Table | None:
    """The Brier scores. None if no run has probabilities."""
    if not any("brier" in run.metrics for run in runs):
        return None
    columns, rows = _identities(runs)
    for run, row in zip(runs, rows, strict=True):
        row.append(f"{run.metrics['brier']:.4f}" if "brier" in run.metrics else math.nan)
    return Table("Brier score, from 0 (best) to 2", [*columns, "Brier"], rows, len(columns))


def percent_table(
    title: str, runs: Sequence[Run], values: Sequence[Mapping[str, float]], names: Mapping[str, str]
) -> Table | None:
    """Each run's `values`, under the `names` of their keys. None if no run has any."""
    keys = [key for key in names if any(key in own for own in values)]
    columns, rows = _identities(runs)
    for own, row in zip(values, rows, strict=True):
        row += [100 * own.get(key, math.nan) for key in keys]
    return (
        Table(title, [*columns, *(names[key] for key in keys)], rows, len(columns))
        if keys
        else None
    )


def seconds(run: Run) -> float:
    """One repeat's time for features, fitting and prediction."""
    return sum(run.metrics.get(f"time/{part}", math.nan) for part in ("features", "fit", "predict"))


def _whole(count: float) -> Cell:
    return count if math.isnan(count) else round(count)


def _identities(runs: Sequence[Run]) -> tuple[list[str], list[list[Cell]]]:
    keys = varied(runs)
    if runs[0].title or not keys or len(keys) > MOST_COLUMNS:
        heading = "Settings"
        if runs[0].title:
            heading = "Run" if _are_one_method(runs) else "Method"
        return [heading], [[caption] for caption in captions(runs, keys)]
    rows: list[list[Cell]] = [[run.params.get(key, "–") for key in keys] for run in runs]
    if not any(run.caveats for run in runs):
        return keys, rows
    return [*keys, "Note"], [
        [*row, ", ".join(r.caveats)] for row, r in zip(rows, runs, strict=True)
    ]


def _are_one_method(runs: Sequence[Run]) -> bool:
    return len(runs) > 1 and all(differ_only_in_seed(runs[0], run) for run in runs[1:])


def _best(
    runs: Sequence[Run], keys: Sequence[str], first_column: int
) -> frozenset[tuple[int, int]]:
    """The cell of each key's best score, unless the runs are of one method or on different data."""
    if _are_one_method(runs):
        return frozenset()
    tested = {tuple(run.params.get(key, "null") for key in _WHAT_IS_TESTED) for run in runs}
    columns = {}
    for column, key in enumerate(keys if len(tested) == 1 else (), first_column):
        sign = -1 if key.endswith("/fpr") else 1
        columns[column] = [sign * run.metrics.get(key, math.nan) for run in runs]
    return best_cells(columns)


def _notes(runs: Sequence[Run]) -> list[str]:
    usual = " ".join(f"{key}={value}" for key, value in usual_settings(runs, varied(runs)).items())
    notes = [f"Unless a row says otherwise: {usual}"] if usual and not runs[0].title else []
    return notes + few_patients_notes([run.metrics for run in runs])
