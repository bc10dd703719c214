"""scikit-learn classifiers that work on any numeric data."""

from ecgbench.classifiers.discriminant import LinearDiscriminant, QuadraticDiscriminant
from ecgbench.classifiers.ensemble import SVMEnsemble
from ecgbench.classifiers.opf import OptimumPathForest
from ecgbench.classifiers.svm import KernelSVM

__all__ = [
    "KernelSVM",
    "LinearDiscriminant",
    "OptimumPathForest",
    "QuadraticDiscriminant",
    "SVMEnsemble",
]
