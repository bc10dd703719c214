"""A sweep: check all of its jobs, reuse the finished ones, and run the rest."""

import contextlib
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgbench.config.compose import Composer, Config
from ecgbench.config.effects import unused_setting_warnings
from ecgbench.config.overrides import swept_keys
from ecgbench.config.values import check_value
from ecgbench.sweeps.backends import run_jobs
from ecgbench.sweeps.job import Job, make_job, refuse_unused_test_dataset
from ecgbench.sweeps.launcher import LauncherSettings, compose_launcher
from ecgbench.sweeps.run_job import Outcome, SweepContext
from ecgbench.sweeps.status import Failure, StatusFolder
from ecgbench.tracking.client import StoreError
from ecgbench.tracking.run import Run
from ecgbench.tracking.store import Store
from ecgbench.utils import cache
from ecgbench.utils.notes import Note

# The settings on which neither the method nor the data depends.
_NUMBERS = ("jitter", "snr", "repeats", "seed")


@dataclass(frozen=True)
class Sweep:
    """The jobs of one command. A job's number is its index in `configs` and `keys`.

    Attributes
    ----------
    todo : the numbers of the jobs that had no finished run. Of equal jobs, only the first is run.
    outcome_by_key : the run or the failure of each job that has ended.
    notes : what the user should know before the jobs start.
    stale_runs : how many abandoned runs of earlier sweeps were closed.
    """

    context: SweepContext
    launcher: LauncherSettings
    configs: list[Config]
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
    grid: Sequence[Sequence[str]],
    command: str,
    hydra_overrides: Sequence[str] = (),
    force: bool = False,
) -> Sweep:
    """Check a job for each list of overrides, and record the sweep in the store. Nothing runs yet.

    With `force`, finished runs are not reused.
    """
    configs = [composer.config(overrides) for overrides in grid]
    launcher = compose_launcher(composer, hydra_overrides, configs)
    jobs, keys = check_jobs(configs)
    first_with_key: dict[str, int] = {}
    for number, key in enumerate(keys):
        first_with_key.setdefault(key, number)

    cache.prune()
    store = Store()
    stale_runs = store.close_stale()
    sweep_id = store.new_sweep(command, len(first_with_key), swept_keys(grid))
    finished = {} if force else store.finished(first_with_key)
    for key, run in finished.items():
        store.add_to_sweep(run, sweep_id, first_with_key[key])
    todo = [number for key, number in first_with_key.items() if key not in finished]

    launcher = launcher.sized_for([jobs[number] for number in todo])
    status = StatusFolder(Path("multirun", sweep_id, "status").absolute())
    context = SweepContext(sweep_id, store, status, force)
    notes = _common_warnings(jobs) + launcher.notes(len(todo))
    return Sweep(context, launcher, configs, keys, todo, dict(finished), notes, stale_runs)


def finish_sweep(sweep: Sweep) -> None:
    """Run the jobs that are left, and put their outcomes into the sweep."""
    if not sweep.todo:
        return
    status_folder = sweep.context.status.path
    status_folder.mkdir(parents=True, exist_ok=True)
    configs = {number: sweep.configs[number] for number in sweep.todo}
    try:
        with (
            sweep.launcher.multirun(status_folder.parent, sweep.size),
            contextlib.closing(
                run_jobs(configs, sweep.context, sweep.launcher, sweep.size)
            ) as ended,
        ):
            for number, outcome in ended:
                sweep.outcome_by_key[sweep.keys[number]] = outcome
                _record_end(sweep, number, outcome)
    finally:
        with contextlib.suppress(StoreError):  # the next sweep will close them
            sweep.store.close(sweep.store.running(sweep.id), "KILLED")
        shutil.rmtree(status_folder, ignore_errors=True)
        folder = status_folder.parent
        for path in (*folder.glob("*"), folder, folder.parent):
            with contextlib.suppress(OSError):  # it is not empty, and holds a launcher's logs
                path.rmdir()


def check_jobs(configs: Sequence[Config]) -> tuple[list[Job], list[str]]:
    """Check every config, and return for each a job that stands for it, and its own key.

    A large sweep mostly varies a few numbers, and making thousands of jobs would take minutes. So
    configs share one job if they differ only in the sizes of the `_NUMBERS`.
    """
    made: dict[str, Job] = {}
    jobs = []
    for config in configs:
        for key in config.values.keys() & _NUMBERS:
            check_value(key, config.values[key])
        # Whether a number is 0 does matter: with jitter=0, jitter_shape has no effect.
        sizes_removed = {k: bool(v) if k in _NUMBERS else v for k, v in config.values.items()}
        variant = repr((config.choices, sizes_removed))
        if variant not in made:
            made[variant] = make_job(config)
        jobs.append(made[variant])
    refuse_unused_test_dataset(list(made.values()))
    # Keys need the data, so nothing is downloaded before every config has passed its checks.
    keys = [
        job.key_with({key: config.values[key] for key in _NUMBERS})
        for job, config in zip(jobs, configs, strict=True)
    ]
    return jobs, keys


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
    if failure and not failure.in_store:
        with contextlib.suppress(StoreError):
            running = sweep.store.running(sweep.id)
            sweep.store.close(
                [run for run in running if run.number_in(sweep.id) == number], "FAILED"
            )
