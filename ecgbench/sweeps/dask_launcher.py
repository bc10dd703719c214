"""A Hydra launcher for an existing Dask cluster: `hydra/launcher=dask`."""

import threading
from collections.abc import Sequence
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobReturn, JobStatus, setup_globals
from hydra.plugins.launcher import Launcher
from omegaconf import DictConfig

from ecgbench.config.compose import without_hydra
from ecgbench.errors import EcgbenchError

_ONE_AT_A_TIME = threading.Lock()  # Hydra's state belongs to the whole process


class DaskLauncher(Launcher):
    """Composes each config here, so that workers need no config folder of their own."""

    def __init__(self, address: str | None) -> None:
        self.address = address

    def setup(self, *, hydra_context: Any, task_function: Any, config: DictConfig) -> None:
        self.context, self.task, self.config = hydra_context, task_function, config

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> list[JobReturn]:
        with self._connect() as client:
            from distributed import as_completed

            numbers = {}
            for number, overrides in enumerate(job_overrides, initial_job_idx):
                config = self.context.config_loader.load_sweep_config(self.config, list(overrides))
                config.hydra.job.num = number
                numbers[client.submit(_run, self.task, config, pure=False)] = number
            returns = {number: JobReturn(status=JobStatus.COMPLETED) for number in numbers.values()}
            for future in as_completed(numbers, loop=client.loop):
                try:
                    outcome = future.result()
                except Exception as error:  # the worker died, or could not import the job
                    outcome = f"Dask could not run the job: {error!r}. Check the workers' logs."
                returns[numbers[future]].return_value = outcome
                error_text = outcome if isinstance(outcome, str) else None
                self.task.stages.finish(self.task.numbers[numbers[future]], error_text)
        return list(returns.values())

    def _connect(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise EcgbenchError(
                "hydra/launcher=dask needs an extra: pip install '.[dask]'"
            ) from None
        cure = "Set hydra.launcher.address or DASK_SCHEDULER_ADDRESS to tcp://HOST:PORT."
        if not self.address:
            raise EcgbenchError(f"hydra/launcher=dask needs a running scheduler. {cure}")
        try:
            return Client(self.address, timeout=10, set_as_default=False)
        except (OSError, ValueError):
            raise EcgbenchError(f"No Dask scheduler answers at {self.address}. {cure}") from None


def _run(task: Any, config: DictConfig) -> Any:
    with _ONE_AT_A_TIME:
        setup_globals()
        HydraConfig.instance().set_config(config)
        return task(without_hydra(config))
