"""The data of a training fold, which is all that any fitted step is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.errors import EcgbenchError
from ecgbench.utils.arrays import Array


@dataclass(frozen=True)
class TrainingData:
    """The training beats as arrays.

    Attributes
    ----------
    X : (beats, features), float32.
    y : (beats,), class indices. For a classifier of sequences, -1 marks a beat without a label.
    patients : (beats,), the index of each beat's patient in `patient_names`.
    generated : (beats,), whether augmentation made the beat.
    labels : the names of the classes.
    seed : the seed of everything random in this fit.
    records : (beats,), a number that is the same along each run of consecutive beats.
    """

    X: Array
    y: Array
    patients: Array
    generated: Array
    labels: Sequence[str]
    seed: int
    records: Array
    patient_names: Array

    def take(self, rows: Array) -> "TrainingData":
        """Return the rows that an array of indices or a mask selects."""
        arrays = ("X", "y", "patients", "generated", "records")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def labelled(self) -> "TrainingData":
        """Return the rows that have a label."""
        return self.take(self.y >= 0) if self.y.min() < 0 else self

    @property
    def row_metadata(self) -> dict[str, Array]:
        """The patient and the record of each row, passed to estimators that accept them."""
        return {"groups": self.patient_names[self.patients], "records": self.records}

    def folds(self, n_folds: int) -> list[tuple[Array, Array]]:
        """Split by patient, and return the (training, validation) row indices of each fold.

        Generated beats are never used for validation.
        """
        usable = np.isin(self.patients, self.patients[self.y >= 0])
        n_folds = min(n_folds, len(np.unique(self.patients[usable])))
        if n_folds < 2:
            raise EcgbenchError(
                "Tuning and floating selection need two or more patients in each training fold. "
                "Add patients, or switch them off."
            )
        fold = np.full(len(usable), -1)
        fold[usable] = assign_patient_folds(self.patients[usable], n_folds, self.seed)
        return [
            (np.flatnonzero(fold != i), np.flatnonzero(~self.generated & (fold == i)))
            for i in range(n_folds)
        ]


def assign_patient_folds(patients: Array, n_folds: int, seed: int) -> Array:
    """Give each item of `patients` a random fold number. One patient's items share a fold."""
    unique, codes = np.unique(patients, return_inverse=True)
    return (np.random.default_rng(seed).permutation(len(unique)) % n_folds)[codes]
