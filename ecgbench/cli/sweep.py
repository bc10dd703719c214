"""A sweep as the terminal sees it."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ecgbench.cli.progress import showing
from ecgbench.cli.terminal import say
from ecgbench.config.compose import Composer
from ecgbench.config.spelling import check_spelling
from ecgbench.errors import WARNING, counted, some
from ecgbench.sweeps.stages import NOT_LOGGED

if TYPE_CHECKING:
    from ecgbench.sweeps.sweep import Sweep
    from ecgbench.sweeps.workers import Worker


def run_sweep(
    composer: Composer,
    grid: Sequence[Sequence[str]],
    command: str,
    launcher: Sequence[str] = (),
    force: bool = False,
) -> "Sweep":
    """Run a job for each list of overrides, and say how that goes."""
    if len(grid) > 1:
        say(f"Checking {len(grid)} jobs.")
    check_spelling(composer, grid)

    from ecgbench.sweeps.workers import head_start

    with head_start(len(grid) > 1 and not launcher) as started:
        from ecgbench.sweeps.sweep import Sweep  # with the libraries that take seconds to import

        sweep = Sweep(composer, grid, command, launcher, force)
        _run(sweep, started)
    return sweep


def _run(sweep: "Sweep", started: "list[Worker]") -> None:
    if sweep.closed:
        say(f"Closed {counted(sweep.closed, 'stale RUNNING run')} as KILLED.")
    say(f"Sweep {sweep.id}: {counted(sweep.size, 'job')}.")
    if skipped := sweep.size - len(sweep.todo):
        say(
            f"Skipping {skipped} that finished with the same config, data and code "
            "(--force runs them again)."
        )
    for note in sweep.notes:
        say(note)
    told: set[int] = set()

    def status() -> tuple[int, str]:
        running, ended = sweep.stages.read()
        for number, error in ended.items():
            if error and number not in told and len(ended) < len(sweep.todo):
                told.add(number)
                if not error.startswith(NOT_LOGGED):  # which is said once, at the end
                    cause = error.strip().partition("\n")[0]
                    say(f"Failed, {sweep.jobs[number].name}: {cause}", file=sys.stderr)
        stages = (f"{sweep.jobs[number].name}: {running[number]}" for number in sorted(running)[:2])
        return len(ended), "; ".join(stages)

    with showing(len(sweep.todo), "jobs", status):
        sweep.run(started)
    if strays := sweep.strays:
        say(
            f"{WARNING}these ran with other code, config or data than this machine had when the "
            f"sweep began: {some((run.name for run in strays), 3)}. They are filed under what they "
            "ran with. If nothing was edited, restart the workers with the same versions."
        )


def list_failures(sweep: "Sweep") -> int:
    """Print every failure, and return the exit code."""
    failures: dict[str, list[str]] = {}
    for job, outcome in zip(sweep.jobs, sweep.outcomes, strict=True):
        if isinstance(outcome, str):
            failures.setdefault(outcome, []).append(job.name)
    for error, names in failures.items():
        listed = [some(names, 3)] if error.startswith(NOT_LOGGED) else names
        say("", *(f"FAILED {name}" for name in listed), error, sep="\n", file=sys.stderr)
    return int(bool(failures))
