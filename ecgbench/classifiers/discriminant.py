"""Gaussian classifiers that stay defined when a covariance is singular."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin

from ecgbench.classifiers._common import (
    block_columns,
    check_choice,
    check_positive,
    query_data,
    training_data,
)
from ecgbench.utils.arrays import Array

_CAP = 400
_RANK_TOLERANCE = 1e-10


class _Summary(NamedTuple):
    """Each class's count, mean, and scatter about that mean."""

    counts: Array
    means: Array
    scatters: Array


def _summarize(X: Array, y: Array, classes: int) -> _Summary:
    width = X.shape[1]
    summary = _Summary(
        np.zeros(classes), np.zeros((classes, width)), np.zeros((classes, width, width))
    )
    for k in range(classes):
        rows = X.compress(y == k, axis=0).astype(float, copy=False)
        if len(rows):
            first = rows[0].copy()  # so that a constant feature has a scatter of exactly 0
            rows -= first
            shift = np.ones(len(rows)) @ rows / len(rows)
            summary.counts[k], summary.means[k] = len(rows), first + shift
            summary.scatters[k] = rows.T @ rows - len(rows) * np.outer(shift, shift)
    return summary


def _spread(summary: _Summary) -> Array:
    """Each feature's SD over all classes, and infinity where it is constant."""
    counts, means, scatters = summary
    offsets = means - counts @ means / counts.sum()
    spread = np.sqrt((np.einsum("kii->i", scatters) + counts @ offsets**2).clip(0) / counts.sum())
    return np.where(spread > 1e-13 * np.abs(means).max(axis=0), spread, np.inf)


class _Gaussian(ClassifierMixin, BaseEstimator):
    """Turns each class's log-likelihood into predictions."""

    priors: Any
    classes_: Array

    def _scores(self, X: Array) -> Array:
        raise NotImplementedError

    def _validate_params(self) -> None:
        if isinstance(self.priors, str):
            check_choice("priors", self.priors, ["equal", None])

    def _log_priors(self, counts: Array) -> Array:
        if self.priors is None:
            return np.log(counts / counts.sum())
        if isinstance(self.priors, str):
            return np.zeros(len(counts))
        given = self.priors
        if isinstance(given, dict):
            given = [given.get(name, 1) for name in self.classes_.tolist()]
        priors = np.asarray(given, float)
        if priors.shape != counts.shape or not (priors > 0).all():
            raise ValueError(f"priors must be 'equal', None, or {len(counts)} numbers above 0")
        return np.log(priors)

    def predict(self, X: Any) -> Array:
        """The most probable class of each row."""
        scores = self._scores(query_data(self, X))
        return self.classes_[scores.argmax(axis=1)]

    def predict_proba(self, X: Any) -> Array:
        """The posterior probability of each class."""
        return softmax(self._scores(query_data(self, X)), axis=1)


class LinearDiscriminant(_Gaussian):
    """Gaussian classes with one covariance, a weighted mean of their own.

    Parameters
    ----------
    priors
        "equal", None for the classes' shares of the training data, or a number for each class, in a
        list or a dict. A class that a dict lacks has 1.
    covariance_weights
        A class's weight in the mean. "counts" is its size, "equal" is 1, and "capped" is its size
        up to 400, as in de Chazal et al. 2004.
    """

    def __init__(self, priors: Any = "equal", covariance_weights: str = "counts") -> None:
        self.priors = priors
        self.covariance_weights = covariance_weights

    def fit(self, X: Any, y: Any) -> Self:
        """Estimate the means and the covariance."""
        X, y = training_data(self, X, y, [np.float64, np.float32])
        return self._solve(_summarize(X, y, len(self.classes_)))

    # With these two, the harness reads each record once however many folds train on it.
    _summarize = staticmethod(_summarize)

    def _fit_summaries(self, counts: Array, means: Array, scatters: Array) -> Self:
        """Fit on the stacked summaries of disjoint parts. Classes are their indices."""
        self.classes_ = np.flatnonzero(counts.sum(axis=0))
        self.n_features_in_ = means.shape[2]
        counts, means = counts[:, self.classes_], means[:, self.classes_]
        total = counts.sum(axis=0)
        mean = np.einsum("pk,pki->ki", counts, means) / total[:, None]
        offsets = (np.sqrt(counts)[..., None] * (means - mean)).transpose(1, 0, 2)
        scatter = scatters.sum(axis=0)[self.classes_] + offsets.transpose(0, 2, 1) @ offsets
        return self._solve(_Summary(total, mean, scatter))

    def _validate_params(self) -> None:
        super()._validate_params()
        check_choice("covariance_weights", self.covariance_weights, ["counts", "equal", "capped"])

    def _solve(self, summary: _Summary) -> Self:
        counts, self.means_, scatters = summary
        options = {"counts": counts, "equal": counts**0, "capped": counts.clip(max=_CAP)}
        weights = options[self.covariance_weights]
        self.covariance_ = np.tensordot(weights / counts / weights.sum(), scatters, 1)
        # Invert in units of each feature's SD, with a floor under the eigenvalues.
        spread = _spread(summary)
        values, vectors = np.linalg.eigh(self.covariance_ / np.outer(spread, spread))
        whiten = vectors / np.sqrt(values.clip(_RANK_TOLERANCE)) / spread[:, None]
        centre = self.means_.mean(axis=0)
        white = (self.means_ - centre) @ whiten
        self.coef_ = white @ whiten.T
        self.intercept_ = self._log_priors(counts) - (white**2).sum(1) / 2 - self.coef_ @ centre
        return self

    def _scores(self, X: Array) -> Array:
        scores = X @ self.coef_.T
        scores += self.intercept_
        return scores


class DiscriminantEnsemble(_Gaussian):
    """A `LinearDiscriminant` on each block of columns, with their posteriors multiplied.

    Parameters
    ----------
    blocks
        A list of column indices for each member. None is one member on all columns.
    priors
        As in `LinearDiscriminant`.
    covariance_weights
        As in `LinearDiscriminant`.
    """

    def __init__(
        self, blocks: Any = None, priors: Any = "equal", covariance_weights: str = "counts"
    ) -> None:
        self.blocks = blocks
        self.priors = priors
        self.covariance_weights = covariance_weights

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the members."""
        X, y = training_data(self, X, y)
        self.blocks_ = block_columns(self.blocks, X.shape[1])
        self.estimators_ = [self._member().fit(X[:, b], self.classes_[y]) for b in self.blocks_]
        return self

    def _member(self) -> LinearDiscriminant:
        return LinearDiscriminant(self.priors, self.covariance_weights)

    def _validate_params(self) -> None:
        self._member()._validate_params()

    def _scores(self, X: Array) -> Array:
        pairs = zip(self.estimators_, self.blocks_, strict=True)
        return np.sum([member._scores(X[:, block]) for member, block in pairs], axis=0)


class QuadraticDiscriminant(_Gaussian):
    """One Gaussian for each class. It works even if a class has fewer rows than features.

    Parameters
    ----------
    priors
        As in `LinearDiscriminant`.
    ridge
        The share of each feature's overall variance that is added to every covariance.
    """

    def __init__(self, priors: Any = None, ridge: float = 1e-4) -> None:
        self.priors = priors
        self.ridge = ridge

    def fit(self, X: Any, y: Any) -> Self:
        """Estimate each class's mean and covariance."""
        X, y = training_data(self, X, y)
        summary = _summarize(X, y, len(self.classes_))
        counts, self.means_, scatters = summary
        spread = _spread(summary)
        covariances = scatters / counts[:, None, None] / np.outer(spread, spread)
        values, vectors = np.linalg.eigh(covariances)
        values = values.clip(0) + self.ridge
        self.whiten_ = vectors / np.sqrt(values)[:, None, :] / spread[:, None]
        self.intercept_ = self._log_priors(counts) - np.log(values).sum(axis=1) / 2
        return self

    def _validate_params(self) -> None:
        super()._validate_params()
        check_positive("ridge", self.ridge)

    def _scores(self, X: Array) -> Array:
        pairs = zip(self.means_, self.whiten_, strict=True)
        distances = [(((X - mean) @ whiten) ** 2).sum(axis=1) for mean, whiten in pairs]
        return self.intercept_ - np.column_stack(distances) / 2
