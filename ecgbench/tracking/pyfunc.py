"""A saved model as an MLflow model. Stored runs name this module, so it keeps its path."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mlflow.pyfunc
from mlflow.models import ModelSignature
from mlflow.types import ParamSchema, ParamSpec

from ecgbench.config.models import open_model
from ecgbench.errors import EcgbenchError
from ecgbench.methods.model import Model
from ecgbench.utils.notes import log_warnings
from ecgbench.utils.versions import library_versions

_UNSET_RATE = 0.0  # MLflow wants a default, and any true one would be silently wrong


def write_mlflow_model(file: Path, folder: Path) -> None:
    """Wrap a model's file, with no pickle. ecgbench itself is on no index, so it is not listed."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*input example")  # the number of leads is open
        mlflow.pyfunc.save_model(
            str(folder),
            loader_module=__name__,
            data_path=str(file),
            signature=ModelSignature(
                params=ParamSchema([ParamSpec("rate", "double", _UNSET_RATE)])
            ),
            pip_requirements=[f"{name}=={version}" for name, version in library_versions().items()],
        )


class _Labeller:
    def __init__(self, model: Model) -> None:
        self._model = model

    def predict(self, model_input: Any, params: Mapping[str, Any] | None = None) -> Any:
        """`Model.label` of a signal in mV, with a column for each lead."""
        if (rate := (params or {}).get("rate", _UNSET_RATE)) == _UNSET_RATE:
            raise EcgbenchError("State the signal's sampling rate, as in params={'rate': 360.0}.")
        return self._model.label(model_input, rate)


def _load_pyfunc(path: str) -> _Labeller:
    """What `mlflow.pyfunc.load_model` calls.

    Trust comes from `$ECGBENCH_TRUST`, as a stored `model_config` could grant it to itself.
    """
    trust = os.environ.get("ECGBENCH_TRUST", "").replace(",", " ").split()
    model, notes = open_model(Path(path), trust)
    log_warnings(notes)
    return _Labeller(model)
