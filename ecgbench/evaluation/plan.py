"""An experiment's settings, and the records and folds that they come to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.source import Augment, Conditions, Source
from ecgbench.cache import digest
from ecgbench.data.datasets import open_dataset, open_noise
from ecgbench.data.record import Dataset, Entry, ReadOptions
from ecgbench.evaluation.cohort import check_apart, gather
from ecgbench.evaluation.model import Method
from ecgbench.evaluation.protocols import Cohort, Fold, Protocol


@dataclass(frozen=True)
class Experiment:
    """Everything that decides a result. `datasets` has a second item for a test dataset."""

    datasets: tuple[str, ...]
    reading: ReadOptions
    noise: str | None
    conditions: Conditions
    method: Method
    protocol: Protocol
    augment: Augment | None
    repeats: int
    split_201_202: bool


@dataclass(frozen=True)
class Plan:
    """An experiment's records and folds, found without reading a signal."""

    datasets: list[Dataset]
    entries: list[Entry]
    cohort: Cohort
    folds: list[Fold]
    noise: Entry | None

    @property
    def fingerprint(self) -> str:
        """A hash of all the data that the experiment reads."""
        return digest([d.fingerprint for d in self.datasets], self.noise and self.noise.digest)

    @property
    def tested(self) -> Array:
        """The indices of the records that any fold tests."""
        return np.unique(np.concatenate([fold.test for fold in self.folds]))

    @property
    def synthetic(self) -> bool:
        """Whether any of the patients are generated."""
        return any(dataset.synthetic for dataset in self.datasets)


def plan(experiment: Experiment) -> Plan:
    """Fetch the data if need be, and check that the protocol suits it."""
    names = enumerate(experiment.datasets)
    datasets = [open_dataset(name, experiment.reading, second=i > 0) for i, name in names]
    entries, cohort = gather(datasets, experiment.split_201_202)
    folds = experiment.protocol.folds(cohort, experiment.conditions.seed)
    noise = open_noise(experiment.noise) if experiment.noise else None
    return Plan(datasets, entries, cohort, folds, noise)


def open_sources(
    experiment: Experiment, work: Plan, progress: Callable[[str], None]
) -> list[Source]:
    """Read the records, in a random order so that workers on a cold cache share them out."""
    opened: dict[int, Source] = {}
    for i in np.random.default_rng().permutation(len(work.entries)).tolist():
        progress(f"record {len(opened) + 1}/{len(work.entries)}")
        opened[i] = Source(work.entries[i], experiment.conditions, work.noise)
        opened[i].targets(0)
    sources = [opened[i] for i in sorted(opened)]
    if experiment.protocol.uses_test_dataset:
        check_apart(work.cohort, [source.reference for source in sources])
    return sources
