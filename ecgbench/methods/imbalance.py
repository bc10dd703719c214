"""Compensation for rare classes. It only ever sees training rows."""

from typing import Any

import numpy as np
from sklearn.utils.validation import has_fit_parameter

from ecgbench.arrays import Array
from ecgbench.classifiers.reweighted import EqualPriors

IMBALANCE = ("default", "none", "weights", "undersample", "smote", "per_patient")
_OWN_COMPENSATION = ("class_weight", "priors")
_FEWEST_KEPT = 200
_DRAWS = 12


def supports(estimator: Any, imbalance: str) -> bool:
    """Whether the estimator has a way to take this kind of compensation."""
    weighted = has_fit_parameter(estimator, "sample_weight") or hasattr(estimator, "predict_proba")
    return imbalance != "weights" or weighted or bool(own_compensation(estimator))


def resample(X: Array, y: Array, groups: Array, imbalance: str, seed: int) -> tuple[Array, Array]:
    """Undersample or oversample the rows, where `imbalance` asks for it."""
    if imbalance == "per_patient":
        rows = _square_root_draw(groups * (y.max() + 1) + y, np.random.default_rng(seed))
        return X[rows], y[rows]
    if imbalance not in ("undersample", "smote") or len(set(y)) < 2:
        return X, y
    sizes = dict(zip(*np.unique(y, return_counts=True), strict=True))
    if imbalance == "undersample":
        from imblearn.under_sampling import RandomUnderSampler

        # A class of a handful of beats must not shrink all others to its size.
        most = max(min(sizes.values()), _FEWEST_KEPT)
        targets = {k: min(size, most) for k, size in sizes.items()}
        return RandomUnderSampler(sampling_strategy=targets, random_state=seed).fit_resample(X, y)
    from imblearn.over_sampling import SMOTE

    for k, size in sizes.items():
        if 1 < size < max(sizes.values()):  # a lone beat has no neighbour to interpolate to
            targets = {k: max(sizes.values())}
            smote = SMOTE(
                sampling_strategy=targets, k_neighbors=min(5, size - 1), random_state=seed
            )
            X, y = smote.fit_resample(X, y)
    return X, y


def fit_compensated(estimator: Any, X: Array, y: Array, imbalance: str) -> Any:
    """Fit. A choice about classes replaces the estimator's own class weights or priors."""
    own, settings = own_compensation(estimator), estimator.get_params()
    for key in own:
        if isinstance(settings[key], dict):  # it may name a class that this fold lacks
            present = set(y.tolist())
            estimator.set_params(**{key: {k: w for k, w in settings[key].items() if k in present}})
    if imbalance == "weights" and own:
        equal = {"class_weight": "balanced", "priors": np.full(len(set(y)), 1 / len(set(y)))}
        unset = {
            key: equal[key.split("__")[-1]] for key in own if not isinstance(settings[key], str)
        }
        estimator.set_params(**unset)
    elif imbalance not in ("default", "per_patient"):
        estimator.set_params(**dict.fromkeys(own))
    if imbalance != "weights" or own:
        estimator.fit(X, y)
    elif has_fit_parameter(estimator, "sample_weight"):
        estimator.fit(X, y, sample_weight=len(y) / len(set(y)) / np.bincount(y)[y])
    else:
        return EqualPriors(estimator).fit(X, y)
    return estimator


def _square_root_draw(cells: Array, rng: np.random.Generator) -> Array:
    """12√n of each cell's n rows, repeated if need be, so that no patient dominates a class."""
    groups = np.split(
        np.argsort(cells, kind="stable"), np.unique(cells, return_counts=True)[1].cumsum()[:-1]
    )
    return np.concatenate(
        [np.resize(rng.permutation(g), round(_DRAWS * len(g) ** 0.5)) for g in groups]
    )


def own_compensation(estimator: Any) -> list[str]:
    """The estimator's parameters that weight its classes."""
    return [key for key in estimator.get_params() if key.split("__")[-1] in _OWN_COMPENSATION]
