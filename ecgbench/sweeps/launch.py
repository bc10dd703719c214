"""Hand jobs to workers on this machine, or to the Hydra launcher that is asked for."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import joblib
from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.core.utils import run_job
from hydra.types import HydraContext, RunMode
from hydra.utils import instantiate
from omegaconf import DictConfig

from ecgbench.config.compose import Composer, Config
from ecgbench.config.effects import idle_notes
from ecgbench.config.overrides import choosing_files, for_hydra, quote
from ecgbench.config.plugins import use_folder
from ecgbench.errors import EcgbenchError, counted
from ecgbench.sweeps.job import Job
from ecgbench.sweeps.task import Task
from ecgbench.sweeps.workers import Worker, Workers, free_memory
from ecgbench.tracking.run import Run

_USED = {"launcher.n_jobs", "launcher.timeout"}  # of the settings of Hydra's joblib launcher
_JOB_BYTES, _NETWORK_BYTES = 2**30, 3 * 2**30  # about what a job takes on MIT-BIH

# Takes a job's place in the sweep, and its run or why it has none.
Settle = Callable[[int, Run | str], None]


class LauncherError(EcgbenchError):
    """A launcher gave up, without telling how each job went."""


class Launch:
    """The launcher that the `hydra` overrides and the jobs' own files choose."""

    def __init__(
        self, composer: Composer, overrides: Sequence[str], configs: Sequence[Config]
    ) -> None:
        first, *rest = configs
        for other in rest:
            if keys := _unlike(first.hydra.launching, other.hydra.launching):
                raise EcgbenchError(
                    f"The files of these jobs disagree on hydra.{keys[0]}, and a sweep has one "
                    "launcher. Run them as separate sweeps."
                )
        files = [*choosing_files(first.overrides), *overrides]
        self.config = composer.compose(files)
        self.config.hydra.mode = RunMode.MULTIRUN
        self._changed = composer.settings(files).launching
        use_folder(composer.config_dir)  # for the callbacks' modules
        self._context = HydraContext(composer.loader, Callbacks(self.config))
        self.is_default = not self._changed
        launcher = self.config.hydra.launcher
        self._is_local = launcher._target_.endswith(".JoblibLauncher")
        if self._is_local and not launcher.n_jobs:
            raise EcgbenchError("hydra.launcher.n_jobs is 0. Give 1 or more, or -1 for every core.")

    @contextlib.contextmanager
    def sweeping(self, folder: Path, jobs: int) -> Iterator[None]:
        """Tell the callbacks of a sweep, and give it `folder` unless the user chose one.

        Hydra's default is shared by two sweeps that begin in one second.
        """
        place = {} if "sweep.dir" in self._changed else {"dir": str(folder)}
        if jobs == 1 and "run.dir" in self._changed:
            place = {"dir": self.config.hydra.run.dir, "subdir": ""}
        for key, value in place.items():
            self.config.hydra.sweep[key] = value
            self.config.hydra.overrides.hydra.append(f"hydra.sweep.{key}={quote(value)}")
        about = {"config": self.config, "config_name": self.config.hydra.job.config_name}
        self._context.callbacks.on_multirun_start(**about)
        yield
        self._context.callbacks.on_multirun_end(**about)

    def run(self, task: Task, jobs: Sequence[Job], settle: Settle, started: list[Worker]) -> None:
        """Run the jobs, whose places in the sweep are `task.numbers`, and settle each."""
        if not self._is_local:
            self._hand_over(task, [job.config for job in jobs], settle)
            return
        calls = {
            number: self._call(task, job.config, place)
            for place, (number, job) in enumerate(zip(task.numbers, jobs, strict=True))
        }
        launcher = self.config.hydra.launcher
        budget = None if launcher.n_jobs > 0 else free_memory()
        Workers(self.workers(jobs), budget, launcher.timeout, settle).run(calls, started)

    def workers(self, jobs: Sequence[Job]) -> int:
        """How many run at once here: as many as asked for, or as there are cores and memory for."""
        asked = self.config.hydra.launcher.n_jobs
        if asked > 0:
            return asked
        needed = _NETWORK_BYTES if any("torch" in job.plugins.parts for job in jobs) else _JOB_BYTES
        return max(min(joblib.cpu_count() + 1 + asked, free_memory() // needed), 1)

    def notes(self, jobs: Sequence[Job]) -> list[str]:
        """What users should know before these jobs start."""
        if not self._is_local:
            return []
        own = [key for key in self._changed if key.startswith("launcher.") and key not in _USED]
        notes = idle_notes({f"hydra.{key}": "each job goes to a worker by itself" for key in own})
        count = self.workers(jobs)
        if self.config.hydra.launcher.n_jobs == -1 and count < min(joblib.cpu_count(), len(jobs)):
            notes.append(
                f"There is memory for {counted(count, 'worker')}. hydra.launcher.n_jobs overrides."
            )
        return notes

    def _call(self, task: Task, config: Config, place: int) -> Callable[[], Run | str]:
        if self._changed.keys() <= _USED:  # composing it again would outlast a quick job
            alone = replace(task, numbers=())  # they would be sent with every job
            return functools.partial(alone.run_in_worker, config, task.numbers[place])
        loader = self._context.config_loader
        whole = loader.load_sweep_config(self.config, for_hydra(config.overrides))
        whole.hydra.job.num, whole.hydra.job.id = place, str(place)
        return functools.partial(_as_hydra_job, task, whole, self.config, config.folder)

    def _hand_over(self, task: Task, configs: Sequence[Config], settle: Settle) -> None:
        if self.config.hydra.launcher._target_.startswith("ecgbench."):
            launcher = instantiate(self.config.hydra.launcher)  # Hydra loads only its own plugins
            launcher.setup(hydra_context=self._context, task_function=task, config=self.config)
        else:
            launcher = Plugins.instance().instantiate_launcher(
                hydra_context=self._context, task_function=task, config=self.config
            )
        try:
            grid = [for_hydra(config.overrides) for config in configs]
            returned = [job.return_value for job in launcher.launch(grid, initial_job_idx=0)]
        except (RuntimeError, ValueError) as error:  # as submitit does for a job that was killed
            raise LauncherError(
                f"The launcher failed: {str(error).splitlines()[0]}\nCheck its time limit and "
                f"other settings (--cfg hydra), and its logs in {self.config.hydra.sweep.dir}."
            ) from error
        for number, outcome in zip(task.numbers, returned, strict=True):
            settle(number, outcome)


def _as_hydra_job(
    task: Task, config: DictConfig, sweep: DictConfig, folder: Path | None
) -> Run | str:
    """Run a job with the callbacks, environment and folder that Hydra gives one."""
    use_folder(folder)
    context = HydraContext(Composer().loader, Callbacks(sweep))
    return run_job(task, config, "hydra.sweep.dir", "hydra.sweep.subdir", context).return_value


def _unlike(first: Mapping[str, object], second: Mapping[str, object]) -> list[str]:
    return [key for key in (*first, *second) if first.get(key) != second.get(key)]
