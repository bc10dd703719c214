"""Run a sweep for a command, and tell the user how it goes."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ecgbench.cli.progress import showing_progress
from ecgbench.cli.terminal import say
from ecgbench.config.compose import Composer
from ecgbench.config.spelling import check_spelling
from ecgbench.sweeps.status import Failure
from ecgbench.utils.notes import warning
from ecgbench.utils.text import plural, short_list

if TYPE_CHECKING:
    from ecgbench.sweeps.sweep import Sweep


def run_sweep(
    composer: Composer,
    grid: Sequence[Sequence[str]],
    command: str,
    hydra_overrides: Sequence[str] = (),
    force: bool = False,
) -> "Sweep":
    """Run a job for each list of overrides in `grid`, and return the sweep when all have ended."""
    if len(grid) > 1:
        say(f"Checking {len(grid)} jobs.")
    check_spelling(composer, grid)

    # Only now, as this imports the libraries that take seconds to load.
    from ecgbench.sweeps.sweep import finish_sweep, start_sweep

    sweep = start_sweep(composer, grid, command, hydra_overrides, force)
    _announce(sweep)
    reported: set[int] = set()
    with showing_progress(len(sweep.todo), "jobs", lambda: _poll(sweep, reported)):
        finish_sweep(sweep)
    if others := sweep.runs_with_another_key:
        text = (
            "these ran with other code, config or data than this machine had when the sweep "
            f"began: {short_list((run.name for run in others), 3)}. Their tags say what they ran "
            "with. If nothing was edited, restart the workers with the same versions."
        )
        say(warning(text))
    return sweep


def list_failures(sweep: "Sweep") -> int:
    """Print each distinct failure with the jobs that had it, and return the exit code."""
    names: dict[Failure, list[str]] = {}
    for config, outcome in zip(sweep.configs, sweep.outcomes, strict=True):
        if isinstance(outcome, Failure):
            names.setdefault(outcome, []).append(config.name)
    for failure, jobs in names.items():
        listed = [short_list(jobs, 3)] if failure.in_store else jobs
        say("", *(f"FAILED {name}" for name in listed), failure.message, sep="\n", file=sys.stderr)
    return int(bool(names))


def _announce(sweep: "Sweep") -> None:
    if sweep.stale_runs:
        say(f"Closed {plural(sweep.stale_runs, 'stale RUNNING run')} as KILLED.")
    say(f"Sweep {sweep.id}: {plural(sweep.size, 'job')}.")
    if skipped := sweep.size - len(sweep.todo):
        say(
            f"Skipping {skipped} that finished with the same config, data and code "
            "(--force runs them again)."
        )
    for note in sweep.notes:
        say(note)


def _poll(sweep: "Sweep", reported: set[int]) -> tuple[int, str]:
    """Print the failures not yet `reported`. Return how many jobs ended, and what is running."""
    running, ended = sweep.context.status.read()
    for number, failure in ended.items():
        # A store that is down fails every job alike, which is said once at the end.
        is_news = failure and not failure.in_store and number not in reported
        if failure and is_news and len(ended) < len(sweep.todo):
            reported.add(number)
            say(f"Failed, {sweep.configs[number].name}: {failure.cause}", file=sys.stderr)
    shown = [f"{sweep.configs[number].name}: {running[number]}" for number in sorted(running)[:2]]
    return len(ended), "; ".join(shown)
