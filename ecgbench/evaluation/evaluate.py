"""Run an experiment: prepare the records, run each fold of each repeat, and summarise.

`train` takes the same steps for one fold, and returns its model instead of testing it.
"""

import collections
import contextlib
import functools
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ecgbench.beats.sketch import short_sketch
from ecgbench.data.record import RecordKey
from ecgbench.evaluation.copies import check_copies, seen_by_saved_models
from ecgbench.evaluation.folds import FoldResult, fit_fold, score_fold
from ecgbench.evaluation.plan import Plan, Source
from ecgbench.evaluation.profile import profile
from ecgbench.evaluation.records import READING, PreparedRecords, RepeatRecords, prepare_records
from ecgbench.evaluation.reference import Reference
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.run_notes import (
    assistance_notes,
    ignored_class_notes,
    inner_fold_warnings,
    reading_notes,
    saved_model_notes,
    unscored_note,
)
from ecgbench.evaluation.summarise import summarise
from ecgbench.methods.fitted import FittedMethod
from ecgbench.methods.pretrained import datasets_of, watching_for_models
from ecgbench.methods.trainer import Resources
from ecgbench.utils.cache import Memory, cached
from ecgbench.utils.notes import Note, OnProgress, Progress, ignore_progress, warnings_among
from ecgbench.utils.runtime import one_blas_thread, thread_map


@dataclass(frozen=True)
class FoldKeys:
    """The keys under which the cache keeps the work of a job's folds. With None, it keeps none.

    Attributes
    ----------
    job : a hash of all that the job's result depends on. An interrupted job goes on from the
        results of its folds.
    training : a hash of all that its training depends on. Jobs that differ only in how they are
        tested share their fitted models.
    """

    job: str | None = None
    training: str | None = None

    def result(self, repeat: int, fold: int) -> object:
        """Return the key of a fold's result."""
        return self.job and ("fold result", self.job, repeat, fold)

    def fit(self, repeat: int, fold: int) -> object:
        """Return the key of a fold's fitted model."""
        return self.training and ("fitted fold", self.training, repeat, fold)

    def all_results(self, plan: Plan) -> list[object]:
        """Return the keys of the results of every fold in every repeat."""
        repeats, folds = range(plan.experiment.repeats), range(len(plan.folds))
        return [self.result(repeat, fold) for repeat in repeats for fold in folds]


def evaluate(
    plan: Plan,
    threads: int = 1,
    on_progress: OnProgress = ignore_progress,
    keys: FoldKeys | None = None,
) -> Result:
    """Train and test the plan's method. The result does not depend on `threads`.

    The libraries' warnings are returned among the result's notes.
    """
    # The threads go to the folds if there are several, and otherwise to the classifier. A model
    # that is timed must run alone.
    fold_threads = threads if len(plan.folds) > 1 and not plan.experiment.profile else 1
    memory = Memory()
    resources = Resources(threads // fold_threads, memory)

    results: list[FoldResult] = []
    with (
        one_blas_thread(threads),
        _warnings_as_notes() as library_notes,
        watching_for_models() as pretraining,
    ):
        clean_records = prepare_records(plan, on_progress)
        notes = check_records(plan, clean_records)
        runner = _FoldRunner(plan, keys or FoldKeys(), resources, on_progress, library_notes)
        for repeat in range(plan.experiment.repeats):
            run_fold = functools.partial(runner.run, RepeatRecords(plan, clean_records, repeat))
            folds = range(len(plan.folds))
            results += thread_map(run_fold, folds, fold_threads, lambda: threadpool_limits(1))

    references = {key: clean_records[key].reference for key in plan.test_keys}
    notes += [note for result in results for note in result.notes]
    notes += unscored_note(references.values())
    notes += _notes_on_the_method(plan, results)
    if memory.hits > 0:
        notes.append(Note("Some models came from the cache, so the times are short."))
    seen = seen_by_saved_models(plan, _references(clean_records), pretraining)
    notes += saved_model_notes(plan, pretraining, seen)
    result = summarise(plan, references, results, notes)
    return replace(
        result,
        shares_patients=result.shares_patients or bool(seen),
        pretrained_on=datasets_of(pretraining),
    )


@dataclass(frozen=True)
class _FoldRunner:
    """What all folds of a job share. `library_notes` returns the libraries' warnings so far."""

    plan: Plan
    keys: FoldKeys
    resources: Resources
    on_progress: OnProgress
    library_notes: Callable[[], list[Note]]

    def run(self, records: RepeatRecords, fold: int) -> FoldResult:
        """Return a fold's result, from the cache if an earlier try has finished it."""
        compute = functools.partial(self._train_and_test, records, fold)
        return cached(self.keys.result(records.repeat, fold), compute, memory=False)

    def _train_and_test(self, records: RepeatRecords, fold: int) -> FoldResult:
        step = f"fold {fold + 1}/{len(self.plan.folds)}"
        if self.plan.experiment.repeats > 1:
            step = f"repeat {records.repeat + 1}/{self.plan.experiment.repeats}, {step}"
        n_folds = len(self.plan.folds)
        each = (1 - READING) / (self.plan.experiment.repeats * n_folds)
        begun = Progress(step, share=READING + each * (records.repeat * n_folds + fold))
        self.on_progress(begun)
        resources = _reporting_as(begun, each, self.resources, self.on_progress)

        fit = functools.partial(fit_fold, self.plan, records, fold, resources)
        fitted = cached(self.keys.fit(records.repeat, fold), fit)
        result = score_fold(self.plan, records, fold, fitted)
        if self.plan.experiment.profile and records.repeat == fold == 0:
            self.on_progress(replace(begun, step="profiling"))
            references = [prepared.reference for prepared in records.test().values()]
            metrics, notes = profile(fitted.model(self.plan), references)
            result = replace(result, profile=metrics, notes=(*result.notes, *notes))
        return replace(result, notes=(*result.notes, *self.library_notes()))


def train(plan: Plan, threads: int = 1, on_progress: OnProgress = ignore_progress) -> FittedMethod:
    """Return the model of the plan's first fold. Its `about` says what it was trained on."""
    fitting = Progress("fitting", share=READING)
    resources = _reporting_as(fitting, 1 - READING, Resources(threads), on_progress)
    with (
        one_blas_thread(threads),
        _warnings_as_notes() as library_notes,
        watching_for_models() as pretraining,
    ):
        clean_records = prepare_records(plan, on_progress)
        notes = check_records(plan, clean_records)
        on_progress(fitting)
        records = RepeatRecords(plan, clean_records, repeat=0)
        fitted = fit_fold(plan, records, 0, resources)

    notes += [*fitted.notes, *library_notes(), *inner_fold_warnings(plan)]
    notes += saved_model_notes(plan, pretraining, seen=[])
    sources = dict.fromkeys(plan.source_of[key] for key in plan.train_keys)
    about = {
        "training": [_training_summary(plan, records.training(), source) for source in sources],
        "pretraining": pretraining,
        "choices": fitted.pipeline.choices,
        "notes": [str(note) for note in dict.fromkeys(notes)],
        "warnings": warnings_among(notes),
        "synthetic": plan.synthetic,
    }
    return replace(fitted.model(plan), about=about)


def check_records(plan: Plan, records: PreparedRecords) -> list[Note]:
    """Refuse a test record that copies a training record, and return the notes on the data."""
    references = _references(records)
    return [*plan.notes, *check_copies(plan, references), *reading_notes(plan, references)]


def _references(records: PreparedRecords) -> dict[RecordKey, Reference]:
    return {key: prepared.reference for key, prepared in records.items()}


def _reporting_as(
    begun: Progress, share: float, resources: Resources, on_progress: OnProgress
) -> Resources:
    """Return resources with which a classifier reports on a step, which is a share of the job."""

    def report(text: str) -> None:
        epoch = re.match(r"epoch (\d+)/([1-9]\d*)", text)
        done = min(int(epoch[1]) / int(epoch[2]), 1) if epoch else 0
        on_progress(Progress(begun.step, text, begun.share + done * share))

    return replace(resources, progress=report)


@contextlib.contextmanager
def _warnings_as_notes() -> Iterator[Callable[[], list[Note]]]:
    """Catch Python's warnings, and give a function that returns the distinct ones so far."""
    with warnings.catch_warnings(record=True) as caught:
        yield lambda: list(
            dict.fromkeys(Note(f"{w.category.__name__}: {w.message}") for w in caught)
        )


def _notes_on_the_method(plan: Plan, results: Sequence[FoldResult]) -> list[Note]:
    by_record = collections.defaultdict(list)
    for result in results:
        for key, matrix in result.counts.items():
            by_record[key].append(matrix)
    total = np.sum([np.mean(matrices, axis=0) for matrices in by_record.values()], axis=0)
    notes = inner_fold_warnings(plan) + ignored_class_notes(plan, total)
    if plan.experiment.method.augment and plan.experiment.protocol.shares_patients:
        notes.append(Note("No augmentation: with shared patients it would use test beats."))
    if plan.experiment.assist:
        notes += assistance_notes(plan, [part for own in results for part in own.predictions])
    return notes


def _training_summary(plan: Plan, records: PreparedRecords, source: Source) -> dict[str, Any]:
    """Return what a model keeps about one dataset that it was trained on."""
    used = [records[key] for key in plan.train_keys if plan.source_of[key] == source]
    classes = np.concatenate([prepared.truth.classes for prepared in used])
    labels = plan.experiment.method.classes.labels
    return {
        "dataset": plan.datasets[source].name,
        "fingerprint": plan.datasets[source].fingerprint,
        "records": [prepared.record.name for prepared in used],
        "sketch": " ".join(key for p in used for key in short_sketch(p.record.sketch)),
        "patients": len({prepared.record.patient for prepared in used}),
        "leads": sorted({prepared.record.lead for prepared in used}),
        "beats": {label: int((classes == k).sum()) for k, label in enumerate(labels)},
    }
