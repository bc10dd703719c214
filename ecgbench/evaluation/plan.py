"""An experiment's settings, and the records and folds that they come to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ecgbench.arrays import Array
from ecgbench.data.catalogue import ONE_PATIENT
from ecgbench.data.datasets import open_dataset, open_noise
from ecgbench.data.record import Dataset, ReadOptions, Record
from ecgbench.errors import WARNING, EcgbenchError, some
from ecgbench.evaluation.perturbations import Perturbation
from ecgbench.evaluation.protocols import Cohort, Fold, Protocol
from ecgbench.evaluation.reference import Trim
from ecgbench.methods.method import Method
from ecgbench.versions import digest


@dataclass(frozen=True)
class Source:
    """A dataset by name, the key that gives its role, and how to read it."""

    role: Literal["dataset", "test_dataset", "also_train"]
    name: str
    reading: ReadOptions


@dataclass(frozen=True)
class Experiment:
    """Everything that decides a result.

    Attributes
    ----------
    sources : `dataset`, then any `test_dataset`, then those of `also_train`.
    all_annotations : whether every annotation ends an RR interval, and not only beats.
    """

    sources: tuple[Source, ...]
    method: Method
    protocol: Protocol
    perturbation: Perturbation
    trim: Trim
    all_annotations: bool
    repeats: int
    seed: int


@dataclass(frozen=True)
class Plan:
    """An experiment's records and folds, found without reading a signal.

    Attributes
    ----------
    datasets : one for each of the experiment's sources.
    origins : for each record, the place of its dataset.
    patients : for each record, a name that only the same patient has, in any dataset.
    """

    experiment: Experiment
    datasets: list[Dataset]
    records: list[Record]
    origins: Array
    patients: Array
    folds: list[Fold]
    noise: Record | None
    notes: list[str]

    @property
    def fingerprint(self) -> str:
        """A hash of all the data that the experiment reads."""
        return digest([d.fingerprint for d in self.datasets], self.noise and self.noise.digest)

    @property
    def tested(self) -> Array:
        """The indices of the records that any fold tests."""
        return np.unique(np.concatenate([fold.test for fold in self.folds]))

    @property
    def trained(self) -> Array:
        """The indices of the records that any fold trains on."""
        return np.unique(np.concatenate([fold.train for fold in self.folds]))

    @property
    def synthetic(self) -> bool:
        """Whether any of the patients are generated."""
        return any(dataset.synthetic for dataset in self.datasets)

    def source_of(self, place: int) -> Source:
        """Where the record at `place` is from, and how it is read."""
        return self.experiment.sources[self.origins[place]]


def make_plan(experiment: Experiment, like: Plan | None = None) -> Plan:
    """Fetch the data if need be, divide it, and refuse a fold that shares a patient.

    `like` is a plan with the same sources, protocol and kind of noise, whose data is taken over.
    """
    if like and like.experiment.seed == experiment.seed:
        return replace(like, experiment=experiment)
    sources = experiment.sources
    cohorts = {"dataset": 0, "test_dataset": 1, "also_train": 2}  # of generated patients
    datasets = (
        like.datasets
        if like
        else [open_dataset(s.name, s.reading, cohorts[s.role]) for s in sources]
    )
    records = [record for dataset in datasets for record in dataset.records]
    origins = np.repeat(range(len(datasets)), [len(dataset.records) for dataset in datasets])
    roles = np.array([source.role for source in sources])[origins]
    prefixes = _prefixes(sources, datasets)
    patients = np.array([prefixes[i] + r.patient for i, r in zip(origins, records, strict=True)])

    divided, extra = np.flatnonzero(roles != "also_train"), np.flatnonzero(roles == "also_train")
    cohort = Cohort(
        datasets[0].name,
        np.array([records[i].name for i in divided]),
        patients[divided],
        np.array([records[i].split or "" for i in divided]),
        roles[divided] == "test_dataset",
    )
    folds = experiment.protocol.divide(cohort, experiment.seed)
    folds = [replace(fold, train=np.r_[fold.train, extra].astype(int)) for fold in folds]
    noise = like.noise if like else None
    if experiment.perturbation.noise and not noise:
        noise = open_noise(experiment.perturbation.noise)
    notes = [note for dataset in datasets for note in dataset.notes]
    plan = Plan(experiment, datasets, records, origins, patients, folds, noise, notes)
    _check_patients(plan)
    return replace(plan, notes=notes + _namesakes(plan))


def _prefixes(sources: Sequence[Source], datasets: Sequence[Dataset]) -> list[str]:
    """What sets each dataset's patient names apart, unless one table or pattern gives them."""
    prefixes: dict[object, str] = {}
    found = []
    for place, (source, dataset) in enumerate(zip(sources, datasets, strict=True)):
        naming = source.reading.patients if "patients" in dataset.honours else None
        if naming is None and "patient_pattern" in dataset.honours:
            naming = source.reading.patient_pattern
        found.append(prefixes.setdefault(naming or place, f"{source.name}:" if place else ""))
    return found


def _check_patients(plan: Plan) -> None:
    protocol, excused = plan.experiment.protocol, set()
    if protocol.published_split and plan.datasets[0].is_mitdb:
        excused = {r.patient for r in plan.datasets[0].records if r.name in ONE_PATIENT}
    for fold in plan.folds:
        train = fold.train[plan.origins[fold.train] > 0] if protocol.shares_patients else fold.train
        if shared := set(plan.patients[train]).intersection(plan.patients[fold.test]) - excused:
            raise EcgbenchError(
                f"These patients are in both training and test: {some(sorted(shared))}. "
                "Keep each patient's records on one side, or use protocol=patient_kfold."
            )


def _namesakes(plan: Plan) -> list[str]:
    """A warning for each dataset that trains on a patient with the name of a tested one."""
    tested = {plan.records[i].patient: plan.origins[i] for i in plan.tested}
    notes = []
    for place, dataset in enumerate(plan.datasets):
        trained = {plan.records[i].patient for i in plan.trained if plan.origins[i] == place}
        if names := sorted(name for name in trained if tested.get(name, place) != place):
            notes.append(
                f"{WARNING}{dataset.name} and the test data both have patients named "
                f"{some(names)}. They are taken to be different people. If they are the same, "
                "their scores are inflated: keep each on one side."
            )
    return notes
