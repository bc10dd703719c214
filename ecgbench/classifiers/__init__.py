"""scikit-learn classifiers that work on any numeric data."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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

# Each is imported on first use, so that the built-in model does not wait for scikit-learn.
_MODULE_OF = {
    "DiscriminantEnsemble": "discriminant",
    "KernelSVM": "svm",
    "LinearDiscriminant": "discriminant",
    "Network": "networks.estimators",
    "OptimumPathForest": "opf",
    "QuadraticDiscriminant": "discriminant",
    "SVMEnsemble": "ensemble",
    "SequenceNetwork": "networks.estimators",
}


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
