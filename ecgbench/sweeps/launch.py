"""Hand jobs to joblib, or to the Hydra launcher that is asked for."""

import os
import threading
import time
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path

import joblib
from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from hydra.utils import instantiate

from ecgbench.config.compose import Composer, Config, for_hydra
from ecgbench.errors import EcgbenchError
from ecgbench.sweeps.task import Task
from ecgbench.tracking.liveness import is_alive, this_process
from ecgbench.tracking.run import Run

_EXTRAS = {"submitit_slurm": "slurm", "submitit_local": "slurm"}


class Launch:
    """The launcher that the `hydra` overrides choose, with `folder` as Hydra's sweep folder."""

    def __init__(self, composer: Composer, overrides: Sequence[str]) -> None:
        for text in overrides:
            name = text.removeprefix("hydra/launcher=")
            if name in _EXTRAS and name not in composer.options("hydra/launcher"):
                raise EcgbenchError(f"{text} needs an extra: pip install '.[{_EXTRAS[name]}]'")
        self.config = composer.compose(overrides)
        self.config.hydra.mode = RunMode.MULTIRUN
        if self.config.hydra.runtime.choices["hydra/sweeper"] != "basic":
            raise EcgbenchError(
                "Another sweeper would choose settings by their test scores. Use tune.grid."
            )
        self._own_folder = not any(text.startswith("hydra.sweep.dir") for text in overrides)
        self._context = HydraContext(composer.loader, Callbacks(self.config))
        self.is_default = not overrides

    def use_folder(self, folder: Path) -> None:
        """Hydra's default is shared by two sweeps that begin in one second."""
        if self._own_folder:
            self.config.hydra.sweep.dir = str(folder)
            self.config.hydra.overrides.hydra.append(f"hydra.sweep.dir='{folder}'")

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


def follow(driver: str) -> None:
    """End this worker as soon as the process that started it is gone, however that went."""

    def watch() -> None:
        while is_alive(driver) is not False:
            time.sleep(0.3)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
