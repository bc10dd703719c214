"""Run calls as an array of Slurm jobs, through submitit: `hydra/launcher=submitit_slurm`.

Hydra's plug-in for submitit provides the settings. Its own launcher is not used, because it hides
the jobs: it cannot cancel them, and it gives up on all of them when one dies.
"""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ecgbench.errors import EcgbenchError
from ecgbench.parallel.backend import Backend, Calls, Failure, Outcomes

# submitit takes these for any kind of cluster. Other settings need a prefix, such as `slurm_`.
_COMMON_SETTINGS = (
    "timeout_min", "cpus_per_task", "gpus_per_node", "tasks_per_node", "mem_gb", "nodes", "name",
    "stderr_to_stdout",
)  # fmt: skip
_POLL_SECONDS = 0.5


class Submitit(Backend):
    """Submits each call as a job.

    Parameters
    ----------
    cluster : "slurm", or "local" to try the same on this machine.
    settings : the keys of `hydra.launcher`, without `_target_`.
    """

    def __init__(self, cluster: str, settings: Mapping[str, Any]) -> None:
        self._cluster = cluster
        self._settings = settings
        self._unfinished: dict[int, Any] = {}

    def run(self, calls: Calls) -> Outcomes:
        self._unfinished = dict(zip(calls, self._submit(calls), strict=True))
        while self._unfinished:
            time.sleep(_POLL_SECONDS)
            ended = [number for number, job in self._unfinished.items() if job.done()]
            for number in ended:
                yield number, _outcome_of(self._unfinished.pop(number))

    def cancel(self) -> None:
        while self._unfinished:
            _, job = self._unfinished.popitem()  # the last first, or Slurm would start it meanwhile
            job.cancel(check=False)

    def _submit(self, calls: Calls) -> list[Any]:
        import submitit

        settings = dict(self._settings)
        folder = settings.pop("submitit_folder")
        executor_options = {}
        if "max_num_timeout" in settings:
            executor_options[f"{self._cluster}_max_num_timeout"] = settings.pop("max_num_timeout")
        parameters = {}
        for key, value in settings.items():
            prefix = "" if key in _COMMON_SETTINGS else f"{self._cluster}_"
            parameters[prefix + key] = value
        try:
            executor = submitit.AutoExecutor(folder, self._cluster, **executor_options)
            executor.update_parameters(**parameters)
            return executor.submit_array([_Requeued(call) for call in calls.values()])
        except (RuntimeError, ValueError, NameError) as error:
            raise EcgbenchError(
                f"The jobs could not be submitted: {str(error).strip()}\nCheck that Slurm works "
                "here, and the settings of hydra.launcher, which --cfg hydra shows."
            ) from None


class _Requeued:
    """A call that submitit may queue again when it is preempted, or reaches its time limit."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self._call = call

    def __call__(self) -> Any:
        return self._call()

    def checkpoint(self) -> Any:
        """Return what submitit should queue, which is the same call."""
        from submitit.helpers import DelayedSubmission

        return DelayedSubmission(self)


def _outcome_of(job: Any) -> Any:
    """Return the result of a job that has ended, or why it has none."""
    try:
        return job.results()[0]
    except RuntimeError:  # submitit raises this for a job that was killed or ran out of time
        logs = Path(job.paths.stdout).parent
        return Failure(
            f"Job {job.job_id} ended without a result.\nCheck its limits of time and memory "
            f"(--cfg hydra), and its logs in {logs}."
        )
