"""Turn Hydra's settings for a sweep into a backend, and into the calls that it makes."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import joblib

from ecgbench.config.compose import Composer, Config
from ecgbench.config.hydra_adapter import Multirun
from ecgbench.config.overrides import file_overrides
from ecgbench.config.targets import build
from ecgbench.errors import EcgbenchError
from ecgbench.parallel.backend import Backend, Calls, Failure, InProcess, Outcomes
from ecgbench.parallel.slurm import Submitit
from ecgbench.parallel.workers import LocalWorkers, free_memory
from ecgbench.sweeps.job import Job
from ecgbench.sweeps.run_job import SweepContext, run_job
from ecgbench.utils.notes import Note, unused_setting_warnings
from ecgbench.utils.text import plural

_JOBLIB_SETTINGS_USED = ("launcher.n_jobs", "launcher.timeout")
_JOB_BYTES, _NETWORK_JOB_BYTES = 2**30, 3 * 2**30  # about what one job takes on MIT-BIH
_WORKER_IMPORTS = ("ecgbench.reporting.plots", "ecgbench.sweeps.run_job")
_SUBMITIT_CLUSTERS = {"SlurmLauncher": "slurm", "LocalLauncher": "local"}


class Launcher:
    """The `hydra` part of a sweep's config, on which all of its jobs must agree."""

    def __init__(
        self, composer: Composer, hydra_overrides: Sequence[str], configs: Sequence[Config]
    ) -> None:
        _refuse_disagreement(configs)
        overrides = [*file_overrides(configs[0].overrides), *hydra_overrides]
        self._multirun = Multirun(composer.loader, composer.compose(overrides), composer.config_dir)
        # The keys under `hydra` that the user has changed, such as "launcher.n_jobs".
        self._changed = composer.hydra_settings(overrides).launching
        self._settings = self._multirun.launcher_settings()
        self._class_name = self._settings["_target_"].rpartition(".")[2]
        if self._class_name == "JoblibLauncher" and not self._settings["n_jobs"]:
            raise EcgbenchError("hydra.launcher.n_jobs is 0. Give 1 or more, or -1 for every core.")

    def notes(self, jobs: Sequence[Job]) -> list[Note]:
        """Warn of joblib settings that have no effect, and say if memory limits the workers."""
        if self._class_name != "JoblibLauncher":
            return []
        unused = {}
        for key in self._changed:
            if key.startswith("launcher.") and key not in _JOBLIB_SETTINGS_USED:
                unused[f"hydra.{key}"] = "each job goes to a worker by itself"
        notes = unused_setting_warnings(unused)
        workers = self.count_workers(jobs)
        if self._settings["n_jobs"] == -1 and workers < min(joblib.cpu_count(), len(jobs)):
            text = f"There is memory for {plural(workers, 'worker')}."
            notes.append(Note(f"{text} hydra.launcher.n_jobs overrides."))
        return notes

    def count_workers(self, jobs: Sequence[Job]) -> int:
        """Return the number of joblib's workers: as asked, or what the cores and memory allow."""
        n_jobs = self._settings["n_jobs"]
        if n_jobs > 0:
            return n_jobs
        has_network = any("torch" in job.plugins.parts for job in jobs)
        by_memory = free_memory() // (_NETWORK_JOB_BYTES if has_network else _JOB_BYTES)
        by_cores = joblib.cpu_count() + 1 + n_jobs  # as in joblib, -1 is every core
        return max(min(by_cores, by_memory), 1)

    @contextlib.contextmanager
    def launched(
        self, jobs: Sequence[Job], context: SweepContext, folder: Path, sweep_size: int
    ) -> Iterator[Callable[[Sequence[int]], Outcomes]]:
        """Give a function that starts the `jobs` of some numbers, and yields their outcomes.

        It may be called again, for jobs that were appended meanwhile. Leaving the block cancels
        those that have not ended. `folder` is the sweep's, unless the user chose one: Hydra's
        default would be shared by two sweeps that begin in the same second.
        """
        if sweep_size == 1 and "run.dir" in self._changed:
            self._multirun.use_the_folder_of_a_run()
        elif "sweep.dir" not in self._changed:
            self._multirun.set_folder(folder)

        # A lone job runs in this process, and has all cores to itself.
        is_alone = sweep_size == 1 and not self._changed
        backend = InProcess() if is_alone else self._backend(jobs)
        threads = joblib.cpu_count() if is_alone else 1
        hydra_numbers = itertools.count()

        def run(numbers: Sequence[int]) -> Outcomes:
            calls = {}
            for number in numbers:
                config = jobs[number].config
                call: Callable[[], Any]
                call = functools.partial(run_job, config, number, context, threads)
                if self._needs_hydra_jobs and not isinstance(backend, _HydraPlugin):
                    call = self._multirun.as_hydra_job(call, config.overrides, next(hydra_numbers))
                calls[number] = call
            return backend.run(calls)

        with self._multirun.callbacks(), backend:
            yield run

    @property
    def _needs_hydra_jobs(self) -> bool:
        """Whether Hydra must wrap each job, to give it callbacks, an environment or a folder."""
        return any(not key.startswith("launcher.") for key in self._changed)

    def _backend(self, jobs: Sequence[Job]) -> Backend:
        settings = self._multirun.launcher_settings()  # again, as they may name the sweep's folder
        if self._class_name == "JoblibLauncher":
            memory = None if settings["n_jobs"] > 0 else free_memory()
            count = self.count_workers(jobs)
            return LocalWorkers(count, memory, settings["timeout"], _WORKER_IMPORTS)
        if self._class_name == "DaskLauncher":
            return build(settings, "hydra/launcher=dask")
        if self._class_name in _SUBMITIT_CLUSTERS:
            del settings["_target_"]
            return Submitit(_SUBMITIT_CLUSTERS[self._class_name], settings)
        if self._class_name == "BasicLauncher" and not self._needs_hydra_jobs:
            return InProcess()
        return _HydraPlugin(self._multirun, jobs)


class _HydraPlugin(Backend):
    """Any other of Hydra's launchers. It reports only once all jobs end, and cannot cancel them.

    A call's number is that of its job among the `jobs`.
    """

    def __init__(self, multirun: Multirun, jobs: Sequence[Job]) -> None:
        self._multirun = multirun
        self._jobs = jobs

    def run(self, calls: Calls) -> Outcomes:
        grid = [self._jobs[number].config.overrides for number in calls]
        try:
            outcomes = self._multirun.launch(list(calls.values()), grid)
        except (RuntimeError, ValueError) as error:
            cause = str(error).partition("\n")[0]
            failure = Failure(
                f"The launcher failed: {cause}\nCheck its settings, which --cfg hydra shows. "
                "Jobs that have finished are not run again.",
                meets_all=True,
            )
            outcomes = [failure] * len(calls)
        yield from zip(calls, outcomes, strict=True)


def _refuse_disagreement(configs: Sequence[Config]) -> None:
    first = configs[0].hydra.launching
    for config in configs[1:]:
        other = config.hydra.launching
        for key in (*first, *other):
            if first.get(key) != other.get(key):
                raise EcgbenchError(
                    f"The files of these jobs disagree on hydra.{key}, and a sweep has one "
                    "launcher. Run them as separate sweeps."
                )
