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
    is_tested: bool = True


@dataclass(frozen=True)
class Rotation(EvaluationProtocol):
    """Each group of patients trains one model in turn, which is tested on the other groups.

    A dataset's own split gives two groups. Its training side is never tested, as methods are
    developed on it. A dataset without a split is dealt into groups of about `group_size` patients.
    """

    group_size: int = 25
    is_published_split = True
    is_rotation = True

    def split(self, records: Sequence[Record], seed: int) -> list[Fold]:
        if type(self.group_size) is not int or self.group_size < 1:
            raise EcgbenchError("Set protocol.group_size to a whole number of patients, 1 or more.")
        groups = self._groups(records)
        if len(groups) < FEWEST_GROUPS:
            raise EcgbenchError(_too_few_groups(records, len(groups)))
        folds = []
        for group in groups:
            others = [other for other in groups if other is not group and other.is_tested]
            test = [record.key for other in others for record in other.records]
            folds.append(Fold([record.key for record in group.records], test, group=group.name))
        return folds

    def count_groups(self, n_patients: int) -> int:
        """Return the number of groups that a dataset without a split is dealt into."""
        return max(round(n_patients / self.group_size), 1)

    def _groups(self, records: Sequence[Record]) -> list[_Group]:
        groups: list[_Group] = []
        names = short_dataset_names(record.dataset for record in records)
        for dataset, name in names.items():
            own = [record for record in records if record.dataset == dataset]
            if any(record.split for record in own):
                groups += _sides_of_the_split(name, own)
            else:
                n_patients = len({record.patient_id for record in own})
                groups += _dealt(name, own, self.count_groups(n_patients))
        return groups


def _sides_of_the_split(dataset: str, records: Sequence[Record]) -> list[_Group]:
    training = [record for record in records if record.split == "DS1"]
    test = [record for record in records if record.split == "DS2"]
    # The synthetic set has to give three groups by itself, so its test side gives two.
    n_test_groups = 2 if records[0].dataset == "synthetic" else 1
    groups = [_Group(f"{dataset} DS1", training, is_tested=False)]
    groups += _dealt(f"{dataset} DS2", test, n_test_groups)
    return [group for group in groups if group.records]


def _dealt(name: str, records: Sequence[Record], n_groups: int) -> list[_Group]:
    """Deal the patients out like cards, in the order of their records' names."""
    in_order = sorted(records, key=lambda record: record.name)
    patients = list(dict.fromkeys(record.patient_id for record in in_order))
    groups = []
    for number in range(n_groups):
        hand = set(patients[number::n_groups])
        own = [record for record in records if record.patient_id in hand]
        groups.append(_Group(f"{name} {number + 1}/{n_groups}" if n_groups > 1 else name, own))
    return groups


def _too_few_groups(records: Sequence[Record], n_groups: int) -> str:
    """Say why there can be no rotation, and what would make one."""
    datasets = list(dict.fromkeys(record.dataset for record in records))
    n_patients = len({record.patient_id for record in records})
    if datasets == ["mitdb"]:
        cure = f"Use {shell_quote('dataset=[mitdb,svdb]')}."
    elif any(record.split for record in records):
        cure = "A split gives only two. Add another dataset, as in dataset=[A,B], or remove the "
        cure += "column 'split' from the patient table."
    elif n_patients >= FEWEST_GROUPS:
        cure = "Add another dataset, as in dataset=[A,B], or make smaller groups with "
        cure += f"protocol.group_size={n_patients // FEWEST_GROUPS}."
    else:
        cure = "Add records of more patients."
    return (
        f"protocol=rotation needs at least {FEWEST_GROUPS} groups of patients, and the "
        f"{plural(n_patients, 'patient')} of {' and '.join(datasets)} make only {n_groups}. {cure}"
    )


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
