"""A sweep: check all of its jobs, reuse the finished ones, and run the rest."""

import contextlib
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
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
    todo : the numbers of the jobs that had no finished run. Of equal jobs, only the first is run.
    outcome_by_key : the run or the failure of each job that has ended.
    notes : what the user should know before the jobs start.
    stale_runs : how many abandoned runs of earlier sweeps were closed.
    """

    context: SweepContext
    launcher: Launcher
    jobs: list[Job]
    keys: list[str]
    todo: list[int]
    outcome_by_key: dict[str, Outcome]
    notes: list[Note]
    stale_runs: int

    @property
    def id(self) -> str:
        """The id by which reports find its runs."""
        return self.context.sweep_id

    @property
    def store(self) -> Store:
        """The MLflow store that it logs to."""
        return self.context.store

    @property
    def size(self) -> int:
        """The number of distinct jobs."""
        return len(set(self.keys))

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
) -> Sweep:
    """Check a job for each config, and record the sweep in the store. Nothing runs yet.

    With `force`, finished runs are not reused.
    """
    launcher = Launcher(composer, hydra_overrides, configs)
    jobs = [make_job(config) for config in configs]
    refuse_unused_test_dataset(jobs)
    # Keys need the data, so nothing is downloaded before every job has passed its checks.
    keys = [job.key for job in jobs]
    first_with_key: dict[str, int] = {}
    for number, key in enumerate(keys):
        first_with_key.setdefault(key, number)

    cache.prune()
    store = Store()
    stale_runs = store.close_stale()
    swept = swept_keys([config.overrides for config in configs])
    sweep_id = store.new_sweep(command, len(first_with_key), swept)
    finished = {} if force else store.finished(first_with_key)
    for key, run in finished.items():
        store.add_to_sweep(run, sweep_id, first_with_key[key])
    todo = [number for key, number in first_with_key.items() if key not in finished]

    status = StatusFolder(Path("multirun", sweep_id, "status").absolute())
    context = SweepContext(sweep_id, store, status, force)
    notes = _common_warnings(jobs) + launcher.notes([jobs[number] for number in todo])
    return Sweep(context, launcher, jobs, keys, todo, dict(finished), notes, stale_runs)


def finish_sweep(sweep: Sweep) -> None:
    """Run the jobs that are left, and put their outcomes into the sweep."""
    if not sweep.todo:
        return
    jobs = {number: sweep.jobs[number] for number in sweep.todo}
    status_folder = sweep.context.status.path
    folder = status_folder.parent
    status_folder.mkdir(parents=True, exist_ok=True)
    try:
        with sweep.launcher.launched(jobs, sweep.context, folder, sweep.size) as outcomes:
            for number, outcome in outcomes:
                sweep.outcome_by_key[sweep.keys[number]] = outcome
                _record_end(sweep, number, outcome)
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
