"""Hand jobs to joblib, or to the Hydra launcher that is asked for."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path

import joblib
from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from hydra.utils import instantiate

from ecgbench.config.compose import Composer, Config
from ecgbench.config.overrides import choosing_files, for_hydra, quote
from ecgbench.config.plugins import use_folder
from ecgbench.errors import EcgbenchError
from ecgbench.sweeps.task import Task
from ecgbench.tracking.liveness import is_alive, this_process
from ecgbench.tracking.run import Run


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

    def __call__(self, task: Task, configs: Sequence[Config]) -> list[Run | str]:
        """What `task` returns for each job."""
        # Batches would make a finished job wait for a slow neighbour.
        workers = {"initializer": follow, "initargs": (this_process(),), "batch_size": 1}
        if self.is_default:  # Hydra's launcher would compose each again, which outlasts a quick job
            jobs = map(joblib.delayed(task.run_in_worker), configs, task.numbers)
            return joblib.Parallel(-1, "loky", max_nbytes=None, **workers)(jobs)
        grid = [for_hydra(config.overrides) for config in configs]
        if self.config.hydra.launcher._target_.startswith("ecgbench."):
            launcher = instantiate(self.config.hydra.launcher)  # Hydra loads only its own plugins
            launcher.setup(hydra_context=self._context, task_function=task, config=self.config)
        else:
            launcher = Plugins.instance().instantiate_launcher(
                hydra_context=self._context, task_function=task, config=self.config
            )
        if hasattr(launcher, "joblib"):
            launcher.joblib |= workers
        try:
            return [job.return_value for job in launcher.launch(grid, initial_job_idx=0)]
        except BrokenExecutor:
            raise
        except (RuntimeError, ValueError) as error:  # as submitit does for a job that was killed
            raise EcgbenchError(
                f"The launcher failed: {error}\nCheck its settings (--cfg hydra) and its logs in "
                f"{self.config.hydra.sweep.dir}. Finished runs are kept: run it again to go on."
            ) from error


def _unlike(first: Mapping[str, object], second: Mapping[str, object]) -> list[str]:
    return [key for key in (*first, *second) if first.get(key) != second.get(key)]


def follow(driver: str) -> None:
    """End this worker as soon as the process that started it is gone, however that went."""

    def watch() -> None:
        while is_alive(driver) is not False:
            time.sleep(0.3)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
