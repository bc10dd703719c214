"""The supervised optimum-path forest of Papa, Falcão and Suzuki."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from ecgbench.classifiers._common import by_rows, check_choice, query_data, training_data
from ecgbench.classifiers.kernels.forest import DISTANCES, conquerors, path_costs, spanning_tree
from ecgbench.classifiers.kernels.lanes import WIDTH, to_tiles
from ecgbench.classifiers.kernels.outline import Outliner
from ecgbench.utils.arrays import Array


class OptimumPathForest(ClassifierMixin, BaseEstimator):
    """An exact optimum-path forest that stores no distance matrix.

    It computes in the precision of the training data, float32 or float64. Ties go to the
    training row of lowest cost, and then to the earliest.

    Parameters
    ----------
    distance
        One of LibOPF's, each a sum over the features, with d = x − y:

        - "euclidean": d², without the root.
        - "manhattan": |d|.
        - "canberra": |d| / |x + y|, skipping zero denominators.
        - "squared_chi_squared": d² / |x + y|, skipping zero denominators.
        - "bray_curtis": |d| / (x + y), over the terms with x + y > 0.
        - "chi_square": (x/Σx − y/Σy)² / (x + y + 10⁻⁹), without the root. This is undefined for
          negative values, so a feature that has them in training is shifted to start at 0, and what
          still lies below 0 at prediction counts as 0.
    n_jobs
        Threads for prediction. The result does not depend on it.

    Attributes
    ----------
    costs_
        Each training row's path cost.
    prototypes_
        The training rows at either end of a spanning-tree edge between two classes.
    """

    def __init__(self, distance: str = "manhattan", n_jobs: int | None = None) -> None:
        self.distance = distance
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        """Find the prototypes, and each row's cost from them."""
        X, y = training_data(self, X, y, [np.float64, np.float32])
        self._kind = DISTANCES.index(self.distance)
        self._floor = X.min(axis=0).clip(max=0)
        X = self._prepare(X)
        tiles = to_tiles(X)
        outline = Outliner(tiles, self.distance == "manhattan").of(X)
        order, parents, edges = spanning_tree(self._kind, tiles, X, outline)
        crossing = np.flatnonzero(y != y[parents])
        self.prototypes_ = np.union1d(crossing, parents[crossing])
        self.costs_ = np.full(len(X), np.inf if len(crossing) else 0, X.dtype)
        self.costs_[self.prototypes_] = 0
        # A path from another class passes one of the row's own prototypes, so labels stay.
        path_costs(order, parents, edges, self.costs_)
        rising = np.argsort(self.costs_, kind="stable")
        self._tiles, self._labels = to_tiles(X[rising]), y[rising]
        self._costs = np.pad(self.costs_[rising], (0, -len(X) % WIDTH), constant_values=np.inf)
        return self

    def predict(self, X: Any) -> Array:
        """The class of the training row that offers each row the cheapest path."""
        X = query_data(self, X, [np.float64, np.float32]).astype(self.costs_.dtype, copy=False)
        outliner = Outliner(self._tiles, DISTANCES[self._kind] == "manhattan")

        def winners(rows: Array) -> Array:
            rows = self._prepare(rows)
            return conquerors(self._kind, self._tiles, self._costs, rows, outliner.of(rows))

        return self.classes_[self._labels[by_rows(winners, X, self.n_jobs)]]

    def _validate_params(self) -> None:
        check_choice("distance", self.distance, DISTANCES)

    def _prepare(self, X: Array) -> Array:
        if DISTANCES[self._kind] == "chi_square":
            X = np.ascontiguousarray((X - self._floor).clip(0))
            sums = X.sum(axis=1)
            X = np.column_stack([X, np.divide(1, sums, out=np.zeros_like(sums), where=sums > 0)])
        return np.require(X, requirements=["C", "W"])
