"""A method: it learns from annotated records, and the result is a model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import clone

from ecgbench.beats.beats import Beats
from ecgbench.beats.labels import UNSCORED, ClassSet
from ecgbench.beats.loading import LoadedRecord
from ecgbench.beats.positions import Positions
from ecgbench.classifiers.interface import fits_from_summaries, takes_sequences
from ecgbench.errors import EcgbenchError
from ecgbench.features.blocks import FeatureTable, Shapes, check_shapes, compute_features
from ecgbench.methods.extractor import FeatureExtractor
from ecgbench.methods.fitted import FittedMethod, classifier_errors
from ecgbench.methods.pipeline import FittedPipeline
from ecgbench.methods.trainer import Resources, Trainer
from ecgbench.methods.training import TrainingData
from ecgbench.utils.arrays import Array
from ecgbench.utils.cache import move_to_disk

_WIDEST_SUMMARY = 256  # features; beyond that, a record's scatter matrices outgrow its rows

# Takes a record's beats and their class indices, and returns generated beats with theirs.
Augment = Callable[[Beats, Array, ClassSet, np.random.Generator], list[tuple[Beats, Array]]]


@dataclass(frozen=True)
class Examples:
    """The features and classes of consecutive beats of one patient, ready to be trained on.

    Attributes
    ----------
    table : returns their features. With augmentation these are many, so they wait on disk.
    classes : (beats,), each beat's class index, or UNSCORED if it must not be learnt from.
    generated : whether augmentation made these beats.
    """

    table: Callable[[], FeatureTable]
    classes: Array
    generated: bool = False
    _summary: list[Any] = field(default_factory=list, init=False, repr=False)

    def summary(self, estimator: Any, n_classes: int) -> Any:
        """Return the estimator's sufficient statistics of these rows. They are computed once."""
        if not self._summary:
            self._summary.append(estimator._summarize(self.table().values, self.classes, n_classes))
        return self._summary[0]


@dataclass(frozen=True)
class Method:
    """Every step from the signal to the label, before training."""

    classes: ClassSet
    extractor: FeatureExtractor
    trainer: Trainer
    augment: Augment | None = None

    @property
    def takes_sequences(self) -> bool:
        """Whether its classifier is given every beat of a record in order, labelled or not."""
        return takes_sequences(self.trainer.estimator)

    def examples(
        self,
        record: LoadedRecord,
        positions: Positions,
        classes: Array,
        rng: np.random.Generator | None,
    ) -> list[Examples]:
        """Extract the features of a training record, and of the records generated from it.

        Parameters
        ----------
        classes : (beats,), the class index at each position. Any other value becomes UNSCORED.
        rng : the source of randomness for augmentation. With None, nothing is generated.
        """

        def examples_of(beats: Beats, classes: Array, generated: bool) -> Examples:
            table = compute_features(self.extractor.blocks, record.name, record.patient_id, beats)
            return Examples(
                move_to_disk(table) if self.augment else lambda: table, classes, generated
            )

        classes = np.where(classes < len(self.classes.labels), classes, UNSCORED)
        examples, start = [], 0
        for beats in self.extractor.beats(record, positions):
            own_classes = classes[start : start + len(beats)]
            start += len(beats)
            examples.append(examples_of(beats, own_classes, generated=False))
            if self.augment and rng:
                for new_beats, new_classes in self.augment(beats, own_classes, self.classes, rng):
                    examples.append(examples_of(new_beats, new_classes, generated=True))
        return examples

    def fit(self, examples: Sequence[Examples], seed: int, resources: Resources) -> FittedMethod:
        """Train a model. The examples are all that it ever learns from."""
        labels = self.classes.labels
        if not any(len(part.classes) and part.classes.max() >= 0 for part in examples):
            raise EcgbenchError(
                f"The training records have no usable beat of the classes {', '.join(labels)}. "
                "See what they hold with: python -m ecgbench data DATASET. Beats that trim drops "
                "do not count. With a detector, nor do those in stretches that look like noise: "
                "try peaks=annotated."
            )
        shapes = examples[0].table().shapes
        for part in examples:
            check_shapes(self.extractor.blocks, part.table(), shapes)
        with classifier_errors(self.trainer.name, "training"):
            if self._can_fit_summaries(examples[0].table()):
                pipeline = self._fit_summaries(examples, shapes)
            else:
                pipeline = self.trainer.fit(self._stack(examples, seed), shapes, resources)
        return FittedMethod(labels, self.extractor, pipeline)

    def _can_fit_summaries(self, table: FeatureTable) -> bool:
        """Tell whether the fit needs only each record's class means and scatter matrices.

        That holds for the linear discriminant. All folds share those summaries, which makes
        leave-one-patient-out many times faster.
        """
        has_hook = fits_from_summaries(self.trainer.estimator)
        is_narrow = table.values.shape[1] <= _WIDEST_SUMMARY
        return has_hook and is_narrow and self.trainer.has_only_the_estimator

    def _fit_summaries(self, examples: Sequence[Examples], shapes: Shapes) -> FittedPipeline:
        estimator, n_classes = self.trainer.estimator, len(self.classes.labels)
        summaries = [part.summary(estimator, n_classes) for part in examples]
        stacked = [np.array(part) for part in zip(*summaries, strict=True)]
        fitted = clone(estimator)._fit_summaries(*stacked)
        return FittedPipeline(self.trainer.name, shapes, [None] * len(shapes), estimator=fitted)

    def _stack(self, examples: Sequence[Examples], seed: int) -> TrainingData:
        """Put all rows in one matrix, the real ones first. Only sequences keep unlabelled rows."""
        examples = sorted(examples, key=lambda part: part.generated)
        keep_unlabelled = self.takes_sequences
        masks = [(part.classes >= 0) | keep_unlabelled for part in examples]
        part_of_row = np.repeat(range(len(examples)), [int(mask.sum()) for mask in masks])
        X = np.empty((len(part_of_row), examples[0].table().values.shape[1]), np.float32)
        views = np.split(X, part_of_row.searchsorted(range(1, len(examples))))
        patient_of_part = []
        for part, mask, view in zip(examples, masks, views, strict=True):
            table = part.table()  # one at a time, so that the features are in memory only once
            view[:] = table.values[mask]
            patient_of_part.append(table.patient)
        y = np.concatenate([part.classes[mask] for part, mask in zip(examples, masks, strict=True)])
        names, patients = np.unique(patient_of_part, return_inverse=True)
        return TrainingData(
            X,
            y,
            patients=patients[part_of_row],
            generated=np.array([part.generated for part in examples])[part_of_row],
            labels=self.classes.labels,
            seed=seed,
            records=part_of_row,
            patient_names=names,
        )
