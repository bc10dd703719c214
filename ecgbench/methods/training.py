"""A training fold, which is all that anything fitted is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.arrays import Array
from ecgbench.errors import EcgbenchError


@dataclass(frozen=True)
class Training:
    """For each row: features, a class index, a patient number, and if augmentation made it."""

    X: Array
    y: Array
    patients: Array
    generated: Array
    labels: Sequence[str]
    seed: int

    def take(self, rows: Array) -> "Training":
        """Some of the rows."""
        parts = ("X", "y", "patients", "generated")
        return replace(self, **{name: getattr(self, name)[rows] for name in parts})

    def folds(self, k: int) -> list[tuple[Array, Array]]:
        """Patient-wise (train, validation) rows. Only real beats validate."""
        k = min(k, len(np.unique(self.patients)))
        if k < 2:
            raise EcgbenchError(
                "Tuning and floating selection need two or more patients in each training fold. "
                "Add patients, or switch them off."
            )
        fold = deal(self.patients, k, self.seed)
        real = ~self.generated
        return [(np.flatnonzero(fold != i), np.flatnonzero(real & (fold == i))) for i in range(k)]


def deal(patients: Array, k: int, seed: int) -> Array:
    """A fold number below `k` for each item, the same for all of one patient's."""
    unique, codes = np.unique(patients, return_inverse=True)
    return (np.random.default_rng(seed).permutation(len(unique)) % k)[codes]
