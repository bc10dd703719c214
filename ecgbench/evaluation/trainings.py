"""The trainings of a run: each time that its method was trained, and how that model did.

A training is one repeat, or one group of patients in a rotation. How much the scores change from
one to the next tells whether a verdict would hold if the work were repeated.
"""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ecgbench.utils.arrays import Array


class Scope(enum.IntEnum):
    """What a run's trainings differ in, and so what its intervals and verdicts cover."""

    MODEL = 0
    SEEDS = 1
    PATIENTS = 2


@dataclass(frozen=True, eq=False)
class Trainings:
    """The counts of each training, either by record or by patient.

    Attributes
    ----------
    scope : what they differ in.
    names : what each is called, such as "DS1" or "repeat 2".
    counts : (trainings, records, classes + 1, classes + 1). It is 0 where a record was not tested.
    tested : (trainings, records), whether each training's model was tested on each record.
    """

    scope: Scope
    names: tuple[str, ...]
    counts: Array = field(repr=False)
    tested: Array = field(repr=False)

    @classmethod
    def of_repeats(cls, counts: Array) -> "Trainings":
        """Take each repeat of counts (repeats, records, ...) for a training."""
        names = tuple(f"repeat {number + 1}" for number in range(len(counts)))
        scope = Scope.SEEDS if len(counts) > 1 else Scope.MODEL
        return cls(scope, names, counts, np.ones(counts.shape[:2], bool))

    def __len__(self) -> int:
        return len(self.names)

    def of_records(self, places: Sequence[int]) -> "Trainings":
        """Keep these records, in this order, and the trainings that tested any of them."""
        kept = np.flatnonzero(self.tested[:, places].any(axis=1))
        names = tuple(self.names[number] for number in kept)
        return Trainings(
            self.scope, names, self.counts[kept][:, places], self.tested[kept][:, places]
        )

    def by_patient(self, patients: Sequence[str]) -> "Trainings":
        """Add up the records of each patient, given each record's. Patients are sorted by name."""
        unique, codes = np.unique(patients, return_inverse=True)
        counts = np.zeros((len(self), len(unique), *self.counts.shape[2:]))
        tested = np.zeros((len(self), len(unique)), bool)
        for record, code in enumerate(codes):
            counts[:, code] += self.counts[:, record]
            tested[:, code] |= self.tested[:, record]
        return replace(self, counts=counts, tested=tested)

    def mean(self) -> Array:
        """Return each record's counts, averaged over the models that tested it."""
        return self.counts.sum(axis=0) / self.tested.sum(axis=0)[:, None, None]

    def mean_without_each(self) -> Array:
        """Return `mean` without each training in turn, with the shape of `counts`."""
        other_models = self.tested.sum(axis=0) - self.tested
        return (self.counts.sum(axis=0) - self.counts) / other_models[:, :, None, None]

    def pairs_with(self, other: "Trainings") -> bool:
        """Tell whether both have the same trainings: as many repeats, or the same groups."""
        return self.scope == other.scope and np.array_equal(self.tested, other.tested)
