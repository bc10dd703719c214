"""Compare ECG heartbeat classifiers on patients they have never seen."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from ecgbench._version import __version__ as __version__
from ecgbench.moved import MovedModuleImporter

if TYPE_CHECKING:
    from ecgbench import classifiers
    from ecgbench.api import folds, load_model, load_runs, run, score, train
    from ecgbench.beats.beats import Beats
    from ecgbench.errors import EcgbenchError
    from ecgbench.evaluation.result import Result
    from ecgbench.labelling.model import Model

__all__ = [
    "Beats",
    "EcgbenchError",
    "Model",
    "Result",
    "classifiers",
    "folds",
    "load_model",
    "load_runs",
    "run",
    "score",
    "train",
]

# Each name is imported on first use, because the libraries behind it take seconds to load.
_MODULE_OF = {
    "Beats": "beats.beats",
    "EcgbenchError": "errors",
    "Model": "labelling.model",
    "Result": "evaluation.result",
    "folds": "api",
    "load_model": "api",
    "load_runs": "reporting.run_frame",
    "run": "api",
    "score": "api",
    "train": "api",
}
_PUBLIC_MODULES = ("classifiers", "errors")

sys.meta_path.append(MovedModuleImporter())


def __getattr__(name: str) -> Any:
    if name in _PUBLIC_MODULES:
        return importlib.import_module(f"ecgbench.{name}")
    if name in _MODULE_OF:
        return getattr(importlib.import_module(f"ecgbench.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module 'ecgbench' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
