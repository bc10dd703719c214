"""One job, as a worker runs it: compute, and log one run."""

import functools
import gc
import os
import sys
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ecgbench.config.compose import Config, config_of
from ecgbench.config.stored import stored_text
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.checkpoints import Checkpoints
from ecgbench.evaluation.result import Result
from ecgbench.reporting.table import with_caveats
from ecgbench.sweeps.job import Job
from ecgbench.sweeps.stages import NOT_LOGGED, Stages
from ecgbench.tracking.client import StoreError
from ecgbench.tracking.recorder import Recorder, in_sweep
from ecgbench.tracking.run import Run
from ecgbench.tracking.store import Store


@dataclass(frozen=True)
class Task:
    """What Hydra's launcher calls for each job. It returns the run, or why there is none.

    `numbers` has the place in the sweep of each launched job. With `force`, nothing is resumed.
    """

    store: Store
    sweep: str
    numbers: Sequence[int]
    stages: Stages
    config_dir: Path | None
    primary: str | None
    force: bool = False
    threads: int = 1

    def __call__(self, config: DictConfig) -> Run | str:
        hydra = HydraConfig.get()
        own = replace(config_of(config, hydra, self.config_dir), primary=self.primary)
        return self.run_in_worker(own, self.numbers[hydra.job.num])

    def run_in_worker(self, config: Config, number: int) -> Run | str:
        """Run one of the many jobs of this process."""
        _spare_the_libraries()
        outcome = self.run(config, number)
        sys.stdout.flush()  # what a plug-in printed, as the process may be ended at any time
        return outcome

    def run(self, config: Config, number: int) -> Run | str:
        """Run a job in this process."""
        self.stages.update(number, "starting")
        outcome: Run | str
        try:
            outcome = self._record(Job(config), number)
        except (Exception, SystemExit) as error:  # an exit in users' code must not end the sweep
            outcome = _failure(error)
        self.stages.finish(number, None if isinstance(outcome, Run) else outcome)
        return outcome

    def _record(self, job: Job, number: int) -> Run:
        """Compute the result even if the store is down, and keep it until it is logged."""
        name, kept = with_caveats(job.name, job.caveats), Checkpoints(job.key)
        if self.force:
            kept.clear()
        recorder = Recorder(self.store, name, job.params, in_sweep(self.sweep, number), eager=False)
        with recorder, kept.reserving():
            result = kept.get("result") or job.evaluate(
                self.threads, lambda stage: self.stages.update(number, stage), kept
            )
            if job.plugins.in_doubt:
                kept.clear()
            try:
                config = stored_text(job.resolved, job.config.choices)
                run = store_result(recorder, result, config, job.tags)
            except (StoreError, OSError) as error:
                safe = not job.plugins.in_doubt and kept.put("result", result, last_resort=True)
                raise EcgbenchError(_not_logged(error, safe)) from error
        kept.clear()
        return run


def _failure(error: BaseException) -> str:
    """Why a job failed, with the cause on the first line."""
    if isinstance(error, EcgbenchError) and not os.environ.get("HYDRA_FULL_ERROR"):
        return str(error)
    cause = f"{type(error).__name__}: {error}".splitlines()[0]
    return "\n".join([cause, "".join(traceback.format_exception(error)).rstrip()])


def _not_logged(error: Exception, safe: bool) -> str:
    """The same words for every job, so that they are said once."""
    why = error.reason if isinstance(error, StoreError) else getattr(error, "strerror", error)
    if safe:
        return f"{NOT_LOGGED} ({why}). The result is kept: the same command logs it at once."
    return f"{NOT_LOGGED} ({why}), and the cache could not keep the result. Run it again."


@functools.cache
def _spare_the_libraries() -> None:
    """Keep the garbage collector from walking the imported libraries again during every job."""
    gc.freeze()


def store_result(recorder: Recorder, result: Result, config: str, tags: Mapping[str, str]) -> Run:
    """Finish a run with its picture, its config and its provenance."""
    from ecgbench.reporting import plots  # a sweep's driver does without Matplotlib

    files = {
        "confusion.png": plots.render(plots.confusion(result, recorder.name), "png"),
        "config.yaml": config.encode(),
    }
    return recorder.finish(result, tags, files)
