"""A one-against-one RBF support vector machine."""

import copy
import itertools
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.class_weight import compute_class_weight

from ecgbench.classifiers._common import (
    by_rows,
    check_choice,
    check_positive,
    in_threads,
    query_data,
    training_data,
)
from ecgbench.classifiers.kernels.lanes import to_tiles
from ecgbench.classifiers.kernels.rbf import embed, kernel_sums
from ecgbench.classifiers.kernels.smo import solve
from ecgbench.utils.arrays import Array


class KernelSVM(ClassifierMixin, BaseEstimator):
    """A fast RBF support vector machine, which solves the same problem as `sklearn.svm.SVC`.

    Parameters
    ----------
    C
        The penalty for errors, as in `sklearn.svm.SVC`.
    gamma
        The coefficient of the kernel, as in `SVC`. "auto" is 1 / the number of columns.
    tol
        The tolerance of the stopping rule, as in `SVC`.
    class_weight
        As in `SVC`, or "inverse" for n / n_k ("balanced" times the number of classes).
    vote
        "majority" gives each pair's winner one vote, as `SVC` does. "sigmoid" gives σ(d) of a
        pair's decision d to its first class and σ(-d) to the second.
    solver
        "native", or "sklearn" to train and decide with `SVC`.
    n_jobs
        Threads. The result does not depend on it.
    """

    def __init__(
        self,
        C: float = 1.0,
        gamma: float | str = "scale",
        class_weight: Any = None,
        tol: float = 1e-3,
        vote: str = "majority",
        solver: str = "native",
        n_jobs: int | None = None,
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.class_weight = class_weight
        self.tol = tol
        self.vote = vote
        self.solver = solver
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        """Train one machine for each pair of classes."""
        X, y = training_data(self, X, y)
        self.gamma_ = self._gamma(X)
        self.class_weight_ = self._class_weight(y)
        self.svc_ = None
        if self.solver == "sklearn" and len(self.classes_) > 1:
            from sklearn.svm import SVC

            weights = dict(enumerate(self.class_weight_))
            svc = SVC(C=self.C, gamma=self.gamma_, class_weight=weights, tol=self.tol)
            self.svc_ = svc.set_params(decision_function_shape="ovo").fit(X, y)
        else:
            self._fit_native(X, y)
        return self

    def pair_decisions(self, X: Any) -> Array:
        """A column for each pair (0, 1), (0, 2), … of `classes_`, positive for its first class."""
        X = query_data(self, X)
        if self.svc_ is None:
            return by_rows(self._decide, X, self.n_jobs)
        decisions = self.svc_.decision_function(X)
        return decisions if decisions.ndim == 2 else -decisions[:, None]

    def decision_function(self, X: Any) -> Array:
        """Each class's votes. With two classes, one decision that is positive for the second."""
        decisions = self.pair_decisions(X)
        return -decisions[:, 0] if len(self.classes_) == 2 else self._votes(decisions)

    def predict(self, X: Any) -> Array:
        """The class with the most votes, the first of them in a tie."""
        votes = self._votes(self.pair_decisions(X))
        return self.classes_[votes.argmax(axis=1)]

    def _validate_params(self) -> None:
        check_positive("C", self.C)
        check_positive("tol", self.tol)
        check_choice("vote", self.vote, ["majority", "sigmoid"])
        check_choice("solver", self.solver, ["native", "sklearn"])
        if isinstance(self.gamma, str):
            check_choice("gamma", self.gamma, ["scale", "auto"])
        else:
            check_positive("gamma", self.gamma)
        if not isinstance(self.class_weight, dict):
            check_choice("class_weight", self.class_weight, ["balanced", "inverse", None])

    def _pairs(self) -> list[tuple[int, int]]:
        return list(itertools.combinations(range(len(self.classes_)), 2))

    def _votes(self, decisions: Array) -> Array:
        soft = self.vote == "sigmoid"
        votes = np.zeros((len(decisions), len(self.classes_)))
        for (first, second), decision in zip(self._pairs(), decisions.T, strict=True):
            votes[:, first] += expit(decision) if soft else decision > 0
            votes[:, second] += expit(-decision) if soft else decision <= 0
        return votes

    def _gamma(self, X: Array) -> float:
        if not isinstance(self.gamma, str):
            return self.gamma
        return 1 / (X.shape[1] * (X.var() if self.gamma == "scale" else 1) or 1)

    def _class_weight(self, y: Array) -> Array:
        if self.class_weight == "inverse":
            return len(y) / np.bincount(y)
        weights = compute_class_weight(self.class_weight, classes=self.classes_, y=self.classes_[y])
        check_positive("each class_weight", weights.min())
        return weights

    def _fit_native(self, X: Array, y: Array) -> None:
        self.centre_ = X.mean(axis=0)
        X = X - self.centre_
        bounds = self.C * self.class_weight_[y]
        # Single precision is twice as fast, and serves when its rounding is far below `tol`.
        # The rounding grows with the weights, and with a point's distance from the centre.
        reach = 1 + 2 * self.gamma_ * (X**2).sum(axis=1)
        rounding = np.finfo(np.float32).eps * max(bounds.sum(), np.linalg.norm(bounds * reach))
        exact_enough = rounding < self.tol / 10 and reach.max() < 1e4
        self.dtype_: type = np.float32 if exact_enough else np.float64
        points = embed(X, self.gamma_, self.dtype_)

        def train(pair: tuple[int, int]) -> tuple[Array, Array, float]:
            rows = np.flatnonzero(np.isin(y, pair))
            signs = np.where(y[rows] == pair[0], 1.0, -1.0)
            return rows, *solve(points[rows], signs, bounds[rows], self.tol)

        # As in LIBSVM, a point has one weight against each other class.
        weights = np.zeros((len(y), len(self.classes_) - 1))
        solutions = in_threads(train, self._pairs(), self.n_jobs)
        for (first, second), (rows, beta, _) in zip(self._pairs(), solutions, strict=True):
            weights[rows, np.where(y[rows] == first, second - 1, first)] = beta
        self.intercept_ = np.array([intercept for *_, intercept in solutions])
        used = weights.any(axis=1)
        members = [used & (y == k) for k in range(len(self.classes_))]
        self.n_support_ = np.array([rows.sum() for rows in members])
        self._support = [(points[rows], weights[rows]) for rows in members]

    def _without_svc(self) -> Self:
        """Return a copy that decides alike from plain arrays, whichever solver has trained it."""
        plain, svc = copy.copy(self), self.svc_
        if svc is not None:
            sign = -1 if len(self.classes_) == 2 else 1  # as in `pair_decisions`
            plain.svc_, plain.dtype_ = None, np.float64
            plain.centre_ = svc.support_vectors_.mean(axis=0)
            plain.intercept_, plain.n_support_ = sign * svc.intercept_, svc.n_support_
            points = embed(svc.support_vectors_ - plain.centre_, self.gamma_, np.float64)
            ends = np.cumsum(svc.n_support_)[:-1]
            weights = np.split(sign * svc.dual_coef_.T, ends)
            plain._support = list(zip(np.split(points, ends), weights, strict=True))
        return plain

    def _decide(self, X: Array) -> Array:
        tiles = to_tiles(embed(X - self.centre_, self.gamma_, self.dtype_))
        sums = [kernel_sums(tiles, *support)[:, : len(X)] for support in self._support]
        decisions = [sums[a][b - 1] + sums[b][a] for a, b in self._pairs()]
        return np.reshape(decisions, (-1, len(X))).T + self.intercept_
