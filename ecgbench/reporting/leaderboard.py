"""Methods ranked under each protocol, as a Markdown page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgbench.config.files import built_in_yaml
from ecgbench.data.datasets import NAMED
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.reporting.overview import seconds
from ecgbench.reporting.table import (
    Cell,
    Table,
    dagger_notes,
    few_patients_notes,
    metric_name,
    show,
    with_caveats,
    with_interval,
)
from ecgbench.tracking.run import Run

_OPTIMISTIC = "The test records were used while designing the method, so this score is optimistic."
SHAPED = "‡"
_INTRO = """\
# Leaderboard

`ecgbench leaderboard` writes this page. Every method is scored on the same beats, with these
settings in place of those of its paper:

`{settings}`

The scores are in percent, and are pooled over all beats, as papers report them. A few patients
decide such scores, so do not rely on the order. `ecgbench benchmark` tests a method against all of
these on 100 patients. Brackets show 95% intervals over patients.

The positions of the beats are the annotated ones, unless a row names a detector. The seconds are
for features, fitting and prediction on one core{hardware}.
"""


@dataclass(frozen=True)
class Ranking:
    """Each method's run under one protocol."""

    entries: Mapping[str, tuple[Run, Result]]

    @property
    def name(self) -> str:
        """The protocol and its data."""
        run = next(iter(self.entries.values()))[0]
        names = Path(run.params["dataset"]).name
        for key, joint in (("also_train", "+"), ("test_dataset", "→"), ("also_test", "and")):
            names += "" if run.params[key] == "null" else f" {joint} {Path(run.params[key]).name}"
        return f"{run.params['protocol']} on {names}"

    def mark(self, method: str) -> str:
        """Return a mark if some of the test records were used while designing the method."""
        run, result = self.entries[method]
        return SHAPED if how_shaped(run.params["experiment"], result) else ""

    def summary(self, method: str) -> str:
        """The method's F1 of S and of V, or nothing if it has no run here."""
        if method not in self.entries:
            return ""
        metrics = self.entries[method][0].metrics
        scores = (show(100 * metrics.get(key, math.nan)) for key in ("S/f1", "V/f1"))
        return ", ".join(scores) + self.mark(method)

    def ranked(self) -> dict[str, Run]:
        """Each method's run, by falling macro F1."""
        runs = {method: run for method, (run, _) in self.entries.items()}
        return dict(sorted(runs.items(), key=lambda item: -item[1].metrics["macro_f1"]))

    def table(self) -> Table:
        """The methods in their order. They must have scored the same beats."""
        (run, result), *rest = self.entries.values()
        beats = result.counts[0, :, :-1].sum(axis=2)
        for other_run, other in rest:
            if other.counts[0, :, :-1].sum(axis=2).tolist() != beats.tolist():
                raise EcgbenchError(
                    f"'{other_run.name}' and '{run.name}' scored different beats. "
                    "Leave dataset, classes and trim out of --method."
                )
        counts = ", ".join(
            f"{n} {label}" for label, n in zip(result.labels, beats.sum(axis=0), strict=True)
        )
        title = f"{self.name}: {len(beats)} test records, {counts}"
        keys = ["macro_f1", *(f"{k}/f1" for k in "SV" if k in result.labels), "accuracy"]
        rows: list[list[Cell]] = [
            [
                _named(method, run) + self.mark(method),
                *(with_interval(run.metrics, key) for key in keys),
                seconds(run),
            ]
            for method, run in self.ranked().items()
        ]
        columns = ["Method", *map(metric_name, keys), "Seconds"]
        notes = dagger_notes(rows) + few_patients_notes([run.metrics])
        return Table(with_caveats(title, run.caveats), columns, rows, notes=notes)


def how_shaped(preset: str, result: Result) -> str:
    """Say how any of the result's test records were used in designing a preset, or return ""."""
    shaped = built_in_yaml("leaderboard")["shaped"].get(preset, {})
    seen = {record for name in shaped.get("data", ()) for record in NAMED[name].records}
    return shaped["how"] if seen & {record.name for record in result.records} else ""


def summary_table(rankings: Sequence[Ranking]) -> Table:
    """Every method under every protocol, in the order of the first, with what its marks mean."""
    runs, shaped = rankings[0].ranked(), built_in_yaml("leaderboard")["shaped"]
    rows = [[_named(m, run), *(r.summary(m) for r in rankings)] for m, run in runs.items()]
    marked = [m for m in runs if any(m in r.entries and r.mark(m) for r in rankings)]
    presets = dict.fromkeys(runs[method].params["experiment"] for method in marked)
    notes = [f"{SHAPED} {preset}: {shaped[preset]['how']}." for preset in presets]
    if notes:
        notes.insert(0, f"{SHAPED} {_OPTIMISTIC}")
    title = with_caveats("F1 of S and of V", next(iter(runs.values())).caveats)
    return Table(title, ["Method", *(ranking.name for ranking in rankings)], rows, notes=notes)


def write_page(path: Path, rankings: Sequence[Ranking], settings: Sequence[str]) -> None:
    """Write the page."""
    used = {run.tags["processor"] for ranking in rankings for run, _ in ranking.entries.values()}
    page = _INTRO.format(settings=" ".join(settings), hardware=f" ({', '.join(sorted(used))})")
    for table in (summary_table(rankings), *(ranking.table() for ranking in rankings)):
        page += f"\n## {table.title}\n\n{table.markdown()}"
    path.write_text(page, "utf-8")


def _named(method: str, run: Run) -> str:
    """The method, with the detector that its preset chooses."""
    peaks = run.params["peaks"]
    return method if peaks == "annotated" or "peaks=" in method else f"{method} peaks={peaks}"
