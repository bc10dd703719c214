"""Run a plan: every fold of every repeat for a result, or one fit for a model."""

import collections
import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ecgbench.beats.trace import release_leads
from ecgbench.cache import Memory
from ecgbench.evaluation.checkpoints import Checkpoints
from ecgbench.evaluation.copies import check_copies
from ecgbench.evaluation.notes import dead_columns_note, reading_notes, unscored_note
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.repeat import FoldOutcome, Records, Repeat
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.table import Tested
from ecgbench.evaluation.tally import Counted, Tally, count
from ecgbench.methods.model import Model, one_blas_thread
from ecgbench.methods.pipeline import Resources
from ecgbench.threads import in_order

Progress = Callable[[str], None]


@dataclass(frozen=True)
class _Repeated:
    """What is kept of a repeat. Only the first keeps its beats."""

    counted: Counted
    tested: list[Tested]
    times: dict[str, float]
    choices: list[dict[str, object]]
    notes: list[str]


def evaluate(
    plan: Plan,
    threads: int = 1,
    progress: Progress = lambda stage: None,
    checkpoints: Checkpoints | None = None,
) -> Result:
    """The result of the plan. Libraries' warnings come back among its notes.

    Folds and repeats that are among the `checkpoints` are not run again.
    """
    experiment, memory, kept = plan.experiment, Memory(), checkpoints or Checkpoints()
    repeats: list[_Repeated] = []
    with _running(threads) as caught:
        records = Records(plan, progress)
        notes = check_records(records)
        for number in range(experiment.repeats):
            stage = f"repeat {number + 1}/{experiment.repeats}, " if experiment.repeats > 1 else ""
            report = functools.partial(_prefixed, progress, stage)
            done = _linked(kept.get(f"repeat{number}"), records)
            if done is None:
                done = _run_repeat(
                    records, number, Resources(threads, memory, report), kept, caught
                )
                if number + 1 < experiment.repeats:
                    kept.put(f"repeat{number}", _linked(done, None))
            repeats.append(done)
    notes += [note for done in repeats for note in done.notes]
    notes += unscored_note(records.references[place] for place in plan.tested)
    if experiment.method.augment and experiment.protocol.shares_patients:
        notes.append("No augmentation: with shared patients it would use test beats.")
    if memory.hits > 0:
        notes.append("Some models came from the cache, so the times are short.")
    tally = Tally(plan, repeats[0].tested, [done.counted for done in repeats])
    result = tally.result([*notes, *_texts(caught)])
    times = {key: float(np.mean([done.times[key] for done in repeats])) for key in repeats[0].times}
    choices = tuple(choice for done in repeats for choice in done.choices)
    return replace(result, measures=times | result.measures, choices=choices)


def _run_repeat(
    records: Records,
    number: int,
    resources: Resources,
    kept: Checkpoints,
    caught: Sequence[warnings.WarningMessage],
) -> _Repeated:
    folds = len(records.plan.folds)
    names = [f"repeat{number}-fold{fold}" for fold in range(folds)]
    outcomes = {fold: _linked(kept.get(name), records) for fold, name in enumerate(names)}
    todo = [fold for fold, outcome in outcomes.items() if outcome is None]
    resources.progress(f"fold {min(todo, default=0) + 1}/{folds}")
    repeat = Repeat(records, number, resources.threads)
    for fold, outcome in zip(todo, _run_folds(repeat, todo, resources), strict=True):
        outcomes[fold] = outcome = replace(outcome, notes=_texts(caught))
        if fold != todo[-1]:
            kept.put(names[fold], _linked(outcome, None))
            resources.progress(f"fold {fold + 2}/{folds}")
    tested = [part for outcome in outcomes.values() for part in outcome.tested]
    choices = [
        {"repeat": number, "fold": fold} | outcome.choices
        for fold, outcome in outcomes.items()
        if outcome.choices
    ]
    notes = [] if number else _feature_notes(repeat)
    notes += dict.fromkeys(note for outcome in outcomes.values() for note in outcome.notes)
    times = _times(repeat, list(outcomes.values()))
    return _Repeated(count(tested), [] if number else tested, times, choices, notes)


def _linked(done: Any, records: Records | None) -> Any:
    """A fold or a repeat with its records' references, or without them, so as to be kept."""
    if done is None:
        return None
    references: Any = records.references if records else collections.defaultdict(lambda: None)
    tested = [replace(part, reference=references[part.place]) for part in done.tested]
    return replace(done, tested=tested)


def train(plan: Plan, threads: int = 1, progress: Progress = lambda stage: None) -> Model:
    """The model of the plan's first fold in its first repeat, with what it was trained on."""
    with _running(threads) as caught:
        records = Records(plan, progress)
        notes = check_records(records)
        progress("fitting")
        repeat = Repeat(records, 0, threads)
        model = repeat.fit(repeat.divide(0), Resources(threads, None, progress))
    notes += _feature_notes(repeat)
    about = {
        "training": [
            _training_data(repeat, origin) for origin in np.unique(plan.origins[plan.trained])
        ],
        "choices": model.pipeline.choices,
        "notes": list(dict.fromkeys([*notes, *_texts(caught)])),
        "synthetic": plan.synthetic,
    }
    return replace(model, about=about)


@contextlib.contextmanager
def _running(threads: int) -> Iterator[list[warnings.WarningMessage]]:
    try:
        with one_blas_thread(threads), warnings.catch_warnings(record=True) as caught:
            yield caught
    finally:
        release_leads()


def _prefixed(progress: Progress, prefix: str, stage: str) -> None:
    progress(prefix + stage)


def _texts(caught: Sequence[warnings.WarningMessage]) -> list[str]:
    return [f"{warning.category.__name__}: {warning.message}" for warning in caught]


def check_records(records: Records) -> list[str]:
    """Refuse copies on both sides of a fold, and return the notes on the data."""
    plan = records.plan
    chosen = [bool(plan.source_of(place).reading.lead) for place in range(len(plan.records))]
    copies = check_copies(plan, records.references)
    return [*plan.notes, *copies, *reading_notes(records.references, chosen)]


def _feature_notes(repeat: Repeat) -> list[str]:
    tables = [part.table for parts in repeat.examples.values() for part in parts]
    return dead_columns_note(repeat.plan.experiment.method.extractor.blocks, tables)


def _run_folds(
    repeat: Repeat, numbers: Sequence[int], resources: Resources
) -> Iterator[FoldOutcome]:
    """The threads go to the folds, or to the classifier when there is only one fold."""
    if len(repeat.plan.folds) == 1:
        return (repeat.run_fold(number, resources) for number in numbers)
    run_fold = functools.partial(repeat.run_fold, resources=replace(resources, threads=1))
    return in_order(run_fold, numbers, resources.threads, lambda: threadpool_limits(1))


def _times(repeat: Repeat, outcomes: Sequence[FoldOutcome]) -> dict[str, float]:
    features = sum(repeat.feature_seconds)
    predict = sum(outcome.predict_seconds for outcome in outcomes)
    classified = sum(len(part.predicted) for outcome in outcomes for part in outcome.tested)
    return {
        "time/features": features,
        "time/fit": sum(outcome.fit_seconds for outcome in outcomes),
        "time/predict": predict,
        "time/per_beat": features / max(sum(repeat.described), 1) + predict / max(classified, 1),
    }


def _training_data(repeat: Repeat, origin: int) -> dict[str, Any]:
    """What a model keeps about one dataset that it was trained on."""
    plan, labels = repeat.plan, repeat.plan.experiment.method.classes.labels
    places = [place for place in plan.trained.tolist() if plan.origins[place] == origin]
    classes = np.concatenate([repeat.located[place].truth.classes for place in places])
    return {
        "dataset": plan.datasets[origin].name,
        "fingerprint": plan.datasets[origin].fingerprint,
        "records": [plan.records[place].name for place in places],
        "patients": len(set(plan.patients[places])),
        "leads": sorted({repeat.traces[place].lead for place in places}),
        "beats": {label: int((classes == k).sum()) for k, label in enumerate(labels)},
    }
