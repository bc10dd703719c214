"""Notice when a method uses a model that was trained before the job, as in a feature function.

Such a model may have seen the test patients. It is noticed when it predicts, so it does not matter
how or when the user's code got hold of it.
"""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ecgbench.beats.loading import LoadedRecord
from ecgbench.utils import cache

# What a model keeps about one dataset that it was trained on, as in `Model.about["training"]`.
TrainingSet = Mapping[str, Any]

_FEWEST_SHARED_HASHES = 2
# What each open `watching_for_models` has found. It is global, as a job's folds run in threads.
_found_by_watch: dict[object, list[TrainingSet]] = {}


def training_sets(about: Mapping[str, Any]) -> list[TrainingSet]:
    """Return all that a model has learnt from, by itself or through other saved models."""
    return [*about.get("training", ()), *about.get("pretraining", ())]


def datasets_of(trainings: Iterable[TrainingSet]) -> tuple[str, ...]:
    """Return the name of each dataset among the training sets, once."""
    return tuple(dict.fromkeys(training["dataset"] for training in trainings))


def has_signal_of(training: TrainingSet, record: LoadedRecord) -> bool:
    """Tell whether the record's main lead was trained on. Model format 1 keeps no hashes of it."""
    shared = set(training.get("sketch", "").split()) & {key.hex() for key in record.sketch}
    return len(shared) >= _FEWEST_SHARED_HASHES


@contextlib.contextmanager
def watching_for_models() -> Iterator[list[TrainingSet]]:
    """Give a list that collects the training sets of each saved model that predicts meanwhile."""
    watch = object()
    _found_by_watch[watch] = []
    try:
        yield _found_by_watch[watch]
    finally:
        del _found_by_watch[watch]


def report_use(about: Mapping[str, Any]) -> None:
    """Tell any watch that the model with this description predicts. A fold's model has none."""
    for found in list(_found_by_watch.values()):
        for training in training_sets(about):
            cache.keep_nothing_under_way()  # or a later job would get the model's work unnoticed
            if training not in found:
                found.append(training)
