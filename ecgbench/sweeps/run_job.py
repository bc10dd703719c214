"""Run one job of a sweep, and log it as one MLflow run. Every backend calls `run_job`."""

import functools
import os
import sys
import traceback
from collections.abc import Mapping
from dataclasses import dataclass

from ecgbench.config.compose import Config
from ecgbench.config.stored import stored_text
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.parallel.backend import Failure
from ecgbench.reporting.table import with_caveats
from ecgbench.sweeps.job import Job, make_job
from ecgbench.sweeps.status import StatusFolder
from ecgbench.tracking.client import StoreError
from ecgbench.tracking.recorder import Recorder, sweep_tags
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run
from ecgbench.utils import cache
from ecgbench.utils.notes import Progress
from ecgbench.utils.text import hide_passwords

Outcome = Run | Failure


@dataclass(frozen=True)
class SweepContext:
    """What all jobs of a sweep share. With `force`, no job reuses the folds of an earlier try."""

    sweep_id: str
    store: Store
    status: StatusFolder
    force: bool = False


class _NotLoggedError(EcgbenchError):
    """The job computed its result, but the store did not take it."""


def run_job(config: Config, number: int, context: SweepContext, threads: int = 1) -> Outcome:
    """Run job `number` of a sweep in this process, and return its run or its failure.

    The job is made from its config here, and not sent ready-made. So its run is filed under the
    code and data that this process has, which on another machine may not be the command's.
    """
    context.status.set_progress(number, Progress("starting"))
    outcome: Outcome
    try:
        outcome = _evaluate_and_log(make_job(config), number, context, threads)
    except (Exception, SystemExit) as error:  # an exit in a user's code must not end the sweep
        outcome = _failure(error)
    context.status.set_ended(number, outcome if isinstance(outcome, Failure) else None)
    sys.stdout.flush()  # for what a plug-in has printed, as a worker may be ended at any time
    return outcome


def log_result(recorder: Recorder, result: Result, config: str, tags: Mapping[str, str]) -> Run:
    """Finish a run with its result, a picture of its confusion matrix, and its config as YAML."""
    from ecgbench.reporting import plots  # the process that starts a sweep needs no Matplotlib

    files = {
        "confusion.png": plots.render(plots.confusion(result, recorder.name), "png"),
        "config.yaml": config.encode(),
    }
    return recorder.finish(result, tags, files)


def _evaluate_and_log(job: Job, number: int, context: SweepContext, threads: int) -> Run:
    """Compute the result even if the store is down, and keep its folds until it is logged."""
    keys = job.fold_keys()
    folds = keys.all_results(job.plan)
    if context.force:
        cache.remove_from_disk(folds)
    name, tags = with_caveats(job.config.name, job.caveats), sweep_tags(context.sweep_id, number)
    on_progress = functools.partial(context.status.set_progress, number)
    with Recorder(context.store, name, job.params, tags, must_start=False) as recorder:
        result = job.evaluate(threads, on_progress, keys)
        if job.plugins.were_edited:
            cache.remove_from_disk(folds)
        try:
            recorder.rename(with_caveats(name, result.caveats))  # a saved model may have added one
            config = stored_text(job.values, job.config.choices)
            run = log_result(recorder, result, config, job.tags)
        except (StoreError, OSError) as error:
            is_kept = all(map(cache.is_on_disk, folds))
            raise _NotLoggedError(_not_logged_message(error, is_kept)) from error
    cache.remove_from_disk(folds)
    return run


def _failure(error: BaseException) -> Failure:
    """Describe an error. One that is not about bad input also gets its traceback."""
    message = str(error)
    if not isinstance(error, EcgbenchError) or os.environ.get("HYDRA_FULL_ERROR"):
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        message = "\n".join([cause, "".join(traceback.format_exception(error)).rstrip()])
    return Failure(hide_passwords(message), meets_all=isinstance(error, _NotLoggedError))


def _not_logged_message(error: Exception, is_kept: bool) -> str:
    """Return a message that does not name the job, so that a sweep can print it only once."""
    reason = error.reason if isinstance(error, StoreError) else getattr(error, "strerror", error)
    problem = f"The run could not be logged to the MLflow store ({reason})"
    if is_kept:
        return f"{problem}. The result is kept: the same command logs it without training again."
    return f"{problem}, and the cache could not keep all of the result. Run it again."
