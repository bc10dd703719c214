"""What the terminal shows when jobs have ended."""

import collections
import math
from collections.abc import Sequence
from dataclasses import replace

from ecgbench.cli.terminal import print_table, say
from ecgbench.reporting import differences, overview, record_tables
from ecgbench.reporting.table import Table, metric_name, show, with_interval
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.shell import PROGRAM

_MOST_ROWS, _BEST_ROWS = 20, 10
_WARNINGS = {
    "synthetic": "Synthetic patients: these scores say nothing about real ECGs.",
    "shares patients": "Runs that share patients between training and test overstate every score.",
    "assisted": "Assisted runs were told some labels of each test record, unlike automatic ones.",
}


def print_summary(store: Store, runs: Sequence[Run]) -> None:
    """Print one run in detail, or several in a table, with their notes and the next commands."""
    if not runs:
        return
    if len(runs) > 1:
        distinct = differences.with_provenance(runs)
        print_table(_sweep_table(distinct))
        if seeds := overview.over_seeds(distinct):
            print_table(seeds)
    else:
        result = store.result(runs[0])
        print_table(record_tables.class_table(result), result.caveats)
        if by_dataset := record_tables.dataset_table([runs[0].name], [result]):
            print_table(by_dataset, result.caveats)
        if trainings := record_tables.training_table(result):
            print_table(trainings, result.caveats)
        print_table(record_tables.confusion_table(result), result.caveats)
        keys = ["accuracy", "macro_f1", "kappa", "jk", "detection/se", "detection/ppv"]
        metrics = runs[0].metrics
        say(
            "\n"
            + "  ".join(
                f"{metric_name(k)} {with_interval(metrics, k)}" for k in keys if k in metrics
            )
        )
        standard = [f"{k}/{kind}" for k in "SV" for kind in ("se", "ppv")]
        if any(math.isfinite(metrics.get(f"ec57/{key}", math.nan)) for key in standard):
            gross = (f"{metric_name(k)} {show(100 * metrics[f'ec57/{k}'])}" for k in standard)
            which = ", of each record's first model" if len(result.trainings) > 1 else ""
            say(f"EC57, gross{which}:", *gross, sep="  ")
        for key in ("tuned", "selected"):
            if key in runs[0].tags:
                say(f"{key.capitalize()}: {runs[0].tags[key]}")
        if "brier" in metrics:
            say(f"Brier score {metrics['brier']:.4f}")
        say(f"Run {runs[0].id}")
    if costs := overview.costs(runs if len(runs) <= _MOST_ROWS else []):
        print_table(costs)
    notes = [line for run in runs for line in run.tags.get("mlflow.note.content", "").splitlines()]
    notes += [_WARNINGS[caveat] for run in runs for caveat in run.caveats]
    say()
    for note in differences.provenance_warnings(runs):
        say(note)
    for note, count in collections.Counter(notes).items():
        say(note if count >= len(runs) else f"In {count} of the runs: {note}")
    say(f"\nOpen the runs in MLflow:  {PROGRAM} ui\nWrite a report:           {PROGRAM} report")


def _sweep_table(runs: Sequence[Run]) -> Table:
    """Return a table of the runs, or of a few of them if there are many.

    Those few are the runs at either end of a swept number, or else the best ones.
    """
    if len(runs) <= _MOST_ROWS:
        return overview.ablation(runs, wide=False)
    shown = sorted(runs, key=overview.leading_mean, reverse=True)[:_BEST_ROWS]
    which = f"the best {len(shown)}"
    if axis := differences.numeric_axis(runs, differences.varied(runs)):
        values = [float(run.params[axis]) for run in runs]
        extremes = min(values), max(values)
        ends = [run for run, value in zip(runs, values, strict=True) if value in extremes]
        if len(ends) <= _MOST_ROWS:
            shown, which = ends, f"those with the lowest and the highest {axis}"
    table = overview.ablation(shown, wide=False, metrics=overview.headline(runs))
    note = f"Of the {len(runs)} runs, these are {which}. The report has every run and score."
    return replace(table, notes=[*table.notes, note])
