"""The study of `reproduce`: run a paper's tables, and set them beside the published ones."""

import collections
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ecgbench.config.compose import Composer
from ecgbench.config.overrides import combine
from ecgbench.studies.papers import Paper, Published
from ecgbench.studies.side_by_side import Reproduction, beside
from ecgbench.studies.variants import Runner
from ecgbench.utils.files import make_writable_folder
from ecgbench.utils.text import plural

if TYPE_CHECKING:
    from ecgbench.evaluation.result import Result


@dataclass(frozen=True)
class PaperReproduction:
    """Some of a paper's tables beside our runs of them.

    Attributes
    ----------
    tables : those that were asked for, by number.
    shown : our side of each one whose jobs all finished.
    overrides : the user's own settings.
    """

    paper: Paper
    tables: dict[str, Published]
    shown: dict[str, Reproduction]
    overrides: Sequence[str]

    @property
    def outside(self) -> list[str]:
        """The numbers of the tables that are outside their tolerance."""
        return [number for number, shown in self.shown.items() if not shown.passed]

    def legend(self) -> list[str]:
        """Return lines that explain the paper's terms in these tables, and cite the paper."""
        words = set()
        for table in self.tables.values():
            for row_name in table.names.values():
                words.update(row_name.split())
        terms = [f"{term} is {own}" for term, own in self.paper.terms.items() if term in words]
        return [*terms, f"Published figures: {self.paper.citation}"]

    def conclusion(self) -> list[str]:
        """Return lines that say how many of the tables were met, and why the others were not."""
        judged = [number for number, table in self.tables.items() if table.tolerance]
        met = [number for number in judged if number in self.shown and self.shown[number].passed]
        expected = [number for number in self.outside if self.tables[number].is_known_to_differ]
        unexpected = [number for number in self.outside if number not in expected]
        not_run = [number for number in self.tables if number not in self.shown]
        not_judged = [number for number in self.tables if number not in judged]
        suspect = "your data and libraries"
        if self.overrides:
            suspect = f"your settings, {' '.join(self.overrides)}"

        lines = [f"Reproduced {len(met)} of {plural(len(judged), 'table')}."] if judged else []
        advice = f"The paper's settings meet this on MIT-BIH, so check {suspect}."
        for outcome, numbers, reason in (
            ("Not reproduced", expected, self.paper.shortfall),
            ("Not reproduced", unexpected, advice),
            ("Not run", not_run, "A job failed."),
            ("Not judged", not_judged, "Times depend on the machine."),
        ):
            if numbers:
                lines.append(f"{outcome}: Table {', '.join(numbers)}. {reason}")
        return lines


def reproduce(
    runner: Runner,
    paper: Paper,
    numbers: Sequence[str] | None,
    overrides: Sequence[str],
    folder: Path | None,
) -> PaperReproduction:
    """Run the tables with these numbers, or all. If there is a folder, save them in it."""
    tables = paper.chosen_tables(numbers)
    if folder:
        make_writable_folder(folder)
    grid: dict[_JobName, list[str]] = {}
    for table in tables.values():
        grid |= _jobs(runner.composer, table, [*paper.base, *overrides])
    ended = runner.run(grid)

    results = collections.defaultdict(list)
    candidates: dict[str, dict[str, Result]] = collections.defaultdict(dict)
    for job in ended.runs:
        if job.candidate:
            candidates[job.row][job.candidate] = ended.result(job)
        else:
            results[job.row].append(ended.result(job))
    failed_rows = {job.row for job in ended.failed}
    shown = {}
    for number, table in tables.items():
        if failed_rows.isdisjoint(table.rows):
            shown[number] = beside(table, results, candidates)
            if folder:
                shown[number].table.save(folder / f"{paper.name}_table_{number}")
    return PaperReproduction(paper, tables, shown, overrides)


class _JobName(NamedTuple):
    """One of a row's own jobs, by its number, or else its job with one `unstated` value."""

    row: str
    number: int = 0
    candidate: str = ""


def _jobs(composer: Composer, table: Published, base: Sequence[str]) -> dict[_JobName, list[str]]:
    """Return the overrides of all jobs of a table."""
    jobs = {}
    for row in table.rows:
        for number, own in enumerate(composer.expand(row.split())):  # it may sweep, as over seeds
            jobs[_JobName(row, number)] = combine(base, own)
        if table.unstated:
            untuned = [text for text in combine(base, row.split()) if not text.startswith("tune.")]
            for (candidate,) in composer.expand([table.unstated]):
                jobs[_JobName(row, candidate=candidate)] = combine(untuned, [candidate])
    return jobs


def list_tables(composer: Composer, paper: Paper, numbers: Sequence[str] | None) -> list[str]:
    """Return a line on each of the tables with these numbers, or on all, in the paper's order."""
    lines = {}
    for number, table in paper.chosen_tables(numbers).items():
        runs = plural(len(_jobs(composer, table, [])), "run")
        lines[number] = f"--table {number:<10}{table.title} ({runs}): {table.status}"
    if not numbers:
        for number, other in paper.unrunnable.items():
            lines[number] = f"  Table {number:<10}{other.title}: cannot be run. {other.reason}"
    return [lines[number] for number in sorted(lines, key=_place_in_paper)]


def _place_in_paper(number: str) -> int:
    digits = number.split("-")[0]
    return int(digits) if digits.isdigit() else 0
