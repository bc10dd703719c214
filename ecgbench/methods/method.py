"""A method: annotated records in, a model out."""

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
from ecgbench.features.table import FeatureTable, check_widths, describe
from ecgbench.methods.extractor import Extractor
from ecgbench.methods.model import Model, classifier_errors
from ecgbench.methods.pipeline import Learner, Pipeline, Resources
from ecgbench.methods.training import Training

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

    patient: str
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
            usable = np.where(truth < count, truth, UNSCORED)
            found.append(Examples(patient, describe(blocks, name, beats), usable))
            if self.augment and rng:
                for made, labels in self.augment(beats, truth, self.classes, rng):
                    found.append(Examples(patient, describe(blocks, name, made), labels, True))
        return found

    def fit(self, examples: Sequence[Examples], seed: int, resources: Resources) -> Model:
        """Fit on the examples. They are all that the model ever learns from."""
        labels = self.classes.labels
        if not any(len(part.classes) and part.classes.max() >= 0 for part in examples):
            raise EcgbenchError(
                f"The training records have no usable beat of the classes {', '.join(labels)}. "
                "See what they hold with: python -m ecgbench data DATASET"
            )
        widths = examples[0].table.widths
        for part in examples:
            if part.table.widths != widths:
                check_widths(self.extractor.blocks, part.table, widths)
        with classifier_errors(self.learner.name, "training"):
            pipeline = self._fit_summaries(examples, widths)
            pipeline = pipeline or self.learner.fit(
                _pool(examples, labels, seed), widths, resources
            )
        return Model(labels, self.extractor, pipeline)

    def _fit_summaries(
        self, examples: Sequence[Examples], widths: Sequence[int]
    ) -> Pipeline | None:
        """The shortcut for an estimator whose fit follows from a summary of each record."""
        learner = self.learner
        # A subclass may fit in its own way, so only the class that defines the hook qualifies.
        if not (learner.is_bare and "_fit_summaries" in vars(type(learner.estimator))):
            return None
        parts = [part.summary(learner.estimator, len(self.classes.labels)) for part in examples]
        stacked = [np.array(part) for part in zip(*parts, strict=True)]
        estimator = clone(learner.estimator)._fit_summaries(*stacked)
        return Pipeline(learner.name, widths, [None] * len(widths), estimator=estimator)


def _pool(examples: Sequence[Examples], labels: Sequence[str], seed: int) -> Training:
    """The labelled rows of all examples, the real ones first."""
    examples = sorted(examples, key=lambda part: part.generated)
    used = [part.classes >= 0 for part in examples]
    sizes = [int(rows.sum()) for rows in used]
    patients = np.unique([part.patient for part in examples], return_inverse=True)[1]
    return Training(
        np.concatenate([p.table.values[rows] for p, rows in zip(examples, used, strict=True)]),
        np.concatenate([p.classes[rows] for p, rows in zip(examples, used, strict=True)]),
        np.repeat(patients, sizes),
        np.repeat([part.generated for part in examples], sizes),
        labels,
        seed,
    )
