"""Wrappers that give a classifier what it lacks. Saved models name these classes."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.metaestimators import available_if

from ecgbench.classifiers.interface import MostProbable, gives_probabilities, one_class_for_each_row
from ecgbench.utils.arrays import Array


class EqualPriors(MostProbable, ClassifierMixin, BaseEstimator):
    """Divides an estimator's posteriors by the classes' sizes, in place of class weights."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Array, y: Array, **given: Any) -> Self:
        """Fit a clone of the estimator, and count the classes."""
        self.classes_, self.sizes_ = np.unique(y, return_counts=True)
        self.estimator_ = clone(self.estimator).fit(X, y, **given)
        return self

    def predict_proba(self, X: Array) -> Array:
        """The posterior of each class, had all been equally common."""
        weighted = self.estimator_.predict_proba(X) / self.sizes_
        return weighted / weighted.sum(axis=1, keepdims=True)


class Renumbered(ClassifierMixin, BaseEstimator):
    """Shows an estimator the classes as 0, 1, 2, …, for one that refuses a gap among them."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Array, y: Array, **given: Any) -> Self:
        """Fit a clone of the estimator, with any class weights under the new numbers."""
        self.classes_, numbers = np.unique(y, return_inverse=True)
        self.estimator_ = clone(self.estimator)
        for key, weights in self.estimator_.get_params().items():
            if key.endswith("class_weight") and isinstance(weights, Mapping):
                renumbered = {i: weights[k] for i, k in enumerate(self.classes_) if k in weights}
                self.estimator_.set_params(**{key: renumbered})
        self.estimator_.fit(X, numbers, **given)
        return self

    def predict(self, X: Array) -> Array:
        """Return the class of each row, under its own number."""
        return self.classes_[one_class_for_each_row(self.estimator_.predict(X)).astype(int)]

    @available_if(lambda self: gives_probabilities(self.estimator_))
    def predict_proba(self, X: Array) -> Array:
        """Return the probabilities (rows, classes), in the order of `classes_`."""
        return self.estimator_.predict_proba(X)


def fit_despite_gaps(estimator: Any, X: Array, y: Array, **arguments: Any) -> Any:
    """Fit the estimator and return it, or a `Renumbered` one if it refuses a missing class.

    XGBoost does that, also inside other estimators. The numbers are changed only after a refusal,
    because a user's classifier may rely on their meaning.
    """
    try:
        estimator.fit(X, y, **arguments)
    except ValueError:
        has_gap = y.min() >= 0 and len(np.unique(y)) <= y.max()
        if not has_gap:
            raise
        return Renumbered(estimator).fit(X, y, **arguments)
    return estimator
