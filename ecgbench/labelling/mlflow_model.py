"""Open a saved model for MLflow. The runs of `train` name this module as their model's loader."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgbench.errors import EcgbenchError
from ecgbench.labelling.model import Model, open_model
from ecgbench.utils.notes import log_warnings


class _Labeller:
    def __init__(self, model: Model) -> None:
        self._model = model

    def predict(self, model_input: Any, params: Mapping[str, Any] | None = None) -> Any:
        """`Model.label` of a signal in mV, with a column for each lead."""
        rate = (params or {}).get("rate")
        if not rate:  # MLflow fills in 0 when it is not given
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
