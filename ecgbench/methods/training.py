"""A training fold, which is all that anything fitted is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.arrays import Array
from ecgbench.errors import EcgbenchError


@dataclass(frozen=True)
class Training:
    """What is trained on. Each array but the last has an item for each row.

    Attributes
    ----------
    y : class indices. For an estimator of sequences, -1 marks a row without a label.
    patients : a number for each patient, which is its place in `patient_names`.
    generated : whether augmentation made the row.
    records : a number for each run of consecutive beats.
    """

    X: Array
    y: Array
    patients: Array
    generated: Array
    labels: Sequence[str]
    seed: int
    records: Array
    patient_names: Array

    def take(self, rows: Array) -> "Training":
        """Some of the rows."""
        parts = ("X", "y", "patients", "generated", "records")
        return replace(self, **{name: getattr(self, name)[rows] for name in parts})

    def labelled(self) -> "Training":
        """The rows that have a label."""
        return self.take(self.y >= 0) if self.y.min() < 0 else self

    @property
    def whereabouts(self) -> dict[str, Array]:
        """What an estimator may ask about each row."""
        return {"groups": self.patient_names[self.patients], "records": self.records}

    def folds(self, k: int) -> list[tuple[Array, Array]]:
        """Patient-wise (train, validation) rows. Only real beats validate."""
        usable = np.isin(self.patients, self.patients[self.y >= 0])
        k = min(k, len(np.unique(self.patients[usable])))
        if k < 2:
            raise EcgbenchError(
                "Tuning and floating selection need two or more patients in each training fold. "
                "Add patients, or switch them off."
            )
        fold = np.full(len(usable), -1)
        fold[usable] = deal(self.patients[usable], k, self.seed)
        real = ~self.generated
        return [(np.flatnonzero(fold != i), np.flatnonzero(real & (fold == i))) for i in range(k)]


def deal(patients: Array, k: int, seed: int) -> Array:
    """A fold number below `k` for each item, the same for all of one patient's."""
    unique, codes = np.unique(patients, return_inverse=True)
    return (np.random.default_rng(seed).permutation(len(unique)) % k)[codes]
