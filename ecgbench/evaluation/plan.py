"""An experiment's settings, and the records and folds that follow from them."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ecgbench.data.catalogue import ONE_PATIENT
from ecgbench.data.datasets import open_dataset, open_noise
from ecgbench.data.record import Dataset, ReadOptions, Record, RecordKey
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.perturbations import Perturbation
from ecgbench.evaluation.protocols import EvaluationProtocol, Fold
from ecgbench.evaluation.reference import Trim
from ecgbench.methods.method import Method
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import short_list
from ecgbench.utils.versions import digest

# In each role, the synthetic set has other patients.
_SYNTHETIC_COHORT = {"dataset": 0, "test_dataset": 1, "also_train": 2}


@dataclass(frozen=True)
class Source:
    """A dataset that a config names: the key that names it, its name, and how to read it."""

    role: Literal["dataset", "test_dataset", "also_train"]
    name: str
    options: ReadOptions


@dataclass(frozen=True)
class Experiment:
    """Every setting that decides a result, as built objects.

    Attributes
    ----------
    sources : `dataset`, then any `test_dataset`, then those of `also_train`.
    all_annotations : whether every annotation ends an RR interval, and not only beats.
    repeats : how often to run all folds, each time with new jitter and noise.
    """

    sources: tuple[Source, ...]
    method: Method
    protocol: EvaluationProtocol
    perturbation: Perturbation
    trim: Trim
    all_annotations: bool
    repeats: int
    seed: int


@dataclass(frozen=True)
class Plan:
    """An experiment with its records and folds. Making one reads no signal.

    Attributes
    ----------
    datasets : the dataset of each source, in the experiment's order.
    records : the records of all datasets, each with its `patient_id`.
    noise : the record that noise is taken from, if any is added.
    notes : what users should know about the choice of records and patients.
    """

    experiment: Experiment
    datasets: dict[Source, Dataset]
    records: dict[RecordKey, Record]
    folds: list[Fold]
    noise: Record | None
    notes: list[Note]

    @property
    def main_dataset(self) -> Dataset:
        """The dataset that the protocol splits."""
        return self.datasets[self.experiment.sources[0]]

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
    def fingerprint(self) -> str:
        """A hash of all the data that the experiment reads."""
        datasets = [dataset.fingerprint for dataset in self.datasets.values()]
        return digest(datasets, self.noise and self.noise.digest)

    @property
    def synthetic(self) -> bool:
        """Whether any of the patients are generated."""
        return any(dataset.synthetic for dataset in self.datasets.values())

    def with_notes(self, notes: Sequence[Note]) -> "Plan":
        """Return a copy that has these notes before its own."""
        return replace(self, notes=[*notes, *self.notes])


def make_plan(experiment: Experiment) -> Plan:
    """Open the datasets, split them into folds, and refuse a fold that shares a patient."""
    datasets = {
        source: open_dataset(source.name, source.options, _SYNTHETIC_COHORT[source.role])
        for source in experiment.sources
    }
    records: dict[RecordKey, Record] = {}
    keys_in: dict[str, list[RecordKey]] = {role: [] for role in _SYNTHETIC_COHORT}
    for source, prefix in _patient_prefixes(datasets).items():
        for record in datasets[source].records:
            records[record.key] = replace(record, patient_id=prefix + record.patient)
            keys_in[source.role].append(record.key)

    main_records = [records[key] for key in keys_in["dataset"]]
    folds = [
        replace(
            fold, train=fold.train + keys_in["also_train"], test=fold.test + keys_in["test_dataset"]
        )
        for fold in experiment.protocol.split(main_records, experiment.seed)
    ]
    noise = open_noise(experiment.perturbation.noise) if experiment.perturbation.noise else None
    notes = [note for dataset in datasets.values() for note in dataset.notes]
    plan = Plan(experiment, datasets, records, folds, noise, notes)
    _refuse_shared_patients(plan)
    return replace(plan, notes=notes + _same_name_warnings(plan))


def _patient_prefixes(datasets: Mapping[Source, Dataset]) -> dict[Source, str]:
    """Return a prefix for each dataset's patients, so that equal names stay different people.

    Datasets whose patients are named by the same table or pattern get the same prefix.
    """
    by_naming: dict[object, str] = {}
    prefixes = {}
    for source, dataset in datasets.items():
        naming = source.options.patients if "patients" in dataset.used_options else None
        if naming is None and "patient_pattern" in dataset.used_options:
            naming = source.options.patient_pattern
        own_prefix = "" if source.role == "dataset" else f"{source.name}:"
        prefixes[source] = by_naming.setdefault(naming or source, own_prefix)
    return prefixes


def _refuse_shared_patients(plan: Plan) -> None:
    protocol, main, allowed = plan.experiment.protocol, plan.main_dataset, set()
    if protocol.is_published_split and main.is_mitdb:
        allowed = {record.patient for record in main.records if record.name in ONE_PATIENT}
    for fold in plan.folds:
        train = fold.train
        if protocol.shares_patients:  # it declares that only for its own dataset
            train = [key for key in train if plan.source_of[key].role != "dataset"]
        trained = {plan.records[key].patient_id for key in train}
        tested = {plan.records[key].patient_id for key in fold.test}
        if shared := (trained & tested) - allowed:
            raise EcgbenchError(
                f"These patients are in both training and test: {short_list(sorted(shared))}. "
                "Keep each patient's records on one side, or use protocol=patient_kfold."
            )


def _same_name_warnings(plan: Plan) -> list[Note]:
    """Warn of each dataset that has a training patient with the name of another's test patient."""
    tested_in = {plan.records[key].patient: plan.source_of[key] for key in plan.test_keys}
    notes = []
    for source in plan.datasets:
        keys = [key for key in plan.train_keys if plan.source_of[key] is source]
        trained = {plan.records[key].patient for key in keys}
        if names := sorted(name for name in trained if tested_in.get(name, source) is not source):
            text = (
                f"{source.name} and the test data both have patients named {short_list(names)}. "
                "They are taken to be different people. If they are the same, their scores are "
                "inflated: keep each on one side."
            )
            notes.append(warning(text))
    return notes
