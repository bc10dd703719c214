"""Compensation for rare classes. It only ever sees training rows."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ecgbench.classifiers.interface import (
    arguments_for,
    gives_probabilities,
    takes_patients,
    takes_sequences,
)
from ecgbench.classifiers.nested import (
    class_weight_parameters,
    folds_by_patient,
    is_balanced_by_parameters,
    parts_with_folds,
    spell_out_final_steps,
    weight_argument,
)
from ecgbench.classifiers.wrappers import EqualPriors, fit_despite_gaps
from ecgbench.methods.training import TrainingData
from ecgbench.utils.arrays import Array

_RESAMPLING = ("undersample", "smote", "per_patient")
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
    if weight_argument(estimator):
        return True
    if imbalance == "weights":
        can_be_wrapped = gives_probabilities(estimator) and not takes_sequences(estimator)
        return can_be_wrapped or is_balanced_by_parameters(estimator)
    return not (imbalance in _RESAMPLING and takes_sequences(estimator))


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
    is_split = takes_patients(estimator) or any(map(folds_by_patient, parts_with_folds(estimator)))
    within = data.patients if is_split else np.zeros_like(data.y)
    return _smote(data, within, {k: max(sizes.values()) / size for k, size in sizes.items()})


def fit_with_imbalance(
    estimator: Any, data: TrainingData, imbalance: str, offered: Mapping[str, Any]
) -> Any:
    """Fit the estimator, with the weights that `imbalance` asks for, and return it.

    It also gets those of the `offered` arguments that its `fit` takes. `imbalance=weights` uses the
    first of these that the estimator has: class weights, a weight for each row, or posteriors.
    """
    arguments = arguments_for(estimator, "fit", offered)
    classes = np.unique(data.y[data.y >= 0]).tolist()
    if imbalance == "weights":
        spell_out_final_steps(estimator)
    lacks_class_weights = imbalance == "weights" and not is_balanced_by_parameters(estimator)
    cannot_be_resampled = imbalance in _RESAMPLING and takes_sequences(estimator)
    # Any class weights of its parts would otherwise count a second time.
    _set_class_weights(estimator, classes, "none" if lacks_class_weights else imbalance)
    if lacks_class_weights or cannot_be_resampled:
        argument = weight_argument(estimator)
        if argument:
            arguments[argument] = _as_weights(data, imbalance)
        else:
            estimator = EqualPriors(estimator)
    if imbalance == "weights" and not isinstance(estimator, EqualPriors):
        _score_classes_equally(estimator)
    return fit_despite_gaps(estimator, data.X, data.y, **arguments)


def _score_classes_equally(estimator: Any) -> None:
    """Keep an inner search from choosing by accuracy, which would favour the largest class."""
    for part in parts_with_folds(estimator):
        if getattr(part, "scoring", "") is None:
            part.set_params(scoring="balanced_accuracy")


def _set_class_weights(estimator: Any, classes: list[int], imbalance: str) -> None:
    """Set the estimator's own class weights or priors, for the `classes` that it will be shown.

    Any `imbalance` other than "default" and "per_patient" replaces them.
    """
    parameters = estimator.get_params()
    for key in class_weight_parameters(estimator):
        weights = parameters[key]
        if imbalance in ("default", "per_patient"):
            if isinstance(weights, dict):  # it may name a class that this fold lacks
                weights = {k: weight for k, weight in weights.items() if k in classes}
                estimator.set_params(**{key: weights})
        elif imbalance != "weights":
            estimator.set_params(**{key: None})
        elif not isinstance(weights, str):  # a text, such as "equal", balances them already
            equal_priors = np.full(len(classes), 1 / len(classes))
            estimator.set_params(**{key: equal_priors if key.endswith("priors") else "balanced"})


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
