"""Who trains and who is tested."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ecgbench.arrays import Array
from ecgbench.errors import EcgbenchError
from ecgbench.methods.training import deal


@dataclass(frozen=True)
class Cohort:
    """The records that a protocol divides. Each array has an item a record.

    Attributes
    ----------
    splits : "DS1", "DS2" or "".
    external : whether the record is from the test dataset.
    """

    dataset: str
    names: Array
    patients: Array
    splits: Array
    external: Array


@dataclass(frozen=True)
class Fold:
    """Record indices. With a `test_share`, that share of each class's beats is tested instead."""

    train: Array
    test: Array
    test_share: float | None = None

    def tested_beats(self, classes: Sequence[Array], rng: np.random.Generator) -> list[Array]:
        """For each test record, which of its beats are tested. The rest may be trained on."""
        if self.test_share is None:
            return [np.ones(len(part), bool) for part in classes]
        joined = np.concatenate(classes)
        tested = np.zeros(len(joined), bool)
        for value in np.unique(joined):
            rows = rng.permutation(np.flatnonzero(joined == value))
            tested[rows[: round(self.test_share * len(rows))]] = True
        return np.split(tested, np.cumsum([len(part) for part in classes])[:-1])


class Protocol:
    """A way to divide a cohort. Subclasses give `divide`."""

    shares_patients: ClassVar[bool] = False
    uses_test_dataset: ClassVar[bool] = False
    published_split: ClassVar[bool] = False

    def divide(self, cohort: Cohort, seed: int) -> list[Fold]:
        """The folds. The plan refuses one that shares a patient, unless `shares_patients`."""
        raise NotImplementedError


@dataclass(frozen=True)
class FixedSplit(Protocol):
    """Train on one side of the dataset's own split, and test on the other."""

    train: str
    test: str
    published_split = True

    def divide(self, cohort: Cohort, seed: int) -> list[Fold]:
        train, test = (np.flatnonzero(cohort.splits == side) for side in (self.train, self.test))
        if not (len(train) and len(test)):
            raise EcgbenchError(
                f"This protocol needs the split {self.train} → {self.test}, which "
                f"{cohort.dataset} lacks. Use protocol=lopocv or protocol=patient_kfold, or give "
                "the patient table a 'split' column of train and test."
            )
        return [Fold(train, test)]


@dataclass(frozen=True)
class PatientFolds(Protocol):
    """Deal the patients into `k` folds by the seed alone, or leave out each in turn."""

    k: int | None = None

    def divide(self, cohort: Cohort, seed: int) -> list[Fold]:
        count = len(set(cohort.patients))
        k = count if self.k is None else self.k
        if count < 2:
            raise EcgbenchError(f"{cohort.dataset} has one patient. Add records of another.")
        if not isinstance(k, int) or not 2 <= k <= count:
            raise EcgbenchError(
                f"Set protocol.k to a whole number from 2 to {count}, the number of patients in "
                f"{cohort.dataset}. It is {k}."
            )
        fold = deal(cohort.patients, k, seed)
        return [Fold(np.flatnonzero(fold != i), np.flatnonzero(fold == i)) for i in range(k)]


@dataclass(frozen=True)
class CrossDatabase(Protocol):
    """Train on all of `dataset`, and test on all of `test_dataset`."""

    uses_test_dataset = True

    def divide(self, cohort: Cohort, seed: int) -> list[Fold]:
        return [Fold(np.flatnonzero(~cohort.external), np.flatnonzero(cohort.external))]


@dataclass(frozen=True)
class BeatSplits(Protocol):
    """Stratified random splits of beats. Every patient is on both sides."""

    splits: int = 3
    test_share: float = 0.3
    shares_patients = True

    def divide(self, cohort: Cohort, seed: int) -> list[Fold]:
        share_valid = isinstance(self.test_share, float) and 0 < self.test_share < 1
        if not (share_valid and isinstance(self.splits, int) and self.splits > 0):
            raise EcgbenchError(
                "Set protocol.test_share between 0 and 1, and protocol.splits to 1 or more."
            )
        everyone = np.arange(len(cohort.names))
        return [Fold(everyone, everyone, self.test_share)] * self.splits


class TrainOnAll(Protocol):
    """Test nothing: what `train` does."""

    def divide(self, cohort: Cohort, seed: int) -> list[Fold]:
        return [Fold(np.arange(len(cohort.names)), np.arange(0))]


class ScoreAll(Protocol):
    """Train on nothing: what `score` does without a protocol."""

    def divide(self, cohort: Cohort, seed: int) -> list[Fold]:
        return [Fold(np.arange(0), np.arange(len(cohort.names)))]
