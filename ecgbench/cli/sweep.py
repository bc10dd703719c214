"""Run a list of jobs: check them all, skip the finished ones, launch the rest."""

import contextlib
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from joblib import cpu_count

from ecgbench import cache
from ecgbench.cli.job import Task, key_of, name_of
from ecgbench.cli.launch import Launch
from ecgbench.cli.progress import Board
from ecgbench.cli.terminal import counted
from ecgbench.config.compose import Composer, Job
from ecgbench.config.settings import experiment_of
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.plan import plan
from ecgbench.tracking.run import Run
from ecgbench.tracking.store import Store

_CRASHED = "Its worker process died. Look for a lack of memory, or a crash in compiled code."


@dataclass(frozen=True)
class Sweep:
    """For each job that was asked for, its run or the reason it failed."""

    id: str
    store: Store
    jobs: list[Job]
    outcomes: list[Run | str]

    @property
    def runs(self) -> list[Run]:
        """The finished runs, each once."""
        return list({run.id: run for run in self.outcomes if isinstance(run, Run)}.values())

    def list_failures(self) -> int:
        """Print every failure, and return the exit code."""
        failures: dict[str, list[str]] = {}
        for job, outcome in zip(self.jobs, self.outcomes, strict=True):
            if isinstance(outcome, str):
                failures.setdefault(outcome, []).append(name_of(job))
        for error, names in failures.items():
            print("", *(f"FAILED {name}" for name in names), error, sep="\n", file=sys.stderr)
        return int(bool(failures))


def split_launcher(overrides: Sequence[str]) -> tuple[list[str], list[str]]:
    """The overrides of jobs, and those of Hydra itself."""
    hydra = [text for text in overrides if text.lstrip("+~").startswith(("hydra.", "hydra/"))]
    return [text for text in overrides if text not in hydra], hydra


def run_sweep(
    composer: Composer,
    grid: Sequence[Sequence[str]],
    command: str,
    launcher: Sequence[str] = (),
    force: bool = False,
) -> Sweep:
    """Run a job for each list of overrides. Bad input is refused before any of them starts."""
    launch = Launch(composer, launcher)
    jobs = [composer.job(overrides) for overrides in grid]
    experiments = [experiment_of(job) for job in jobs]
    if any(job.config["test_dataset"] for job in jobs) and all(
        len(e.datasets) == 1 for e in experiments
    ):
        raise EcgbenchError("test_dataset has no effect here. Add protocol=cross_database.")
    keys = [key_of(job, plan(e)) for job, e in zip(jobs, experiments, strict=True)]
    numbers = {key: keys.index(key) for key in keys}  # equal jobs run once

    cache.prune()
    store = Store()
    if closed := store.close_stale():
        print(f"Closed {counted(closed, 'stale RUNNING run')} as KILLED.")
    reuse = not force and bool(store.sweeps())
    sweep = store.new_sweep(command, len(numbers))
    outcomes: dict[int, Run | str] = {}
    for key, number in numbers.items() if reuse else ():
        if run := store.finished(key):
            store.enlist(run, sweep, number)
            outcomes[number] = run
    print(f"Sweep {sweep}: {counted(len(numbers), 'job')}.")
    if outcomes:
        print(
            f"Skipping {len(outcomes)} that finished with the same config, data and code "
            "(--force runs them again)."
        )
    if todo := [number for number in numbers.values() if number not in outcomes]:
        folder = Path("multirun", sweep)
        launch.use_folder(folder)
        task = Task(store, sweep, todo, Board(folder.absolute() / "progress"), composer.config_dir)
        try:
            with task.board.shown({number: name_of(jobs[number]) for number in todo}):
                if len(numbers) == 1 and launch.is_default:
                    outcomes[0] = replace(task, threads=cpu_count()).run(jobs[0], 0)
                else:
                    outcomes |= _launch(launch, task, jobs, keys)
        finally:
            store.close(store.running(sweep), "KILLED")
            for empty in (*folder.glob("*"), folder, folder.parent):
                with contextlib.suppress(OSError):
                    empty.rmdir()
    return Sweep(sweep, store, jobs, [outcomes[numbers[key]] for key in keys])


def _launch(launch: Launch, task: Task, jobs: list[Job], keys: list[str]) -> dict[int, Run | str]:
    """A worker that dies takes joblib's pool with it, so its suspects are tried again alone."""
    outcomes: dict[int, Run | str] = {}
    batches = [list(task.numbers)]
    while batches:
        batch = batches.pop(0)
        try:
            returned = launch(replace(task, numbers=batch), [jobs[n].overrides for n in batch])
            outcomes |= zip(batch, returned, strict=True)
        except BrokenExecutor:
            running, ended = task.board.read()
            task.store.close(task.store.running(task.sweep), "KILLED" if batch[1:] else "FAILED")
            for n in batch:
                if (n in ended or not batch[1:]) and n not in outcomes:
                    outcomes[n] = ended.get(n) or task.store.finished(keys[n]) or _CRASHED
                    task.board.finish(n)
            left = [n for n in batch if n not in outcomes]
            suspects = [n for n in left if n in running] or left[:1]
            batches += filter(
                None, [*([n] for n in suspects), [n for n in left if n not in suspects]]
            )
    return outcomes
