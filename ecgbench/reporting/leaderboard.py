"""Methods ranked under each protocol, as a Markdown page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.reporting.overview import headline, seconds
from ecgbench.reporting.table import (
    Cell,
    Table,
    few_patients_notes,
    metric_name,
    with_caveats,
    with_interval,
)
from ecgbench.tracking.run import Run

_INTRO = """\
# Leaderboard

`python -m ecgbench leaderboard` writes this page. Every method is scored on the same beats, with
these settings in place of its paper's:

`{settings}`

Scores are in percent, with 95% intervals over patients. The intervals are wide and
mostly overlap, so test a difference with `compare` before you rely on the order. Seconds cover
features, fitting and prediction on one core{hardware}.
"""


@dataclass(frozen=True)
class Ranking:
    """Each method's run under one protocol."""

    entries: Mapping[str, tuple[Run, Result]]

    def table(self) -> Table:
        """The methods by falling macro F1. They must have scored the same beats."""
        (run, result), *rest = self.entries.values()
        beats = result.counts[0, :, :-1].sum(axis=2)
        for other_run, other in rest:
            if other.counts[0, :, :-1].sum(axis=2).tolist() != beats.tolist():
                raise EcgbenchError(
                    f"'{other_run.name}' and '{run.name}' scored different beats. "
                    "Leave dataset, classes and trim out of --method."
                )
        names = Path(run.params["dataset"]).name
        for key, joint in (("also_train", "+"), ("test_dataset", "→")):
            names += "" if run.params[key] == "null" else f" {joint} {Path(run.params[key]).name}"
        counts = ", ".join(
            f"{n} {label}" for label, n in zip(result.labels, beats.sum(axis=0), strict=True)
        )
        title = f"{run.params['protocol']} on {names}: {len(beats)} test records, {counts}"
        keys = list(dict.fromkeys([*headline([run]), "accuracy"]))
        ranked = sorted(self.entries.items(), key=lambda item: -item[1][0].metrics["macro_f1"])
        rows: list[list[Cell]] = [
            [method, *(with_interval(run.metrics, key) for key in keys), seconds(run)]
            for method, (run, _) in ranked
        ]
        columns = ["Method", *map(metric_name, keys), "Seconds"]
        notes = few_patients_notes([run.metrics], daggers=True)
        return Table(with_caveats(title, run.caveats), columns, rows, notes=notes)


def write_page(path: Path, rankings: Sequence[Ranking], settings: Sequence[str]) -> None:
    """Write the page."""
    used = {run.tags["processor"] for ranking in rankings for run, _ in ranking.entries.values()}
    page = _INTRO.format(settings=" ".join(settings), hardware=f" of: {', '.join(sorted(used))}")
    for table in (ranking.table() for ranking in rankings):
        page += f"\n## {table.title}\n\n{table.markdown()}"
    if any("recommended" in method for method in rankings[0].entries):
        page += (
            "\nThe recommended method was designed on MIT-BIH's DS1 and on 39 SVDB records, so its "
            "scores on those\nare optimistic.\n"
        )
    path.write_text(page, "utf-8")
