"""An experiment's settings, and the records and folds that follow from them."""

import collections
import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ecgbench.data.catalogue import ONE_PATIENT
from ecgbench.data.datasets import NAMED, is_named, open_dataset
from ecgbench.data.record import Dataset, ReadOptions, Record, RecordKey
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.assist import Assist
from ecgbench.evaluation.disturbances import Disturbance, DisturbanceSettings
from ecgbench.evaluation.names import ShownName, distinct_names
from ecgbench.evaluation.protocols import EvaluationProtocol, Fold
from ecgbench.evaluation.reference import Trim
from ecgbench.methods.method import Method
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import short_list
from ecgbench.utils.versions import digest

DatasetKey = Literal["dataset", "test_dataset", "also_train", "also_test"]
# In each role, the synthetic set has other patients.
_SYNTHETIC_COHORT: dict[DatasetKey, int] = {
    "dataset": 0, "test_dataset": 1, "also_train": 2, "also_test": 3,
}  # fmt: skip


@dataclass(frozen=True)
class Source:
    """A dataset that a config names: the key that names it, its name, and how to read it.

    `own_keys` pairs the name of an option with the key that sets it for this dataset alone.
    """

    role: DatasetKey
    name: str
    options: ReadOptions
    own_keys: tuple[tuple[str, str], ...] = ()

    def open(self) -> Dataset:
        """Return its records, after any download."""
        with self._naming_own_keys():
            dataset = open_dataset(self.name, self.options, _SYNTHETIC_COHORT[self.role])
        if not self.own_keys:
            return dataset
        naming = self._naming_own_keys
        records = [replace(record, read=naming()(record.read)) for record in dataset.records]
        return replace(dataset, records=tuple(records))

    @contextlib.contextmanager
    def _naming_own_keys(self) -> Iterator[None]:
        """Make an error name the key that the user has set. The readers know only `records.*`."""
        try:
            yield
        except EcgbenchError as error:
            message = str(error)
            for option, key in self.own_keys:
                message = re.sub(rf"\brecords\.{option}\b", key, message)
            error.args = (message,)
            raise


@dataclass(frozen=True)
class Experiment:
    """Every setting that decides a result, as built objects.

    Attributes
    ----------
    sources : those of `dataset`, then of any `test_dataset`, `also_train` and `also_test`.
    all_annotations : whether every annotation ends an RR interval, and not only beats.
    repeats : how often to run all folds, each time with new random numbers.
    assist : how an expert helps with each test record, if at all.
    own_degradation : the user's function that `degrade.function` names, with its arguments.
    profile : whether to measure what the first fold's model costs.
    """

    sources: tuple[Source, ...]
    method: Method
    protocol: EvaluationProtocol
    disturbances: DisturbanceSettings
    trim: Trim
    all_annotations: bool
    repeats: int
    seed: int
    assist: Assist | None = None
    own_degradation: Callable[..., Array] | None = None
    profile: bool = False


@dataclass(frozen=True)
class Plan:
    """An experiment with its records and folds. Making one reads no signal.

    Attributes
    ----------
    datasets : the dataset of each source, in the experiment's order.
    records : the records of all datasets, each with its `patient_id`.
    disturbances : what is done to the signals, in order.
    notes : what users should know about the choice of records and patients.
    """

    experiment: Experiment
    datasets: dict[Source, Dataset]
    records: dict[RecordKey, Record]
    folds: list[Fold]
    disturbances: list[Disturbance]
    notes: list[Note]

    @functools.cached_property
    def source_of(self) -> dict[RecordKey, Source]:
        """The source that each record comes from."""
        pairs = self.datasets.items()
        return {record.key: source for source, dataset in pairs for record in dataset.records}

    @functools.cached_property
    def train_keys(self) -> list[RecordKey]:
        """The records that any fold trains on, in the order of `records`."""
        keys = {key for fold in self.folds for key in fold.train}
        return [key for key in self.records if key in keys]

    @functools.cached_property
    def test_keys(self) -> list[RecordKey]:
        """The records that any fold tests, in the order of `records`."""
        keys = {key for fold in self.folds for key in fold.test}
        return [key for key in self.records if key in keys]

    @functools.cached_property
    def used_keys(self) -> list[RecordKey]:
        """The records that any fold trains on or tests, in the order of `records`."""
        keys = {*self.train_keys, *self.test_keys}
        return [key for key in self.records if key in keys]

    @property
    def excused_patients(self) -> set[str]:
        """The patients who may be on both sides, which is that of MIT-BIH's 201 and 202 or none."""
        patients = set()
        for source, dataset in self.datasets.items():
            is_published = self.experiment.protocol.is_published_split and source.role == "dataset"
            if is_published and dataset.is_mitdb:
                patients |= {self.records[dataset.name, name].patient_id for name in ONE_PATIENT}
        return patients

    def keeps_labels(self, key: RecordKey, fold: int) -> bool:
        """Tell whether a result keeps this fold's labels of a record, and not only their counts.

        In a rotation, only the first fold that tests a record does, so that no beat appears twice.
        """
        if not self.experiment.protocol.is_rotation:
            return True
        return not any(key in earlier.test for earlier in self.folds[:fold])

    @functools.cached_property
    def shown_names(self) -> dict[RecordKey, ShownName]:
        """What a result calls each record and its patient. No two tested ones share a name."""
        plain = {key: ShownName(r.name, r.patient) for key, r in self.records.items()}
        return plain | distinct_names([self.records[key] for key in self.test_keys])

    @functools.cached_property
    def fingerprint(self) -> str:
        """A hash of all the data that the experiment reads."""
        datasets = [dataset.fingerprint for dataset in self.datasets.values()]
        others = [own for disturbance in self.disturbances for own in disturbance.data_digests]
        return digest(datasets, *(others or [None]))  # as earlier releases hash the same data

    @property
    def synthetic(self) -> bool:
        """Whether any of the patients are generated."""
        return any(dataset.synthetic for dataset in self.datasets.values())

    def with_notes(self, notes: Sequence[Note]) -> "Plan":
        """Return a copy that has these notes before its own."""
        return replace(self, notes=[*notes, *self.notes])


def make_plan(experiment: Experiment) -> Plan:
    """Open the datasets, split them into folds, and refuse a fold that shares a patient."""
    datasets = {source: source.open() for source in experiment.sources}
    by_role: dict[DatasetKey, list[Record]] = {role: [] for role in _SYNTHETIC_COHORT}
    for source, prefix in _patient_prefixes(datasets).items():
        for record in datasets[source].records:
            by_role[source.role].append(replace(record, patient_id=prefix + record.patient))
    records = {record.key: record for listed in by_role.values() for record in listed}
    folds = experiment.protocol.split(by_role["dataset"], experiment.seed)
    notes = [note for dataset in datasets.values() for note in dataset.notes]
    if experiment.protocol.is_rotation:
        notes.append(_groups_note(folds, records))
    folds = _with_other_datasets(folds, by_role, experiment.protocol.is_rotation)
    disturbances = experiment.disturbances.of_the_signal(experiment.own_degradation)
    plan = Plan(experiment, datasets, records, folds, disturbances, notes)
    _refuse_unused_datasets(plan)
    _refuse_shared_patients(plan)
    _refuse_disturbing_part_of_a_record(plan)
    return replace(plan, notes=notes + _unused_record_warnings(plan) + _same_name_warnings(plan))


def _groups_note(folds: Sequence[Fold], records: Mapping[RecordKey, Record]) -> Note:
    groups = []
    for fold in folds:
        n_patients = len({records[key].patient_id for key in fold.train})
        groups.append(f"{fold.group} ({n_patients})")
    return Note(f"Each of these groups of patients trains one model: {', '.join(groups)}.")


def _with_other_datasets(
    folds: Sequence[Fold], by_role: Mapping[DatasetKey, list[Record]], is_rotation: bool
) -> list[Fold]:
    """Add the records of `also_train` and `test_dataset` to every fold, and those of `also_test`.

    The folds take the patients of `also_test` in turn, so each is tested once like any other. In a
    rotation, every fold tests them all.
    """
    patients = dict.fromkeys(record.patient_id for record in by_role["also_test"])
    fold_of = {patient: number % len(folds) for number, patient in enumerate(patients)}
    extended = []
    for number, fold in enumerate(folds):
        train = [record.key for record in by_role["also_train"]]
        test = [record.key for record in by_role["test_dataset"]]
        for record in by_role["also_test"]:
            if is_rotation or fold_of[record.patient_id] == number:
                test.append(record.key)
        extended.append(replace(fold, train=fold.train + train, test=fold.test + test))
    return extended


def _patient_prefixes(datasets: Mapping[Source, Dataset]) -> dict[Source, str]:
    """Return a prefix for each dataset's patients, so that equal names stay different people.

    Datasets whose patients are named by the same table or pattern get the same prefix. So do the
    parts of one database that one setting lists.
    """
    by_naming: dict[object, str] = {}
    prefixes: dict[Source, str] = {}
    for source, dataset in datasets.items():
        naming: object = source.options.patients if "patients" in dataset.used_options else None
        if naming is None and "patient_pattern" in dataset.used_options:
            naming = source.options.patient_pattern
        if naming is None and is_named(source.name):
            naming = source.role, NAMED[source.name].name
        own_prefix = f"{source.name}:" if prefixes else ""
        prefixes[source] = by_naming.setdefault(naming or source, own_prefix)
    return prefixes


def _refuse_unused_datasets(plan: Plan) -> None:
    used = {plan.source_of[key] for key in plan.used_keys}
    if unused := [source.name for source in plan.datasets if source not in used]:
        raise EcgbenchError(
            f"This protocol would leave out {short_list(unused)}, which has no split into training "
            "and test records. Give it as also_test or also_train, or use protocol=patient_kfold."
        )


def _refuse_shared_patients(plan: Plan) -> None:
    protocol, allowed = plan.experiment.protocol, plan.excused_patients
    never_trained = [key for key in plan.records if plan.source_of[key].role == "also_test"]
    for fold in plan.folds:
        train = fold.train
        if protocol.shares_patients:  # it declares that only for its own dataset
            train = [key for key in train if plan.source_of[key].role != "dataset"]
        trained = {plan.records[key].patient_id for key in train}
        tested = {plan.records[key].patient_id for key in (*fold.test, *never_trained)}
        if shared := (trained & tested) - allowed:
            raise EcgbenchError(
                f"These patients are in both training and test: {short_list(sorted(shared))}. "
                "Keep each patient's records on one side, or use protocol=patient_kfold."
            )


def _refuse_disturbing_part_of_a_record(plan: Plan) -> None:
    is_test_only = any(disturbance.test_only for disturbance in plan.disturbances)
    if is_test_only and plan.experiment.protocol.shares_patients:
        raise EcgbenchError(
            "This protocol trains and tests on the same records, so it cannot disturb the test "
            "signals alone. Add degrade.training=true, or use protocol=de_chazal or "
            "protocol=patient_kfold."
        )


def _unused_record_warnings(plan: Plan) -> list[Note]:
    """Warn of the records that are on neither side of their dataset's split, as paced ones are."""
    used = set(plan.used_keys)
    unused = [record.name for key, record in plan.records.items() if key not in used]
    if not unused:
        return []
    text = (
        "this protocol neither trains on nor tests the records that are on no side of the split: "
        f"{short_list(unused)}. protocol=patient_kfold and protocol=lopocv use them."
    )
    return [warning(text)]


def _same_name_warnings(plan: Plan) -> list[Note]:
    """Warn of each dataset that has a training patient with the name of another's test patient."""
    tested = collections.defaultdict(set)
    for key in plan.test_keys:
        tested[plan.records[key].patient].add(plan.records[key].patient_id)
    notes = []
    for source in plan.datasets:
        trained = [plan.records[key] for key in plan.train_keys if plan.source_of[key] is source]
        if names := sorted({r.patient for r in trained if tested[r.patient] - {r.patient_id}}):
            text = (
                f"{source.name} and the test data both have patients named {short_list(names)}. "
                "They are taken to be different people. If they are the same, their scores are "
                "inflated: keep each on one side."
            )
            notes.append(warning(text))
    return notes
