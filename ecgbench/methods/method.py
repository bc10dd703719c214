"""A method: annotated records in, a model out."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import clone

from ecgbench.arrays import Array
from ecgbench.beats.beats import Beats
from ecgbench.beats.labels import UNSCORED, ClassSet
from ecgbench.beats.positions import Positions
from ecgbench.beats.trace import Trace
from ecgbench.errors import EcgbenchError
from ecgbench.features.table import FeatureTable, Shapes, check_shapes, describe
from ecgbench.methods.extractor import Extractor
from ecgbench.methods.imbalance import takes_sequences
from ecgbench.methods.model import Model, classifier_errors
from ecgbench.methods.pipeline import Learner, Pipeline, Resources
from ecgbench.methods.training import Training

_WIDEST_SUMMARY = 256  # columns; a summary of more outgrows the rows that it stands for

# From a record's beats and their classes to further records and theirs.
Augment = Callable[[Beats, Array, ClassSet, np.random.Generator], list[tuple[Beats, Array]]]


@dataclass(frozen=True)
class Examples:
    """Consecutive beats of one patient, described and ready to learn from.

    Attributes
    ----------
    classes : each row's class index, or UNSCORED for a row that is not to be learnt from.
    generated : whether augmentation made them.
    """

    table: FeatureTable
    classes: Array
    generated: bool = False
    _summary: list[Any] = field(default_factory=list, init=False, repr=False)

    def summary(self, estimator: Any, classes: int) -> Any:
        """The estimator's summary of these rows, which every fold that trains on them shares."""
        if not self._summary:
            self._summary.append(estimator._summarize(self.table.values, self.classes, classes))
        return self._summary[0]


@dataclass(frozen=True)
class Method:
    """Everything from the signal to the label, unfitted."""

    classes: ClassSet
    extractor: Extractor
    learner: Learner
    augment: Augment | None = None

    @property
    def takes_sequences(self) -> bool:
        """Whether it is given every beat of a record, with or without a label."""
        return takes_sequences(self.learner.estimator)

    @property
    def is_thread_safe(self) -> bool:
        """Whether records can be described side by side. A user's function may keep state."""
        blocks = [block.function for block in self.extractor.blocks]
        functions = [*blocks, self.extractor.filter.function, self.augment]
        return all(_is_built_in(function) for function in functions if function)

    def examples(
        self,
        patient: str,
        trace: Trace,
        positions: Positions,
        classes: Array,
        rng: np.random.Generator | None,
    ) -> list[Examples]:
        """Describe a training record whose positions have these classes.

        It is augmented only if there is an `rng`. A class index past the last means no beat.
        """
        name, blocks, count = trace.record.name, self.extractor.blocks, len(self.classes.labels)
        found, start = [], 0
        for beats in self.extractor.beats(trace, positions):
            truth, start = classes[start : start + len(beats)], start + len(beats)
            truth = np.where(truth < count, truth, UNSCORED)
            found.append(Examples(describe(blocks, name, patient, beats), truth))
            if self.augment and rng:
                for made, labels in self.augment(beats, truth, self.classes, rng):
                    found.append(Examples(describe(blocks, name, patient, made), labels, True))
        return found

    def fit(self, examples: Sequence[Examples], seed: int, resources: Resources) -> Model:
        """Fit on the examples. They are all that the model ever learns from."""
        labels = self.classes.labels
        if not any(len(part.classes) and part.classes.max() >= 0 for part in examples):
            raise EcgbenchError(
                f"The training records have no usable beat of the classes {', '.join(labels)}. "
                "See what they hold with: python -m ecgbench data DATASET"
            )
        shapes = examples[0].table.shapes
        for part in examples:
            check_shapes(self.extractor.blocks, part.table, shapes)
        with classifier_errors(self.learner.name, "training"):
            if self._is_additive(examples[0].table):
                pipeline = self._fit_summaries(examples, shapes)
            else:
                pipeline = self.learner.fit(self._pool(examples, seed), shapes, resources)
        return Model(labels, self.extractor, pipeline)

    def _is_additive(self, table: FeatureTable) -> bool:
        """Whether the fit follows from a summary of each record, which all folds can share."""
        # A subclass may fit in its own way, so only the class that defines the hook qualifies.
        hooked = "_fit_summaries" in vars(type(self.learner.estimator))
        return hooked and self.learner.is_bare and table.values.shape[1] <= _WIDEST_SUMMARY

    def _fit_summaries(self, examples: Sequence[Examples], shapes: Shapes) -> Pipeline:
        learner = self.learner
        parts = [part.summary(learner.estimator, len(self.classes.labels)) for part in examples]
        stacked = [np.array(part) for part in zip(*parts, strict=True)]
        estimator = clone(learner.estimator)._fit_summaries(*stacked)
        return Pipeline(learner.name, shapes, [None] * len(shapes), estimator=estimator)

    def _pool(self, examples: Sequence[Examples], seed: int) -> Training:
        """The rows of all examples, the real ones first. Only sequences keep unlabelled ones."""
        examples, whole = sorted(examples, key=lambda part: part.generated), self.takes_sequences
        used = [(part.classes >= 0) | whole for part in examples]
        owners = np.repeat(range(len(examples)), [int(rows.sum()) for rows in used])
        X = np.empty((len(owners), examples[0].table.values.shape[1]), np.float32)
        pieces = np.split(X, owners.searchsorted(range(1, len(examples))))
        for part, rows, piece in zip(examples, used, pieces, strict=True):
            piece[:] = part.table.values[rows]  # one at a time, as waveforms are large
        y = np.concatenate([part.classes[rows] for part, rows in zip(examples, used, strict=True)])
        names, patients = np.unique([part.table.patient for part in examples], return_inverse=True)
        generated = np.array([part.generated for part in examples])[owners]
        return Training(X, y, patients[owners], generated, self.classes.labels, seed, owners, names)


def _is_built_in(function: Any) -> bool:
    if isinstance(function, functools.partial):
        inner = [item for item in (*function.args, *function.keywords.values()) if callable(item)]
        return all(map(_is_built_in, [function.func, *inner]))
    return str(getattr(function, "__module__", "")).startswith("ecgbench.")
