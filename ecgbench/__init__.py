"""Compare ECG heartbeat classifiers on patients they have never seen."""

import importlib
from typing import TYPE_CHECKING, Any

from ecgbench._version import __version__ as __version__

if TYPE_CHECKING:
    from ecgbench.api import folds, load_model, load_runs, run, score, train
    from ecgbench.beats.beats import Beats
    from ecgbench.errors import EcgbenchError
    from ecgbench.evaluation.result import Result
    from ecgbench.methods.model import Model

__all__ = [
    "Beats",
    "EcgbenchError",
    "Model",
    "Result",
    "folds",
    "load_model",
    "load_runs",
    "run",
    "score",
    "train",
]

# Loaded on first use, so that `ecgbench.classifiers` does not cost the import of Hydra.
_HOMES = {
    "Beats": "beats.beats",
    "EcgbenchError": "errors",
    "Model": "methods.model",
    "Result": "evaluation.result",
    "folds": "api",
    "load_model": "api",
    "load_runs": "reporting.runs",
    "run": "api",
    "score": "api",
    "train": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ecgbench' has no attribute '{name}'")
    return getattr(importlib.import_module(f"ecgbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
