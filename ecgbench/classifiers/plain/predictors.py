"""Fitted classifiers. `predict_proba` returns (rows, classes), in the order of `classes_`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, softmax

from ecgbench.classifiers.interface import MostProbable
from ecgbench.utils.arrays import Array
from ecgbench.utils.compiling import compiled

LEAF = -1
_ACTIVATIONS = {
    "identity": lambda x: x,
    "logistic": expit,
    "relu": lambda x: np.maximum(x, 0),
    "tanh": np.tanh,
}


@dataclass
class Trees(MostProbable):
    """Boosted trees, whose nodes are numbered through all trees.

    Attributes
    ----------
    baseline : (outputs,), the scores before any tree. Two classes have a single output.
    roots : (rounds, outputs), the first node of each tree.
    features : (nodes,), the column that a node tests, or LEAF.
    values : (nodes,), the largest value that goes to the left child, or a leaf's score.
    children : (nodes, 2), the left and the right child.
    missing_sides : (nodes,), the child of a missing value: 0 for the left, and 1 for the right.
        Earlier releases did not save it, and sent all of those to the left.
    """

    classes_: Array
    baseline: Array
    roots: Array
    features: Array
    values: Array
    children: Array
    missing_sides: Array | None = None

    def predict_proba(self, X: Array) -> Array:
        """Return the probability of each class."""
        sides = self.missing_sides
        if sides is None:
            sides = np.zeros(len(self.values), np.int8)
        nodes = self.features, self.values, self.children, sides
        return _probabilities(self.baseline + _tree_sums(np.asarray(X, float), self.roots, *nodes))


@compiled(boundscheck=True)
def _tree_sums(
    X: Array, roots: Array, features: Array, values: Array, children: Array, missing_sides: Array
) -> Array:
    sums = np.zeros((len(X), roots.shape[1]))
    for row in range(len(X)):
        for (_, output), node in np.ndenumerate(roots):
            while features[node] != LEAF:
                value = X[row, features[node]]
                side = missing_sides[node] if np.isnan(value) else int(value > values[node])
                node = children[node, side]
            sums[row, output] += values[node]
    return sums


@dataclass
class Perceptron(MostProbable):
    """A multilayer perceptron, with a matrix (inputs, outputs) and a bias for each layer."""

    classes_: Array
    weights: list[Array]
    biases: list[Array]
    activation: str

    def predict_proba(self, X: Array) -> Array:
        """Return the probability of each class."""
        for weights, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            X = _ACTIVATIONS[self.activation](X @ weights + bias)
        return _probabilities(X @ self.weights[-1] + self.biases[-1])


@dataclass
class Neighbours:
    """Nearest neighbours: the training rows `X`, their classes `y`, and the search's settings.

    The search is built from them anew, through the public interface of scikit-learn.
    """

    classes_: Array
    X: Array
    y: Array
    settings: dict[str, Any]

    def predict(self, X: Array) -> Array:
        """Return each row's class. With tied distances, it need not be the most probable one."""
        return self.classes_[self._search().predict(X)]

    def predict_proba(self, X: Array) -> Array:
        """Return each class's share of the neighbours."""
        return self._search().predict_proba(X)

    def _search(self) -> Any:
        from sklearn.neighbors import KNeighborsClassifier

        return KNeighborsClassifier(**self.settings).fit(self.X, self.y)


def _probabilities(scores: Array) -> Array:
    """Turn scores into probabilities. A single score is the log odds of the second class."""
    if scores.shape[1] == 1:
        scores = np.column_stack([np.zeros_like(scores), scores])
    return softmax(scores, axis=1)
