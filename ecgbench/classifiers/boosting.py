"""scikit-learn's boosted trees, at a cost that does not rise on a busy machine."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.validation import check_array
from threadpoolctl import ThreadpoolController

from ecgbench.classifiers._common import in_threads
from ecgbench.classifiers.interface import MostProbable
from ecgbench.utils.arrays import Array


class BoostedTrees(MostProbable, HistGradientBoostingClassifier):
    """`HistGradientBoostingClassifier`, with the same parameters.

    A tree takes thousands of tiny parallel steps, between which OpenMP's threads spin. So the
    trees grow on one thread, and prediction gives each of OpenMP's share of threads some rows.
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Grow the trees."""
        self._validate_params()
        self.edges_ = None
        # Early stopping may score rows that scikit-learn has binned itself.
        is_plain = self.early_stopping is False and self.categorical_features in (
            None,
            "from_dtype",
        )
        if is_plain and self.class_weight is not None:
            weights = compute_sample_weight(self.class_weight, y)
            weights = weights if sample_weight is None else weights * sample_weight
            X = check_array(X, dtype=float, ensure_all_finite=False)
            self.edges_ = [_edges(column, weights, self.max_bins) for column in X.T]
        with _openmp().limit(limits=1):
            return super().fit(self._binned(X), y, sample_weight)

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class."""
        openmp, whole = _openmp(), super().predict_proba

        def part(rows: Array) -> Array:
            with openmp.limit(limits=1):
                return whole(self._binned(rows))

        threads = min([len(X), *(library["num_threads"] for library in openmp.info())])
        return np.concatenate(in_threads(part, np.array_split(X, threads), threads))

    def decision_function(self, X: Any) -> Array:
        """The raw scores."""
        return super().decision_function(self._binned(X))

    def staged_decision_function(self, X: Any) -> Iterator[Array]:
        """The raw scores after each round."""
        return super().staged_decision_function(self._binned(X))

    def staged_predict_proba(self, X: Any) -> Iterator[Array]:
        """The probabilities after each round."""
        return super().staged_predict_proba(self._binned(X))

    def staged_predict(self, X: Any) -> Iterator[Array]:
        """The classes after each round."""
        return super().staged_predict(self._binned(X))

    def _binned(self, X: Any) -> Any:
        if self.edges_ is None:
            return X
        pairs = zip(self.edges_, np.asarray(X, float).T, strict=True)
        bins = np.column_stack([edges.searchsorted(column) for edges, column in pairs])
        return np.where(np.isnan(X), np.nan, bins)


def _edges(column: Array, weights: Array, bins: int) -> Array:
    """A feature's bins. scikit-learn sorts it again for each weighted quantile."""
    known = ~np.isnan(column) & (weights > 0)
    values = np.unique(column[known])
    if len(values) <= bins:
        return (values[:-1] + values[1:]) / 2
    shares = np.linspace(0, 1, bins + 1)[1:-1]
    found = np.quantile(column[known], shares, weights=weights[known], method="inverted_cdf")
    return np.unique(found)


def _openmp() -> Any:
    return ThreadpoolController().select(user_api="openmp")
