"""Evaluation protocols: which records are trained on, and which are tested.

To add one, subclass `EvaluationProtocol` here and name it in a new file in `conf/protocol/`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ecgbench.data.record import Record, RecordKey
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.names import short_dataset_names
from ecgbench.methods.training import assign_patient_folds
from ecgbench.utils.shell import shell_quote
from ecgbench.utils.text import plural

FEWEST_GROUPS = 3  # in a rotation, so that every tested patient meets at least two models


@dataclass(frozen=True)
class Fold:
    """The keys of the training records, and those of the test records.

    If `test_share` is set, only that share of each class's beats in the test records is tested.
    Their other beats may be trained on. In a rotation, `group` names the training patients.
    """

    train: list[RecordKey]
    test: list[RecordKey]
    test_share: float | None = None
    group: str = ""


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
    is_rotation : whether each fold is a training of its own, so that several test the same beats.
    """

    shares_patients: ClassVar[bool] = False
    uses_test_dataset: ClassVar[bool] = False
    is_published_split: ClassVar[bool] = False
    is_rotation: ClassVar[bool] = False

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


class _Group(NamedTuple):
    """Patients who train one model of a rotation."""

    name: str
    records: list[Record]
    is_tested: bool


@dataclass(frozen=True)
class Rotation(EvaluationProtocol):
    """Each group of patients trains one model in turn, which is tested on the other groups.

    A dataset's own split gives two groups. Its training side is never tested, as methods are
    developed on it. A dataset without a split is dealt into groups of about `group_size` patients.
    If that makes too few groups, the sides of a split are dealt in the same way.
    """

    group_size: int = 25
    is_published_split = True
    is_rotation = True

    def split(self, records: Sequence[Record], seed: int) -> list[Fold]:
        if type(self.group_size) is not int or self.group_size < 1:
            raise EcgbenchError("Set protocol.group_size to a whole number of patients, 1 or more.")
        folds = self._folds(records)
        if not folds:
            datasets = " and ".join(dict.fromkeys(record.dataset for record in records))
            patients = plural(len({record.patient_id for record in records}), "patient")
            raise EcgbenchError(
                f"protocol=rotation needs at least {FEWEST_GROUPS} groups of patients, and the "
                f"{patients} of {datasets} are too few. {self._cure(records)}"
            )
        return folds

    def count_groups(self, n_patients: int) -> int:
        """Return the number of groups that so many patients are dealt into."""
        return max(round(n_patients / self.group_size), 1)

    def _folds(self, records: Sequence[Record]) -> list[Fold]:
        """Return a fold for each group, or none if there would be too few."""
        for deals_sides in (False, True):
            groups, folds = self._groups(records, deals_sides), []
            for group in groups:
                others = [other for other in groups if other is not group and other.is_tested]
                test = [record.key for other in others for record in other.records]
                folds.append(Fold([record.key for record in group.records], test, group=group.name))
            if len(folds) >= FEWEST_GROUPS and all(fold.test for fold in folds):
                return folds
        return []

    def _groups(self, records: Sequence[Record], deals_sides: bool) -> list[_Group]:
        groups = []
        for dataset, name in short_dataset_names(record.dataset for record in records).items():
            own = [record for record in records if record.dataset == dataset]
            for side in ("DS1", "DS2") if any(record.split for record in own) else (None,):
                part = [record for record in own if record.split == side]
                n_groups = 1
                if side is None or deals_sides:
                    n_groups = self.count_groups(len({record.patient_id for record in part}))
                if dataset == "synthetic" and side == "DS2":  # it must give three groups by itself
                    n_groups = max(n_groups, 2)
                groups += _dealt(f"{name} {side}" if side else name, part, n_groups, side != "DS1")
        return [group for group in groups if group.records]

    def _cure(self, records: Sequence[Record]) -> str:
        if {record.dataset for record in records} == {"mitdb"}:
            return f"Use {shell_quote('dataset=[mitdb,svdb]')}, without also_test=svdb."
        for size in range(min(self.group_size, len(records)), 0, -1):
            if Rotation(size)._folds(records):
                return (
                    "Add another dataset, as in dataset=[A,B], or make smaller groups with "
                    f"protocol.group_size={size}."
                )
        return "Add records of more patients."


def _dealt(name: str, records: Sequence[Record], n_groups: int, is_tested: bool) -> list[_Group]:
    """Deal the patients out like cards, in the order of their records' names."""
    in_order = sorted(records, key=lambda record: record.name)
    patients = list(dict.fromkeys(record.patient_id for record in in_order))
    groups = []
    for number in range(n_groups):
        hand = set(patients[number::n_groups])
        own = [record for record in records if record.patient_id in hand]
        own_name = f"{name} {number + 1}/{n_groups}" if n_groups > 1 else name
        groups.append(_Group(own_name, own, is_tested))
    return groups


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
