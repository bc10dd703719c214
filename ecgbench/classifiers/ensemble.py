"""One SVM for each block of features, fused as in Mondéjar-Guerra et al. 2019."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_memory

from ecgbench.classifiers._common import (
    block_columns,
    check_choice,
    in_threads,
    query_data,
    training_data,
)
from ecgbench.classifiers.svm import KernelSVM
from ecgbench.utils.arrays import Array

# Each takes the votes as (member, row, class).
_RULES: dict[str, Callable[[Array], Array]] = {
    "product": lambda votes: np.log(votes.clip(1e-300)).sum(axis=0),
    "sum": lambda votes: votes.sum(axis=0),
    "rank": lambda votes: rankdata(votes, axis=2).sum(axis=0),
}


class SVMEnsemble(ClassifierMixin, BaseEstimator):
    """A `KernelSVM` with sigmoid votes on each block of columns. Scale the data first.

    Parameters
    ----------
    blocks
        A list of column indices for each member. None is one member on all columns.
    rule
        How the members' votes are fused: "product", "sum" or "rank".
    C
        The penalty for errors, as in `sklearn.svm.SVC`.
    gamma
        The coefficient of the kernel, as in `SVC`. "auto" is 1 / the number of columns.
    class_weight
        As in `KernelSVM`.
    tol
        The tolerance of the stopping rule, as in `SVC`.
    solver
        As in `KernelSVM`.
    memory
        A folder or `joblib.Memory` that keeps members and their votes for other ensembles.
    n_jobs
        Threads. The result does not depend on it.
    """

    def __init__(
        self,
        blocks: Any = None,
        rule: str = "product",
        C: float = 1.0,
        gamma: float | str = "auto",
        class_weight: Any = None,
        tol: float = 1e-3,
        solver: str = "native",
        memory: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.blocks = blocks
        self.rule = rule
        self.C = C
        self.gamma = gamma
        self.class_weight = class_weight
        self.tol = tol
        self.solver = solver
        self.memory = memory
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        """Train the members."""
        X, y = training_data(self, X, y)
        self.blocks_ = block_columns(self.blocks, X.shape[1])
        fit = check_memory(self.memory).cache(_fit)
        self.estimators_ = in_threads(
            lambda block: fit(self._settings(), X.take(block, axis=1), self.classes_[y]),
            self.blocks_,
            self.n_jobs,
        )
        return self

    def predict(self, X: Any) -> Array:
        """The class with the best fused vote, the first of them in a tie."""
        X = query_data(self, X)
        vote = check_memory(self.memory).cache(_vote)
        votes = in_threads(
            lambda member: vote(member[0], X.take(member[1], axis=1)),
            zip(self.estimators_, self.blocks_, strict=True),
            self.n_jobs,
        )
        return self.classes_[_RULES[self.rule](np.array(votes)).argmax(axis=1)]

    def _settings(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("C", "gamma", "class_weight", "tol", "solver")}

    def _validate_params(self) -> None:
        check_choice("rule", self.rule, _RULES)
        KernelSVM(**self._settings())._validate_params()


def _fit(settings: dict[str, Any], X: Array, y: Array) -> KernelSVM:
    return KernelSVM(vote="sigmoid", **settings).fit(X, y)


def _vote(member: KernelSVM, X: Array) -> Array:
    return member._votes(member.pair_decisions(X))
