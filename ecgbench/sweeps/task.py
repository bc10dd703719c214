"""One job, as a worker runs it: compute, and log one run."""

import functools
import gc
import os
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ecgbench.config.compose import Config, config_of
from ecgbench.config.stored import stored_text
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.reporting import plots
from ecgbench.reporting.table import with_caveats
from ecgbench.sweeps.job import Job
from ecgbench.sweeps.stages import Stages
from ecgbench.tracking.recorder import Recorder, in_sweep
from ecgbench.tracking.run import Run
from ecgbench.tracking.store import Store


@dataclass(frozen=True)
class Task:
    """What Hydra's launcher calls for each job. It returns the run, or why there is none.

    `numbers` has the place in the sweep of each launched job.
    """

    store: Store
    sweep: str
    numbers: Sequence[int]
    stages: Stages
    config_dir: Path | None
    primary: str | None
    threads: int = 1

    def __call__(self, config: DictConfig) -> Run | str:
        hydra = HydraConfig.get()
        own = replace(config_of(config, hydra, self.config_dir), primary=self.primary)
        return self.run_in_worker(own, self.numbers[hydra.job.num])

    def run_in_worker(self, config: Config, number: int) -> Run | str:
        """Run one of the many jobs of this process."""
        _spare_the_libraries()
        return self.run(config, number)

    def run(self, config: Config, number: int) -> Run | str:
        """Run a job in this process."""
        self.stages.update(number, "starting")
        outcome: Run | str
        try:
            outcome = self._record(Job(config), number)
        except (Exception, SystemExit) as error:  # an exit in users' code must not end the sweep
            expected = isinstance(error, EcgbenchError) and not os.environ.get("HYDRA_FULL_ERROR")
            outcome = str(error) if expected else traceback.format_exc()
        self.stages.finish(number, None if isinstance(outcome, Run) else outcome)
        return outcome

    def _record(self, job: Job, number: int) -> Run:
        name = with_caveats(job.name, job.caveats)
        with Recorder(self.store, name, job.params, in_sweep(self.sweep, number)) as recorder:
            result = job.evaluate(self.threads, lambda stage: self.stages.update(number, stage))
            config = stored_text(job.resolved, job.config.choices)
            return store_result(recorder, result, config, job.tags)


@functools.cache
def _spare_the_libraries() -> None:
    """Keep the garbage collector from walking the imported libraries again during every job."""
    gc.freeze()


def store_result(recorder: Recorder, result: Result, config: str, tags: Mapping[str, str]) -> Run:
    """Finish a run with its picture, its config and its provenance."""
    files = {
        "confusion.png": plots.render(plots.confusion(result, recorder.name), "png"),
        "config.yaml": config.encode(),
    }
    return recorder.finish(result, tags, files)
