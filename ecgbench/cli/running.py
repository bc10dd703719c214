"""Run a command's jobs, and tell the user how they go."""

import argparse
import contextlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from ecgbench.cli.progress import Status, showing_progress
from ecgbench.cli.terminal import composer_for, say
from ecgbench.config.overrides import split_launcher
from ecgbench.parallel.backend import Failure
from ecgbench.studies.variants import Name, Runner, VariantRuns
from ecgbench.utils.notes import warning
from ecgbench.utils.text import plural, short_list

if TYPE_CHECKING:
    from ecgbench.sweeps.job import Job
    from ecgbench.sweeps.sweep import Sweep


class TerminalRunner(Runner):
    """A runner that shows its progress, and remembers its sweep to list the failures at the end."""

    _sweep: "Sweep | None" = None

    def run(self, variants: Mapping[Name, Sequence[str]]) -> VariantRuns[Name]:
        if len(variants) > 1:
            say(f"Checking {len(variants)} jobs.")
        return super().run(variants)

    @contextlib.contextmanager
    def watching(self, sweep: "Sweep") -> Iterator[None]:
        self._sweep = sweep
        _announce(sweep)
        reported: set[int] = set()
        skipped = sweep.reused

        def status() -> Status:
            found = _poll(sweep, reported)
            reused_since_start = sweep.reused - skipped  # a search finds finished runs as it goes
            return found._replace(done=found.done + reused_since_start)

        with showing_progress(sweep.size - skipped, "jobs", status):
            yield
        if sweep.runs_with_another_key:
            names = short_list((run.name for run in sweep.runs_with_another_key), 3)
            text = (
                "these ran with other code, config or data than this machine had when the sweep "
                f"began: {names}. Their tags say what they ran with. If nothing was edited, "
                "restart the workers with the same versions."
            )
            say(warning(text))

    def list_failures(self) -> int:
        """Print each distinct failure with the jobs that had it, and return the exit code."""
        if self._sweep is None:
            return 0
        names_by_failure: dict[Failure, list[str]] = {}
        for job, outcome in zip(self._sweep.jobs, self._sweep.outcomes, strict=True):
            if isinstance(outcome, Failure):
                names_by_failure.setdefault(outcome, []).append(job.config.name)
        for failure, names in names_by_failure.items():
            listed = [short_list(names, 3)] if failure.meets_all else names
            lines = [f"FAILED {name}" for name in listed]
            say("", *lines, failure.message, sep="\n", file=sys.stderr)
        return 1 if names_by_failure else 0


def runner_for(args: argparse.Namespace, *words: str) -> tuple[TerminalRunner, list[str]]:
    """Return the runner that a command's options ask for, and the overrides for its jobs.

    `words` are the command's name and its arguments, as they were typed.
    """
    of_the_jobs, of_hydra = split_launcher(args.overrides)
    runner = TerminalRunner(composer_for(args), words, of_hydra, args.force)
    return runner, of_the_jobs


def _announce(sweep: "Sweep") -> None:
    if sweep.stale_runs:
        say(f"Closed {plural(sweep.stale_runs, 'stale RUNNING run')} as KILLED.")
    say(f"Sweep {sweep.id}: {plural(sweep.size, 'job')}.")
    if sweep.reused:
        say(
            f"Skipping {sweep.reused} that finished with the same config, data and code "
            "(--force runs them again)."
        )
    for note in sweep.notes:
        say(note)


def _poll(sweep: "Sweep", reported: set[int]) -> Status:
    """Print the failures not yet `reported`, and return how far the sweep is."""
    running, ended = sweep.context.status.read()
    if len(ended) < len(sweep.todo):  # at the end, all failures are listed anyway
        for number, failure in ended.items():
            if failure and not failure.meets_all and number not in reported:
                reported.add(number)
                say(f"Failed, {sweep.jobs[number].config.name}: {failure.cause}", file=sys.stderr)
    steps = [f"{sweep.jobs[n].config.name}: {running[n]}" for n in sorted(running)[:2]]
    fits = {number: _count_fits(sweep.jobs[number]) for number in tuple(sweep.todo)}
    shares = {number: event.share for number, event in running.items()} | dict.fromkeys(ended, 1.0)
    work = sum(fits.values()) * max(1, (sweep.size - sweep.reused) / max(len(fits), 1))
    done = sum(count * shares.get(number, 0) for number, count in fits.items())
    return Status(len(ended), "; ".join(steps), done / max(work, 1))


def _count_fits(job: "Job") -> int:
    return len(job.plan.folds) * job.experiment.repeats
