"""scikit-learn classifiers that work on any numeric data."""

from ecgbench.classifiers.discriminant import (
    DiscriminantEnsemble,
    LinearDiscriminant,
    QuadraticDiscriminant,
)
from ecgbench.classifiers.ensemble import SVMEnsemble
from ecgbench.classifiers.networks.estimators import Network, SequenceNetwork
from ecgbench.classifiers.opf import OptimumPathForest
from ecgbench.classifiers.svm import KernelSVM

__all__ = [
    "DiscriminantEnsemble",
    "KernelSVM",
    "LinearDiscriminant",
    "Network",
    "OptimumPathForest",
    "QuadraticDiscriminant",
    "SVMEnsemble",
    "SequenceNetwork",
]
