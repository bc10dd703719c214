"""One job, as a worker runs it: compute, and log one run."""

import os
import re
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ecgbench.cache import code_digest, digest
from ecgbench.cli.progress import Board
from ecgbench.config.compose import GROUPS, Job, job_of
from ecgbench.config.settings import experiment_of, resolved
from ecgbench.config.targets import code_of
from ecgbench.config.values import as_typed, flatten
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.plan import Plan, plan
from ecgbench.evaluation.result import Result
from ecgbench.experiment import run_experiment
from ecgbench.reporting import plots
from ecgbench.reporting.sweep import marked
from ecgbench.tracking.recorder import Recorder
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
    board: Board
    config_dir: Path | None
    threads: int = 1

    def __call__(self, config: DictConfig) -> Run | str:
        hydra = HydraConfig.get()
        return self.run(job_of(config, hydra, self.config_dir), self.numbers[hydra.job.num])

    def run(self, job: Job, number: int) -> Run | str:
        """Run a job in this process."""
        self.board.update(number, "starting")
        outcome: Run | str
        try:
            outcome = self._record(job, number, lambda stage: self.board.update(number, stage))
        except (Exception, SystemExit) as error:  # an exit in users' code must not end the sweep
            expected = isinstance(error, EcgbenchError) and not os.environ.get("HYDRA_FULL_ERROR")
            outcome = str(error) if expected else traceback.format_exc()
        self.board.finish(number, None if isinstance(outcome, Run) else outcome)
        return outcome

    def _record(self, job: Job, number: int, progress: Callable[[str], None]) -> Run:
        experiment = experiment_of(job)
        synthetic = "synthetic" in experiment.datasets
        marks = ["synthetic"] * synthetic + [
            "shares patients"
        ] * experiment.protocol.shares_patients
        name = marked(name_of(job), marks)
        with Recorder(self.store, name, params_of(job), self.sweep, number) as recorder:
            work = plan(experiment)
            result = run_experiment(experiment, work, self.threads, progress)
            return store_result(recorder, result, name, resolved(job), work, key_of(job, work))


def store_result(
    recorder: Recorder, result: Result, name: str, config: dict[str, Any], work: Plan, key: str
) -> Run:
    """Finish a run with its picture, its config and its provenance."""
    files = {
        "confusion.png": plots.render(plots.confusion(result, name), "png"),
        "config.yaml": yaml.safe_dump(config, sort_keys=False).encode(),
    }
    tags = {"job": key, "data_fingerprint": work.fingerprint, "code_fingerprint": code_digest()}
    return recorder.finish(result, tags, files)


def key_of(job: Job, work: Plan) -> str:
    """The same for two jobs only if their config, data and code are."""
    config = resolved(job)
    settings = sorted(flatten(config).items())
    return digest(settings, job.choices, work.fingerprint, code_digest(), code_of(config))


def name_of(job: Job) -> str:
    """A job's overrides, in which the swept ones come first."""
    return " ".join(text for text in job.overrides if not text.startswith("hydra")) or "default"


def params_of(job: Job) -> dict[str, str]:
    """Each group's choice and each setting, written as on the command line."""
    typed = {text.split("=")[0].lstrip("+") for text in job.overrides}
    params = dict(job.choices)
    for key, value in flatten(job.config).items():
        detail = key.startswith(("feature.define.", "classifier.grid.")) and key not in typed
        wiring = key.endswith("_target_") or str(value).startswith("$")
        if not (key in GROUPS or detail or wiring):
            params[re.sub(r"[^\w./ -]", "_", key)] = as_typed(value)
    return params
