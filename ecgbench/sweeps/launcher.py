"""Hydra's own settings for a sweep: which launcher, how many workers, callbacks and folders."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import joblib
from hydra._internal.callbacks import Callbacks
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from ecgbench.config.compose import Composer, Config
from ecgbench.config.effects import unused_setting_warnings
from ecgbench.config.overrides import file_overrides, quote
from ecgbench.config.plugins import use_folder
from ecgbench.errors import EcgbenchError
from ecgbench.moved import current_path
from ecgbench.sweeps.job import Job
from ecgbench.sweeps.workers import free_memory
from ecgbench.utils.notes import Note
from ecgbench.utils.text import plural

_JOBLIB_SETTINGS_USED = ("launcher.n_jobs", "launcher.timeout")
_JOB_BYTES, _NETWORK_JOB_BYTES = 2**30, 3 * 2**30  # about what one job takes on MIT-BIH


@dataclass(frozen=True)
class LauncherSettings:
    """The `hydra` part of a sweep's config.

    Attributes
    ----------
    config : the whole composed config, as Hydra's launchers and callbacks expect it.
    changed : the keys under `hydra` that the user has changed, such as "launcher.n_jobs".
    workers : how many jobs the joblib launcher runs at a time.
    """

    config: DictConfig
    hydra_context: HydraContext
    changed: dict[str, Any]
    workers: int = 1

    @property
    def is_joblib(self) -> bool:
        """Whether jobs run in worker processes on this machine, which is the default."""
        return self.config.hydra.launcher._target_.endswith(".JoblibLauncher")

    @property
    def is_dask(self) -> bool:
        """Whether jobs run on a Dask cluster."""
        target = current_path(self.config.hydra.launcher._target_)
        return target == "ecgbench.sweeps.dask_launcher.DaskLauncher"

    @property
    def changes_the_jobs(self) -> bool:
        """Whether Hydra must wrap each job, to give it callbacks, an environment or a folder."""
        return any(not key.startswith("launcher.") for key in self.changed)

    def sized_for(self, jobs: Sequence[Job]) -> "LauncherSettings":
        """Set `workers` to the number asked for, or else to what the cores and memory allow."""
        if not self.is_joblib:
            return self
        n_jobs = self.config.hydra.launcher.n_jobs
        if n_jobs > 0:
            return replace(self, workers=n_jobs)
        has_network = any("torch" in job.plugins.parts for job in jobs)
        by_memory = free_memory() // (_NETWORK_JOB_BYTES if has_network else _JOB_BYTES)
        by_cores = joblib.cpu_count() + 1 + n_jobs  # as in joblib, -1 is every core
        return replace(self, workers=max(min(by_cores, by_memory), 1))

    def notes(self, n_jobs_to_run: int) -> list[Note]:
        """Warn of joblib settings that have no effect, and say if memory limits the workers."""
        if not self.is_joblib:
            return []
        unused = {
            f"hydra.{key}": "each job goes to a worker by itself"
            for key in self.changed
            if key.startswith("launcher.") and key not in _JOBLIB_SETTINGS_USED
        }
        notes = unused_setting_warnings(unused)
        wanted = min(joblib.cpu_count(), n_jobs_to_run)
        if self.config.hydra.launcher.n_jobs == -1 and self.workers < wanted:
            text = f"There is memory for {plural(self.workers, 'worker')}."
            notes.append(Note(f"{text} hydra.launcher.n_jobs overrides."))
        return notes

    @contextlib.contextmanager
    def multirun(self, folder: Path, sweep_size: int) -> Iterator[None]:
        """Call Hydra's callbacks around a sweep, and give it `folder` unless the user chose one.

        Hydra's default folder would be shared by two sweeps that begin in the same second.
        """
        hydra = self.config.hydra
        folders = {} if "sweep.dir" in self.changed else {"dir": str(folder)}
        if sweep_size == 1 and "run.dir" in self.changed:
            folders = {"dir": hydra.run.dir, "subdir": ""}
        for key, value in folders.items():
            hydra.sweep[key] = value
            hydra.overrides.hydra.append(f"hydra.sweep.{key}={quote(value)}")
        arguments = {"config": self.config, "config_name": hydra.job.config_name}
        self.hydra_context.callbacks.on_multirun_start(**arguments)
        yield
        self.hydra_context.callbacks.on_multirun_end(**arguments)


def compose_launcher(
    composer: Composer, hydra_overrides: Sequence[str], configs: Sequence[Config]
) -> LauncherSettings:
    """Return the settings that the overrides and the jobs' YAML files give. All jobs must agree."""
    first = configs[0].hydra.launching
    for other in (config.hydra.launching for config in configs[1:]):
        if keys := [key for key in (*first, *other) if first.get(key) != other.get(key)]:
            raise EcgbenchError(
                f"The files of these jobs disagree on hydra.{keys[0]}, and a sweep has one "
                "launcher. Run them as separate sweeps."
            )
    overrides = [*file_overrides(configs[0].overrides), *hydra_overrides]
    config = composer.compose(overrides)
    config.hydra.mode = RunMode.MULTIRUN
    changed = composer.settings(overrides).launching
    use_folder(composer.config_dir)  # for the callbacks' modules
    settings = LauncherSettings(config, HydraContext(composer.loader, Callbacks(config)), changed)
    if settings.is_joblib and not config.hydra.launcher.n_jobs:
        raise EcgbenchError("hydra.launcher.n_jobs is 0. Give 1 or more, or -1 for every core.")
    return settings
