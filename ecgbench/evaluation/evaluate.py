"""Run an experiment: prepare the records, run each fold of each repeat, and summarise."""

import contextlib
import functools
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from threadpoolctl import threadpool_limits

from ecgbench.evaluation.checkpoints import Checkpoints
from ecgbench.evaluation.copies import check_copies
from ecgbench.evaluation.folds import FittedFold, FoldResult, fit_fold, score_fold
from ecgbench.evaluation.notes import (
    ignored_class_notes,
    reading_notes,
    unscored_note,
)
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.records import PreparedRecords, prepare_records, prepare_repeat
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.summary import summarise
from ecgbench.methods.trainer import Resources
from ecgbench.utils.cache import Memory, cached
from ecgbench.utils.notes import Note
from ecgbench.utils.progress import OnProgress, Progress, ignore_progress
from ecgbench.utils.threads import one_blas_thread, thread_map


def evaluate(
    plan: Plan,
    threads: int = 1,
    on_progress: OnProgress = ignore_progress,
    checkpoints: Checkpoints | None = None,
    fit_key: str | None = None,
) -> Result:
    """Train and test the plan's method. The result does not depend on `threads`.

    Each finished fold is saved to the `checkpoints`, and one that is already there is not run
    again. The libraries' warnings are returned among the result's notes. Jobs with the same
    `fit_key` must train alike, and share their fitted models through the cache.
    """
    checkpoints, resources = checkpoints or Checkpoints(), Resources(threads, Memory())
    results = checkpoints.load()
    with one_blas_thread(threads), warnings_as_notes() as library_notes:
        records = prepare_records(plan, on_progress)
        notes = check_records(plan, records)
        for repeat in range(plan.experiment.repeats):
            todo = [fold for fold in range(len(plan.folds)) if (repeat, fold) not in results]
            for result in _run_folds(plan, records, repeat, todo, resources, on_progress, fit_key):
                result = replace(result, notes=(*result.notes, *library_notes()))
                results[repeat, result.fold] = result
                checkpoints.save(result)

    references = {key: records[key].reference for key in plan.test_keys}
    ordered = [results[key] for key in sorted(results)]
    notes += [note for result in ordered for note in result.notes]
    notes += unscored_note(references.values())
    notes += ignored_class_notes(plan, [own for fold in ordered for own in fold.counts.values()])
    if plan.experiment.method.augment and plan.experiment.protocol.shares_patients:
        notes.append(Note("No augmentation: with shared patients it would use test beats."))
    if plan.experiment.assist:
        notes.append(Note("The beats whose labels were revealed are not scored."))
    if resources.memory and resources.memory.hits > 0:
        notes.append(Note("Some models came from the cache, so the times are short."))
    return summarise(plan, references, ordered, notes)


def check_records(plan: Plan, records: PreparedRecords) -> list[Note]:
    """Refuse a test record that copies a training record, and return the notes on the data."""
    references = {key: prepared.reference for key, prepared in records.items()}
    return [*plan.notes, *check_copies(plan, references), *reading_notes(plan, references)]


@contextlib.contextmanager
def warnings_as_notes() -> Iterator[Callable[[], list[Note]]]:
    """Catch Python's warnings, and give a function that returns the distinct ones so far."""
    with warnings.catch_warnings(record=True) as caught:
        yield lambda: list(
            dict.fromkeys(Note(f"{w.category.__name__}: {w.message}") for w in caught)
        )


def _run_folds(
    plan: Plan,
    clean_records: PreparedRecords,
    repeat: int,
    folds: Sequence[int],
    resources: Resources,
    on_progress: OnProgress,
    fit_key: str | None,
) -> Iterator[FoldResult]:
    """Yield the results of these folds of one repeat, in order."""
    if not folds:
        return
    repeats = plan.experiment.repeats
    prefix = f"repeat {repeat + 1}/{repeats}, " if repeats > 1 else ""
    lock = threading.Lock()

    @functools.cache
    def prepare(for_training: bool) -> PreparedRecords:
        on_progress(Progress(f"{prefix}features"))
        return prepare_repeat(plan, clean_records, repeat, for_training)

    def records(for_training: bool) -> PreparedRecords:
        with lock:  # the first fold that needs them prepares them for all
            return prepare(for_training)

    def run(fold: int, threads: int = 1) -> FoldResult:
        step = f"{prefix}fold {fold + 1}/{len(plan.folds)}"

        def fit() -> FittedFold:
            training = records(for_training=True)
            on_progress(Progress(step))
            own = replace(resources, threads=threads, progress=report)
            return fit_fold(plan, training, repeat, fold, own)

        def report(text: str) -> None:
            on_progress(Progress(step, text))

        fitted = cached(fit_key and ("fitted fold", fit_key, repeat, fold), fit)
        # A job that shares its fit may not have trained, so it prepares only the test records.
        tested = records(for_training=fit_key is None)
        return score_fold(plan, tested, repeat, fold, fitted)

    # The threads go to the classifier if there is one fold, and otherwise to the folds.
    if len(plan.folds) == 1:
        yield run(0, resources.threads)
    else:
        yield from thread_map(run, folds, resources.threads, lambda: threadpool_limits(1))
