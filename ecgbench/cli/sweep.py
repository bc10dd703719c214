"""A sweep as the terminal sees it."""

import sys
from collections.abc import Sequence

from ecgbench.cli.progress import showing
from ecgbench.config.compose import Composer
from ecgbench.config.effects import idle_notes
from ecgbench.errors import WARNING, counted, some
from ecgbench.sweeps.sweep import Sweep


def run_sweep(
    composer: Composer,
    grid: Sequence[Sequence[str]],
    command: str,
    launcher: Sequence[str] = (),
    force: bool = False,
) -> Sweep:
    """Run a job for each list of overrides, and say how that goes."""
    sweep = Sweep(composer, grid, command, launcher, force)
    if sweep.closed:
        print(f"Closed {counted(sweep.closed, 'stale RUNNING run')} as KILLED.")
    print(f"Sweep {sweep.id}: {counted(sweep.size, 'job')}.")
    if skipped := sweep.size - len(sweep.todo):
        print(
            f"Skipping {skipped} that finished with the same config, data and code "
            "(--force runs them again)."
        )
    for note in _early_warnings(sweep):
        print(note)

    def status() -> tuple[int, str]:
        running, ended = sweep.stages.read()
        stages = (f"{sweep.jobs[number].name}: {running[number]}" for number in sorted(running)[:2])
        return len(ended), "; ".join(stages)

    with showing(len(sweep.todo), "jobs", status):
        sweep.run()
    if strays := sweep.strays:
        print(
            f"{WARNING}these ran with other code, config or data than this machine had when the "
            f"sweep began: {some((run.name for run in strays), 3)}. They are filed under what they "
            "ran with. If nothing was edited, restart the workers with the same versions."
        )
    return sweep


def list_failures(sweep: Sweep) -> int:
    """Print every failure, and return the exit code."""
    failures: dict[str, list[str]] = {}
    for job, outcome in zip(sweep.jobs, sweep.outcomes, strict=True):
        if isinstance(outcome, str):
            failures.setdefault(outcome, []).append(job.name)
    for error, names in failures.items():
        print("", *(f"FAILED {name}" for name in names), error, sep="\n", file=sys.stderr)
    return int(bool(failures))


def _early_warnings(sweep: Sweep) -> list[str]:
    """The doubts about patients, and the settings that have no effect in any job."""
    first, *rest = sweep.jobs
    idle = {key: why for key, why in first.idle.items() if all(key in job.idle for job in rest)}
    doubts = [note for job in sweep.jobs for note in job.plan.notes if note.startswith(WARNING)]
    return [*idle_notes(idle), *dict.fromkeys(doubts)]
