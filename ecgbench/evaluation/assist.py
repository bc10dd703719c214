"""Assisted protocols, in which an expert labels a few beats of each test record.

The reference annotations play the expert. The method learns a label only by being given it as an
answer, the revealed beats are not scored, and each record starts afresh.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from ecgbench.beats.labels import UNSCORED
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.reference import Reference, Truth
from ecgbench.methods.adaptation import Adapt, Answers, Choose, ClassifiedBeats
from ecgbench.utils.arrays import Array

Expert = Callable[[int], int | None]  # gives the answer for a row


@dataclass(frozen=True)
class Assist:
    """What all assisted protocols share. `adapt` turns the answers into new probabilities."""

    adapt: Adapt

    @property
    def unscored_seconds(self) -> float:
        """The time at a record's start in which even a beat that was missed is not scored."""
        return 0

    def reveal(self, beats: ClassifiedBeats, expert: Expert, rng: np.random.Generator) -> Answers:
        """Ask the expert, and return the answers."""
        raise NotImplementedError

    def adapted(self, beats: ClassifiedBeats, answers: Answers) -> Array:
        """Return the probabilities (beats, classes) after the answers, and check them."""
        found = np.asarray(_call("adapt", self.adapt, beats, MappingProxyType(answers)))
        if found.shape != beats.probabilities.shape or not np.isfinite(found).all():
            raise EcgbenchError(
                f"assist.adapt returned the shape {found.shape}, or NaN. Return a finite "
                f"probability for each beat and class: {beats.probabilities.shape}."
            )
        return found


@dataclass(frozen=True)
class FirstMinutes(Assist):
    """Reveals every beat in the first `minutes` of a record, as AAMI's standard allows."""

    minutes: float = 5

    @property
    def unscored_seconds(self) -> float:
        return 60 * self.minutes

    def reveal(self, beats: ClassifiedBeats, expert: Expert, rng: np.random.Generator) -> Answers:
        return {row: expert(row) for row in range(beats.times.searchsorted(self.unscored_seconds))}


@dataclass(frozen=True)
class Active(Assist):
    """Lets `choose` ask for `labels` beats of a record, one at a time."""

    choose: Choose
    labels: int = 10

    def reveal(self, beats: ClassifiedBeats, expert: Expert, rng: np.random.Generator) -> Answers:
        answers: dict[int, int | None] = {}
        for _ in range(min(self.labels, len(beats))):
            probabilities = self.adapted(beats, answers)
            row = _call("choose", self.choose, beats, MappingProxyType(answers), probabilities, rng)
            if not isinstance(row, int | np.integer) or not 0 <= row < len(beats) or row in answers:
                raise EcgbenchError(
                    f"assist.choose returned {row!r}. Return the row of a beat that has not been "
                    f"asked, from 0 to {len(beats) - 1}."
                )
            answers[int(row)] = expert(int(row))
        return answers


def assist_record(
    assist: Assist,
    beats: ClassifiedBeats,
    truth: Truth,
    reference: Reference,
    rng: np.random.Generator,
) -> tuple[Array, Array, Truth]:
    """Run the protocol on one record.

    Returns
    -------
    The adapted probabilities (beats, classes), a mask (beats,) of the revealed beats, and the
    truth in which those are not scored.
    """

    def expert(row: int) -> int | None:
        return int(truth.classes[row]) if 0 <= truth.classes[row] < reference.n_classes else None

    answers = assist.reveal(beats, expert, rng)
    revealed = np.isin(np.arange(len(beats)), list(answers))
    record = reference.record
    is_later = record.annotations.samples[truth.missed] >= assist.unscored_seconds * record.rate
    classes = np.where(revealed, UNSCORED, truth.classes)
    truth = replace(truth, classes=classes, missed=truth.missed[is_later])
    return assist.adapted(beats, answers) if len(beats) else beats.probabilities, revealed, truth


def _call(key: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (Exception, SystemExit) as error:
        raise EcgbenchError(f"assist.{key} failed with {error!r}. Correct it.") from error
