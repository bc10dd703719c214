"""A sweep: check all of its jobs, reuse the finished ones, and run the rest."""

import contextlib
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ecgbench.config.compose import Composer, Config
from ecgbench.config.overrides import swept_keys
from ecgbench.parallel.backend import Failure
from ecgbench.sweeps.job import Job, make_job, refuse_unused_test_dataset
from ecgbench.sweeps.launcher import Launcher
from ecgbench.sweeps.run_job import Outcome, SweepContext
from ecgbench.sweeps.status import StatusFolder
from ecgbench.tracking.client import StoreError
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run
from ecgbench.utils import cache
from ecgbench.utils.notes import Note, unused_setting_warnings


@dataclass(frozen=True)
class Sweep:
    """The jobs of one command. A job's number is its index in `jobs` and `keys`.

    Attributes
    ----------
    size : the number of distinct jobs, including those that a search has yet to add.
    stale_runs : how many abandoned runs of earlier sweeps were closed.
    todo : the numbers of the jobs that had no finished run. Of equal jobs, only the first is run.
    outcome_by_key : the run or the failure of each job that has ended.
    """

    context: SweepContext
    launcher: Launcher
    size: int
    stale_runs: int
    jobs: list[Job] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)
    todo: list[int] = field(default_factory=list)
    outcome_by_key: dict[str, Outcome] = field(default_factory=dict)

    @property
    def id(self) -> str:
        """The id by which reports find its runs."""
        return self.context.sweep_id

    @property
    def store(self) -> Store:
        """The MLflow store that it logs to."""
        return self.context.store

    @property
    def reused(self) -> int:
        """The number of distinct jobs that had a finished run."""
        return len(set(self.keys)) - len(self.todo)

    @property
    def notes(self) -> list[Note]:
        """What the user should know before the jobs start."""
        to_run = [self.jobs[number] for number in self.todo]
        return _common_warnings(self.jobs) + self.launcher.notes(to_run)

    @property
    def outcomes(self) -> list[Outcome]:
        """The run or the failure of each job, once all have ended."""
        return [self.outcome_by_key[key] for key in self.keys]

    @property
    def runs(self) -> list[Run]:
        """The finished runs, each once."""
        return list({run.id: run for run in self.outcomes if isinstance(run, Run)}.values())

    @property
    def runs_with_another_key(self) -> list[Run]:
        """The runs whose code, config or data was not what this process saw at the start."""
        pairs = self.outcome_by_key.items()
        return [run for key, run in pairs if isinstance(run, Run) and run.tags["job"] != key]


def start_sweep(
    composer: Composer,
    configs: Sequence[Config],
    command: str,
    hydra_overrides: Sequence[str] = (),
    force: bool = False,
    to_come: int = 0,
) -> Sweep:
    """Check a job for each config, and record the sweep in the store. Nothing runs yet.

    With `force`, finished runs are not reused. `to_come` is how many jobs will be added later.
    """
    launcher = Launcher(composer, hydra_overrides, configs)
    jobs = [make_job(config) for config in configs]
    refuse_unused_test_dataset(jobs)
    # Keys need the data, so nothing is downloaded before every job has passed its checks.
    size = len({job.key for job in jobs}) + to_come

    cache.prune()
    store = Store()
    stale_runs = store.close_stale()
    sweep_id = store.new_sweep(command, size, swept_keys([config.overrides for config in configs]))
    status = StatusFolder(Path("multirun", sweep_id, "status").absolute())
    sweep = Sweep(SweepContext(sweep_id, store, status, force), launcher, size, stale_runs)
    add_jobs(sweep, jobs)
    return sweep


def add_jobs(sweep: Sweep, jobs: Sequence[Job]) -> None:
    """Append jobs to a sweep. Each gets a finished run as its outcome, or a place in `todo`."""
    known = set(sweep.keys)
    first_with_key: dict[str, int] = {}
    for number, job in enumerate(jobs, len(sweep.jobs)):
        sweep.jobs.append(job)
        sweep.keys.append(job.key)
        if job.key not in known:
            first_with_key.setdefault(job.key, number)
    finished = {} if sweep.context.force else sweep.store.finished(first_with_key)
    for key, number in first_with_key.items():
        if key in finished:
            sweep.store.add_to_sweep(finished[key], sweep.id, number)
            sweep.outcome_by_key[key] = finished[key]
        else:
            sweep.todo.append(number)


def finish_sweep(sweep: Sweep) -> None:
    """Run the jobs that are left, and put their outcomes into the sweep."""
    if sweep.todo:
        with launched(sweep) as run_waiting_jobs:
            for _ in run_waiting_jobs():
                pass


@contextlib.contextmanager
def launched(sweep: Sweep) -> Iterator[Callable[[], Iterator[int]]]:
    """Give a function that runs the jobs that have no outcome, and yields each number as it ends.

    It may be called again after `add_jobs`, and the same workers then go on.
    """
    status_folder = sweep.context.status.path
    folder = status_folder.parent

    def run_waiting_jobs() -> Iterator[int]:
        waiting = [
            number for number in sweep.todo if sweep.keys[number] not in sweep.outcome_by_key
        ]
        for number, outcome in run(waiting) if waiting else ():
            sweep.outcome_by_key[sweep.keys[number]] = outcome
            _record_end(sweep, number, outcome)
            yield number

    status_folder.mkdir(parents=True, exist_ok=True)
    try:
        with sweep.launcher.launched(sweep.jobs, sweep.context, folder, sweep.size) as run:
            yield run_waiting_jobs
    finally:
        with contextlib.suppress(StoreError):  # the next sweep will close them
            sweep.store.close(sweep.store.running(sweep.id), "KILLED")
        shutil.rmtree(status_folder, ignore_errors=True)
        for path in (*folder.glob("*"), folder, folder.parent):
            with contextlib.suppress(OSError):  # it is not empty, and holds a launcher's logs
                path.rmdir()


def _common_warnings(jobs: Sequence[Job]) -> list[Note]:
    """Warn of the settings that no job uses, and of any doubt about the patients."""
    unused = {
        key: reason
        for key, reason in jobs[0].unused_settings.items()
        if all(key in job.unused_settings for job in jobs)
    }
    doubts = dict.fromkeys(note for job in jobs for note in job.plan.notes if note.is_warning)
    return [*unused_setting_warnings(unused), *doubts]


def _record_end(sweep: Sweep, number: int, outcome: Outcome) -> None:
    """Record a job's end for a process that has died, or that is on another machine."""
    failure = outcome if isinstance(outcome, Failure) else None
    sweep.context.status.set_ended(number, failure)
    if failure and not failure.meets_all:
        with contextlib.suppress(StoreError):
            running = sweep.store.running(sweep.id)
            sweep.store.close(
                [run for run in running if run.number_in(sweep.id) == number], "FAILED"
            )
