"""The tables of `compare`: how some stored runs differ from the first, and where."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ecgbench.evaluation.result import Result
from ecgbench.reporting import plots
from ecgbench.reporting.advice import rotation_advice, verdict_warnings
from ecgbench.reporting.comparison import compare
from ecgbench.reporting.differences import captions, provenance_warnings, varied
from ecgbench.reporting.disagreements import disagreements
from ecgbench.reporting.overview import ablation
from ecgbench.reporting.record_tables import dataset_table
from ecgbench.reporting.table import SUFFIXES, Table, leading_scores, with_caveats
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.notes import warning


@dataclass(frozen=True)
class RunComparison:
    """Some runs, of which the first is the baseline. One without a title is called by a letter.

    Attributes
    ----------
    results : those of the runs, with their beats.
    metrics : the keys of the scores to test.
    """

    runs: Sequence[Run]
    results: Sequence[Result]
    metrics: Sequence[str]

    @classmethod
    def of(cls, store: Store, runs: Sequence[Run], metrics: Sequence[str]) -> "RunComparison":
        """Read the runs' results. Without `metrics`, the leading scores are tested."""
        results = [store.result(run, with_beats=True) for run in runs]
        return cls(runs, results, metrics or leading_scores(results[0].labels))

    @property
    def letters(self) -> list[str]:
        """A short name for each run, which also suits a file's name."""
        return [chr(ord("A") + i) if i < 26 else f"R{i + 1}" for i in range(len(self.runs))]

    @property
    def names(self) -> list[str]:
        """What the tables call each run."""
        return [run.title or letter for run, letter in zip(self.runs, self.letters, strict=True)]

    @property
    def caveats(self) -> list[str]:
        """The caveats of any of the runs."""
        return sorted({caveat for run in self.runs for caveat in run.caveats})

    def legend(self) -> list[str]:
        """Return a line for each run that says which one it is."""
        return [
            f"{name}: {run.id[:8]}  {with_caveats(run.name, run.caveats)}"
            for name, run in zip(self.names, self.runs, strict=True)
        ]

    def differing_settings(self) -> list[str]:
        """Return a line for each setting in which the runs differ."""
        lines = []
        for key in varied(self.runs):
            pairs = zip(self.names, self.runs, strict=True)
            values = ", ".join(f"{name} {run.params.get(key, '–')}" for name, run in pairs)
            lines.append(f"They differ in {key}: {values}")
        return lines

    def tables(self) -> dict[str, Table]:
        """Return each table under the stem of its file's name."""
        names, runs, results = self.names, self.runs, self.results
        tests = compare(names, results, self.metrics, runs)
        notes = [
            *tests.notes,
            *verdict_warnings(runs, results, then_compare=True),
            *provenance_warnings(runs),
        ]
        if len({run.id for run in runs}) < len(runs):
            notes.append(str(warning("one run is given twice. Name more settings, or give ids.")))
        # The metrics come from the counts, so that runs of earlier releases get today's intervals.
        scored = [
            replace(run, title=name, metrics=result.metrics)
            for name, run, result in zip(names, runs, results, strict=True)
        ]
        others = {"scores": ablation(scored, wide=False)}
        by_dataset = dataset_table(names, results)
        if by_dataset:
            others["datasets"] = by_dataset
        for letter, name, result in zip(self.letters[1:], names[1:], results[1:], strict=True):
            if results[0].beats is None or result.beats is None:
                notes.append(
                    f"To see where {names[0]} and {name} disagree, run them again: one has no "
                    "table of beats."
                )
                continue
            for grouping, table in disagreements(names[0], results[0], name, result).items():
                others[f"disagreements_{letter}_by_{grouping}"] = table
        return {"differences": replace(tests, notes=notes), **others}

    def advice(self) -> list[str]:
        """Return the commands that would decide between the methods, unless these runs do."""
        return rotation_advice(self.runs, self.results, then_compare=True)

    def save(self, tables: dict[str, Table], out: Path) -> list[Path]:
        """Write the differences to a file, or all tables into a folder, and return the paths.

        If there are several trainings, their plot goes beside the file or into the folder.
        """
        legend = [] if self.runs[0].title else self.legend()
        complete = {
            stem: replace(table, notes=[*legend, *table.notes]).flagged(self.caveats)
            for stem, table in tables.items()
        }
        is_one_file = out.suffix in SUFFIXES and not out.is_dir()
        if is_one_file:
            out.parent.mkdir(parents=True, exist_ok=True)
            complete["differences"].write(out)
        else:
            out.mkdir(parents=True, exist_ok=True)
            for stem, table in complete.items():
                table.save(out / stem)

        keys = varied(self.runs)
        names = captions(self.runs, keys)
        if not self.runs[0].title:
            names = [f"{letter}: {name}" for letter, name in zip(self.letters, names, strict=True)]
        figure = plots.trainings(names, self.results, self.metrics)
        if figure is None:
            return [out]
        plot = out.with_name(f"{out.stem}_trainings") if is_one_file else out / "trainings"
        plots.save(figure, plot)
        return [out, plot.with_name(f"{plot.name}.pdf")]
