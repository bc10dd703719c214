"""Modules that have moved since a release.

Users' YAML files, stored runs and saved models name functions and classes by their import paths.
Importing an old path gives the module at its new one, so all of them keep working.
"""

import importlib
import importlib.abc
import importlib.machinery
import sys
from types import ModuleType

MOVED_MODULES = {
    "ecgbench.beats.simulate": "ecgbench.augmentation.simulate",
    "ecgbench.beats.splice": "ecgbench.augmentation.splice",
    "ecgbench.classifiers.context": "ecgbench.classifiers.networks.context",
    "ecgbench.classifiers.modules": "ecgbench.classifiers.networks.modules",
    "ecgbench.classifiers.network": "ecgbench.classifiers.networks.estimators",
    "ecgbench.classifiers.reweighted": "ecgbench.classifiers.wrappers",
    "ecgbench.cli.dask_launcher": "ecgbench.parallel.dask_launcher",
    "ecgbench.evaluation.selection": "ecgbench.methods.selection",
    "ecgbench.sweeps.dask_launcher": "ecgbench.parallel.dask_launcher",
    "ecgbench.tracking.pyfunc": "ecgbench.labelling.mlflow_model",
}


def current_path(path: str) -> str:
    """Return today's import path of a function or class, given any path that it has had."""
    module, dot, name = path.rpartition(".")
    return MOVED_MODULES.get(module, module) + dot + name


class MovedModuleImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """An entry for `sys.meta_path` that imports the new module in place of the old one."""

    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:  # type: ignore[override]
        return importlib.machinery.ModuleSpec(name, self) if name in MOVED_MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED_MODULES[module.__name__])
