"""Feature selection. A selector takes a training fold and returns the columns to keep."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import clone

from ecgbench.classifiers.interface import one_class_for_each_row
from ecgbench.classifiers.wrappers import fit_despite_gaps
from ecgbench.methods.training import TrainingData
from ecgbench.metrics import count_matrix, scores
from ecgbench.utils.arrays import Array

_MOST_ROWS = 20_000


@dataclass(frozen=True)
class Selection:
    """The columns to keep, and any named rankings of all columns, best first."""

    columns: Sequence[int]
    rankings: dict[str, Array] = field(default_factory=dict)


def mutual_information(data: TrainingData, k: int) -> Selection:
    """Keep the `k` columns with most mutual information with the class, on 20,000 beats."""
    from sklearn.feature_selection import mutual_info_classif

    rows = np.random.default_rng(data.seed).permutation(len(data.y))[:_MOST_ROWS]
    information = mutual_info_classif(data.X[rows], data.y[rows], random_state=data.seed)
    ranking = np.argsort(-information, kind="stable")
    return Selection(ranking[:k].tolist(), {"all classes": ranking})


def pairwise(data: TrainingData, k: int) -> Selection:
    """Keep the best `k` columns for each pair of classes, by Fisher's ratio."""
    members = {data.labels[c]: data.X[data.y == c].astype(float) for c in np.unique(data.y)}
    moments = {label: (rows.mean(axis=0), rows.var(axis=0)) for label, rows in members.items()}
    rankings = {}
    for (a, (mean_a, var_a)), (b, (mean_b, var_b)) in itertools.combinations(moments.items(), 2):
        ratio = (mean_a - mean_b) ** 2 / np.maximum(var_a + var_b, 1e-30)
        rankings[f"{a} against {b}"] = np.argsort(-ratio, kind="stable")
    return Selection(sorted({int(c) for best in rankings.values() for c in best[:k]}), rankings)


def floating(data: TrainingData, k: int, estimator: Any, folds: int = 3) -> Selection:
    """Sequential floating forward search (Pudil et al. 1994) for the best `k` columns or fewer.

    A subset's merit is the macro F1 of `estimator` under patient-wise cross-validation.
    """
    splits = data.folds(folds)
    everything = frozenset(range(data.X.shape[1]))

    @functools.cache
    def judge(subset: frozenset[int]) -> float:
        X, counts = data.X[:, sorted(subset)], []
        for train, test in splits:
            fitted = fit_despite_gaps(clone(estimator), X[train], data.y[train])
            predicted = one_class_for_each_row(fitted.predict(X[test]))
            counts.append(count_matrix(data.y[test], predicted, len(data.labels)))
        return float(scores(np.sum(counts, axis=0), data.labels)["macro_f1"])

    merit: Callable[[frozenset[int]], float] = judge
    best: dict[int, frozenset[int]] = {}
    current: frozenset[int] = frozenset()
    while len(current) < min(k, len(everything)):
        grown: frozenset[int] = max(
            (current | {c} for c in sorted(everything - current)), key=merit
        )
        current = best[len(grown)] = max(best.get(len(grown), grown), grown, key=merit)
        while len(current) > 2:
            smaller = max((current - {c} for c in sorted(current)), key=merit)
            if merit(smaller) <= merit(best[len(smaller)]):
                break
            current = best[len(smaller)] = smaller
    return Selection(sorted(max(best.values(), key=merit)))
