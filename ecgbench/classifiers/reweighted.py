"""Class weights for an estimator that takes none."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone

from ecgbench.classifiers.interface import MostProbable
from ecgbench.utils.arrays import Array


class EqualPriors(MostProbable, ClassifierMixin, BaseEstimator):
    """An estimator's posteriors over the classes' sizes. Saved models name this class."""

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
