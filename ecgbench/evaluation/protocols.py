"""Evaluation protocols: which records are trained on, and which are tested.

To add one, subclass `EvaluationProtocol` here and name it in a new file in `conf/protocol/`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ecgbench.data.record import Record, RecordKey
from ecgbench.errors import EcgbenchError
from ecgbench.methods.training import assign_patient_folds


@dataclass(frozen=True)
class Fold:
    """The keys of the training records, and those of the test records.

    If `test_share` is set, only that share of each class's beats in the test records is tested.
    Their other beats may be trained on.
    """

    train: list[RecordKey]
    test: list[RecordKey]
    test_share: float | None = None


class EvaluationProtocol:
    """A way to split the records of `dataset` into folds.

    `make_plan` then adds the records of `also_train`, `also_test` and `test_dataset`, and refuses
    a fold that has a patient on both sides.

    Attributes
    ----------
    shares_patients : whether patients are on both sides on purpose. Such results are marked.
    uses_test_dataset : whether it needs the setting `test_dataset`.
    is_published_split : whether MIT-BIH's records 201 and 202, which are one patient, may be on
        opposite sides, as they are in DS1 and DS2.
    """

    shares_patients: ClassVar[bool] = False
    uses_test_dataset: ClassVar[bool] = False
    is_published_split: ClassVar[bool] = False

    def split(self, records: Sequence[Record], seed: int) -> list[Fold]:
        """Return the folds. They may depend on the records' names, patients and splits only."""
        raise NotImplementedError


@dataclass(frozen=True)
class FixedSplit(EvaluationProtocol):
    """Train on one side of the dataset's own split, "DS1" or "DS2", and test on the other."""

    train: str
    test: str
    is_published_split = True

    def split(self, records: Sequence[Record], seed: int) -> list[Fold]:
        train = [record.key for record in records if record.split == self.train]
        test = [record.key for record in records if record.split == self.test]
        if not (train and test):
            raise EcgbenchError(
                f"This protocol needs the split {self.train} → {self.test}, which "
                f"{records[0].dataset} lacks. Use protocol=lopocv or protocol=patient_kfold, or "
                "give the patient table a 'split' column of train and test."
            )
        return [Fold(train, test)]


@dataclass(frozen=True)
class PatientFolds(EvaluationProtocol):
    """Cross-validate over `k` random groups of patients. Without `k`, leave out each in turn."""

    k: int | None = None

    def split(self, records: Sequence[Record], seed: int) -> list[Fold]:
        patients = np.array([record.patient_id for record in records])
        n_patients, dataset = len(set(patients)), records[0].dataset
        k = n_patients if self.k is None else self.k
        if n_patients < 2:
            raise EcgbenchError(f"{dataset} has one patient. Add records of another.")
        if not isinstance(k, int) or not 2 <= k <= n_patients:
            raise EcgbenchError(
                f"Set protocol.k to a whole number from 2 to {n_patients}, the number of patients "
                f"in {dataset}. It is {k}."
            )
        numbers = assign_patient_folds(patients, k, seed).tolist()
        fold_of = {record.key: number for record, number in zip(records, numbers, strict=True)}
        return [
            Fold(
                train=[key for key, number in fold_of.items() if number != tested],
                test=[key for key, number in fold_of.items() if number == tested],
            )
            for tested in range(k)
        ]


@dataclass(frozen=True)
class BeatSplits(EvaluationProtocol):
    """Split the beats at random, stratified by class. Every patient is on both sides."""

    splits: int = 3
    test_share: float = 0.3
    shares_patients = True

    def split(self, records: Sequence[Record], seed: int) -> list[Fold]:
        is_share = isinstance(self.test_share, float) and 0 < self.test_share < 1
        if not (is_share and isinstance(self.splits, int) and self.splits > 0):
            raise EcgbenchError(
                "Set protocol.test_share between 0 and 1, and protocol.splits to 1 or more."
            )
        keys = [record.key for record in records]
        return [Fold(keys, keys, self.test_share)] * self.splits


class TrainOnAll(EvaluationProtocol):
    """Train on every record, and test none. The command `train` uses it."""

    def split(self, records: Sequence[Record], seed: int) -> list[Fold]:
        return [Fold(train=[record.key for record in records], test=[])]


@dataclass(frozen=True)
class CrossDatabase(TrainOnAll):
    """Train on all of `dataset`, and test on all of `test_dataset`."""

    uses_test_dataset = True


class ScoreAll(EvaluationProtocol):
    """Test every record, and train on none. The command `score` uses it by default."""

    def split(self, records: Sequence[Record], seed: int) -> list[Fold]:
        return [Fold(train=[], test=[record.key for record in records])]
