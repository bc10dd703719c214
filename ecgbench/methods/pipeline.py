"""The fitted steps from features to classes: transforms, scaling, selection and the classifier."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecgbench.classifiers.interface import arguments_for, one_class_for_each_row
from ecgbench.errors import EcgbenchError
from ecgbench.features.blocks import Shapes, split_blocks
from ecgbench.utils.arrays import Array


@dataclass
class FittedPipeline:
    """The steps that `Trainer.fit` has fitted.

    Attributes
    ----------
    name : the classifier's name, for messages.
    shapes : the shape of each feature block, for one beat.
    transforms : for each block, its fitted transform or None.
    scaler : the fitted scaling, or None.
    columns : the columns that selection kept, or None for all.
    estimator : the fitted classifier, which in a loaded model may be its plain form.
    choices : what tuning and selection chose, and any learning curves.
    """

    name: str
    shapes: Shapes
    transforms: list[Any]
    scaler: Any = None
    columns: Sequence[int] | None = None
    estimator: Any = None
    choices: dict[str, Any] = field(default_factory=dict)

    def transform(self, X: Array) -> Array:
        """Turn features (beats, features) into the classifier's input (beats, columns)."""
        if any(step is not None for step in self.transforms):
            pairs = zip(self.transforms, split_blocks(X, self.shapes), strict=True)
            X = np.hstack([part if step is None else step.transform(part) for step, part in pairs])
        if self.scaler:
            X = self.scaler.transform(X)
        return X if self.columns is None else X[:, self.columns]

    def classify(
        self, X: Array, row_metadata: Mapping[str, Array], probabilities: Array | None = None
    ) -> Array:
        """Return a class index (beats,) for the output of `transform`.

        `row_metadata` has each row's patient and record, for estimators that accept them.
        Given the `probabilities`, the most probable class is taken, and the estimator does not run.
        """
        if probabilities is None:
            predicted = one_class_for_each_row(self._call("predict", X, row_metadata))
        else:
            predicted = probabilities.argmax(axis=1)
        known = getattr(self.estimator, "classes_", None)
        if predicted.shape != (len(X),) or known is None or not np.isin(predicted, known).all():
            raise EcgbenchError(
                f"classifier={self.name} predicted shape {predicted.shape} for {len(X)} "
                "beats, or a value (such as NaN) that is not in its classes_. Its fit must set "
                "classes_, and its predict must return one of them for each row."
            )
        if predicted.min() < 0:
            raise EcgbenchError(
                f"classifier={self.name} predicted -1, which marks the rows without a label. "
                "Leave those out of its classes_."
            )
        return predicted.astype(np.int64, copy=False)

    def probabilities(
        self, X: Array, row_metadata: Mapping[str, Array], n_classes: int
    ) -> Array | None:
        """Return probabilities (beats, n_classes), or None if `predict_proba` fails.

        A class that was absent from training has the probability 0.
        """
        probabilities = np.zeros((len(X), n_classes))
        try:
            known = np.asarray(self.estimator.classes_, int)
            given = self._call("predict_proba", X, row_metadata)
            probabilities[:, known[known >= 0]] = given[:, known >= 0]
        except Exception as error:  # the scores do not depend on them
            warnings.warn(f"No probabilities, as predict_proba failed: {error!r}", stacklevel=1)
            return None
        return probabilities

    def _call(self, method: str, X: Array, row_metadata: Mapping[str, Array]) -> Array:
        arguments = arguments_for(self.estimator, method, row_metadata)
        return np.asarray(getattr(self.estimator, method)(X, **arguments))
