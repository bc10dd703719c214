"""Compensation for rare classes. It only ever sees training rows."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.validation import has_fit_parameter

from ecgbench.classifiers.reweighted import EqualPriors
from ecgbench.methods.pipeline import takes_sequences
from ecgbench.methods.training import TrainingData
from ecgbench.utils.arrays import Array

_RESAMPLING = ("undersample", "smote", "per_patient")
CLASS_WEIGHT_PARAMETERS = ("class_weight", "priors")
_FEWEST_KEPT = 200
_DRAWS = 12


def compensates(estimator: Any, imbalance: str) -> bool:
    """Tell whether training makes up for rare classes, by `imbalance` or by its own weights."""
    if imbalance != "default":
        return imbalance != "none"
    settings = estimator.get_params()
    return any(settings[key] is not None for key in class_weight_parameters(estimator))


def supports_imbalance(estimator: Any, imbalance: str) -> bool:
    """Tell whether the estimator can be trained with this value of `imbalance`."""
    weighted = has_fit_parameter(estimator, "sample_weight")
    if imbalance == "weights":
        reweighted = hasattr(estimator, "predict_proba") and not takes_sequences(estimator)
        return weighted or reweighted or bool(class_weight_parameters(estimator))
    return weighted or imbalance not in _RESAMPLING or not takes_sequences(estimator)


def resample(data: TrainingData, imbalance: str, estimator: Any) -> TrainingData:
    """Undersample or oversample the rows, where `imbalance` asks for it. Sequences stay whole."""
    if imbalance not in _RESAMPLING or takes_sequences(estimator):
        return data
    if imbalance == "per_patient":
        return data.take(
            _square_root_draw(_patient_class_groups(data), np.random.default_rng(data.seed))
        )
    sizes = dict(zip(*np.unique(data.y, return_counts=True), strict=True))
    if len(sizes) < 2:
        return data
    if imbalance == "undersample":
        from imblearn.under_sampling import RandomUnderSampler

        targets = {k: min(size, _undersampled(list(sizes.values()))) for k, size in sizes.items()}
        sampler = RandomUnderSampler(sampling_strategy=targets, random_state=data.seed)
        return data.take(sampler.fit_resample(np.arange(len(data.y))[:, None], data.y)[0][:, 0])
    # A beat between two patients' would be in neither group, and could leak into validation.
    within = data.patients if has_fit_parameter(estimator, "groups") else np.zeros_like(data.y)
    return _smote(data, within, {k: max(sizes.values()) / size for k, size in sizes.items()})


def fit_with_imbalance(
    estimator: Any, data: TrainingData, imbalance: str, optional: Mapping[str, Any]
) -> Any:
    """Fit the estimator, with the weights that `imbalance` asks for, and return it.

    It also gets those of the `optional` arguments that its `fit` accepts. Any `imbalance` other
    than "default" and "per_patient" replaces the estimator's own class weights or priors.
    """
    own, settings = class_weight_parameters(estimator), estimator.get_params()
    given = {name: value for name, value in optional.items() if has_fit_parameter(estimator, name)}
    present = set(np.unique(data.y[data.y >= 0]).tolist())
    for key in own:
        if isinstance(settings[key], dict):  # it may name a class that this fold lacks
            estimator.set_params(**{key: {k: w for k, w in settings[key].items() if k in present}})
    if imbalance == "weights" and own:
        equal = {"class_weight": "balanced", "priors": np.full(len(present), 1 / len(present))}
        unset = [key for key in own if not isinstance(settings[key], str)]
        estimator.set_params(**{key: equal[key.split("__")[-1]] for key in unset})
    elif imbalance not in ("default", "per_patient"):
        estimator.set_params(**dict.fromkeys(own))
    if imbalance == "weights" and not own and not has_fit_parameter(estimator, "sample_weight"):
        estimator = EqualPriors(estimator)
    elif (imbalance == "weights" and not own) or (
        imbalance in _RESAMPLING and takes_sequences(estimator)
    ):
        given["sample_weight"] = _as_weights(data, imbalance)
    estimator.fit(data.X, data.y, **given)
    return estimator


def _as_weights(data: TrainingData, imbalance: str) -> Array:
    """Return (beats,) weights: how often resampling would draw each row, and 0 without a label."""
    labelled = data.y >= 0
    cells = (_patient_class_groups(data) if imbalance == "per_patient" else data.y)[labelled]
    _, places, sizes = np.unique(cells, return_inverse=True, return_counts=True)
    wanted = {
        "weights": len(cells) / len(sizes),
        "undersample": np.minimum(sizes, _undersampled(sizes.tolist())),
        "smote": sizes.max(),
        "per_patient": _DRAWS * sizes**0.5,
    }
    weights = np.zeros(len(labelled))
    weights[labelled] = (wanted[imbalance] / sizes)[places]
    return weights


def _undersampled(sizes: list[int]) -> int:
    """Return the size to undersample to. A class of a few beats must not shrink all others."""
    return max(min(sizes), _FEWEST_KEPT)


def _patient_class_groups(data: TrainingData) -> Array:
    """Number the groups of rows that share patient and class, with generated rows kept apart."""
    return (2 * data.patients + data.generated) * (data.y.max() + 1) + data.y


def _smote(data: TrainingData, within: Array, growth: Mapping[int, float]) -> TrainingData:
    """Grow each class by its factor, interpolating only between rows that agree in `within`."""
    from imblearn.over_sampling import SMOTE

    made, sources = [data.X], [np.arange(len(data.y))]
    for k, group in itertools.product(growth, np.unique(within)):
        rows = np.flatnonzero((data.y == k) & (within == group))
        wanted = round(growth[k] * len(rows))
        if 1 < len(rows) < wanted:  # a lone beat has no neighbour to interpolate to
            neighbours = min(5, len(rows) - 1)
            smote = SMOTE(
                sampling_strategy={0: wanted}, k_neighbors=neighbours, random_state=data.seed
            )
            # It insists on a second class, so one more row stands in for that.
            X, _ = smote.fit_resample(data.X[np.r_[rows, 0]], np.r_[np.zeros(len(rows), int), 1])
            made.append(X[len(rows) + 1 :])
            sources.append(np.full(len(made[-1]), rows[0]))
    grown = replace(data, X=data.X[:, :0]).take(np.concatenate(sources))
    return replace(grown, X=np.concatenate(made))


def _square_root_draw(cells: Array, rng: np.random.Generator) -> Array:
    """Draw 12√n of each group's n rows, with repeats, so that no patient dominates a class."""
    groups = np.split(
        np.argsort(cells, kind="stable"), np.unique(cells, return_counts=True)[1].cumsum()[:-1]
    )
    return np.concatenate(
        [np.resize(rng.permutation(g), round(_DRAWS * len(g) ** 0.5)) for g in groups]
    )


def class_weight_parameters(estimator: Any) -> list[str]:
    """Return the names of the estimator's parameters that weight its classes."""
    return [key for key in estimator.get_params() if key.split("__")[-1] in CLASS_WEIGHT_PARAMETERS]
