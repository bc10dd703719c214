"""Turn the fitted objects that built-in methods use into their plain forms.

Only exact types are converted, as a user's subclass may predict in its own way.
"""

import copy
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.decomposition import PCA, FastICA
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer, RobustScaler, StandardScaler

from ecgbench.classifiers.boosting import BoostedTrees
from ecgbench.classifiers.ensemble import SVMEnsemble
from ecgbench.classifiers.networks.estimators import SequenceNetwork
from ecgbench.classifiers.plain.committee import PlainCommittee
from ecgbench.classifiers.plain.predictors import LEAF, Neighbours, Perceptron, Trees
from ecgbench.classifiers.plain.transforms import Affine, Function, InSeries, SideBySide
from ecgbench.classifiers.svm import KernelSVM
from ecgbench.classifiers.wrappers import EqualPriors, Renumbered
from ecgbench.utils.arrays import Array

_COMMITTEE = "ecgbench.classifiers.networks.context", "Committee"  # which imports PyTorch
_NEIGHBOUR_SETTINGS = (
    "n_neighbors",
    "weights",
    "algorithm",
    "leaf_size",
    "p",
    "metric",
    "metric_params",
)


def plain_transform(step: Any) -> Any:
    """Return the plain form of a fitted transform, or the transform itself if it has none."""
    kind = type(step)
    if kind is StandardScaler:
        return Affine(step.mean_ if step.with_mean else None, step.scale_)
    if kind is RobustScaler:
        return Affine(step.center_, step.scale_)
    if kind is FastICA:
        return Affine(step.mean_ if step.whiten else None, None, step.components_.T)
    if kind is PCA and not step.whiten:
        return Affine(step.mean_, None, step.components_.T)
    if kind is FunctionTransformer and step.func and not step.kw_args:
        return Function(step.func)
    if kind is Pipeline or (kind is FeatureUnion and not step.transformer_weights):
        parts = [part for _, part in (step.steps if kind is Pipeline else step.transformer_list)]
        if all(hasattr(part, "transform") for part in parts):  # and none is "passthrough"
            join = InSeries if kind is Pipeline else SideBySide
            return join([plain_transform(part) for part in parts])
    return step


def plain_classifier(estimator: Any) -> Any:
    """Return the plain form of a fitted classifier, or the classifier itself if it has none."""
    convert = _CLASSIFIERS.get(type(estimator))
    return convert(estimator) if convert else estimator


def plain_trees(
    classes: Array, baseline: Array, rounds: Sequence[Sequence[Array]], edges: list[Array] | None
) -> Trees:
    """Join scikit-learn's tables of nodes, of which each round has one for each output.

    With `edges`, the trees were grown on the numbers of those bins, and not on the features.
    """
    tables = [table for trees in rounds for table in trees]
    sizes = [len(table) for table in tables]
    nodes, roots = np.concatenate(tables), np.cumsum([0, *sizes[:-1]])
    features = np.where(nodes["is_leaf"], LEAF, nodes["feature_idx"].astype(np.int64))
    values = np.where(nodes["is_leaf"], nodes["value"], nodes["num_threshold"])
    if edges is not None:
        for node in np.flatnonzero(features != LEAF):
            own = np.append(edges[features[node]], np.inf)
            values[node] = own[int(min(values[node], len(own) - 1))]
    children = np.column_stack([nodes["left"], nodes["right"]]) + roots.repeat(sizes)[:, None]
    roots = roots.reshape(len(rounds), -1)
    missing_sides = (nodes["missing_go_to_left"] == 0).astype(np.int8)
    return Trees(classes, baseline.ravel(), roots, features, values, children, missing_sides)


def _trees(fitted: BoostedTrees) -> Any:
    if fitted.is_categorical_ is not None:
        return fitted
    rounds = [[tree.nodes for tree in trees] for trees in fitted._predictors]
    return plain_trees(fitted.classes_, fitted._baseline_prediction, rounds, fitted.edges_)


def _neighbours(fitted: KNeighborsClassifier) -> Neighbours:
    settings = {name: getattr(fitted, name) for name in _NEIGHBOUR_SETTINGS}
    return Neighbours(fitted.classes_, np.asarray(fitted._fit_X), fitted._y, settings)


def _perceptron(fitted: MLPClassifier) -> Perceptron:
    return Perceptron(fitted.classes_, fitted.coefs_, fitted.intercepts_, fitted.activation)


def _committee(fitted: SequenceNetwork) -> Any:
    module = getattr(fitted.module, "func", fitted.module)
    if (module.__module__, getattr(module, "__name__", "")) != _COMMITTEE:
        return fitted
    settings = inspect.signature(fitted.module).parameters
    members, dilations = settings["members"].default, list(settings["dilations"].default)
    return PlainCommittee(
        fitted.classes_, fitted.shapes_, fitted.length, members, dilations, fitted.weights_
    )


def _wrapper(fitted: EqualPriors | Renumbered) -> Any:
    return _with(fitted, estimator=None, estimator_=plain_classifier(fitted.estimator_))


def _with(fitted: Any, **attributes: Any) -> Any:
    changed = copy.copy(fitted)
    vars(changed).update(attributes)
    return changed


_CLASSIFIERS: dict[type, Callable[[Any], Any]] = {
    BoostedTrees: _trees,
    KNeighborsClassifier: _neighbours,
    MLPClassifier: _perceptron,
    SequenceNetwork: _committee,
    KernelSVM: KernelSVM._without_svc,
    SVMEnsemble: lambda fitted: _with(
        fitted, estimators_=[member._without_svc() for member in fitted.estimators_]
    ),
    EqualPriors: _wrapper,
    Renumbered: _wrapper,
}
