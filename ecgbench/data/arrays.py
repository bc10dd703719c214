"""A caller's array as a record."""

from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ecgbench.data.formats.limits import check_length
from ecgbench.data.record import Lead, Record
from ecgbench.errors import EcgbenchError, NoSecondLeadError
from ecgbench.utils.arrays import Array


def array_record(signal: Any, rate: Any) -> Record:
    """Wrap an array in mV, (samples,) or (samples, leads), as a record. `rate` is in Hz."""
    values = np.asarray(signal)
    values = values[:, None] if values.ndim == 1 else values
    if values.dtype.kind not in "iuf" or values.ndim != 2 or not 0 < values.shape[1] < len(values):
        raise EcgbenchError(
            f"signal has the shape {np.shape(signal)} and the type {values.dtype}. Give numbers in "
            "mV: one lead, or a row for each sample with a column for each lead."
        )
    if not isinstance(rate, Real):
        raise EcgbenchError(f"rate must be a number of samples a second. It is {rate!r}.")
    check_length(Path("signal"), len(values), float(rate))

    def read(lead_number: int) -> Lead:
        if lead_number >= values.shape[1]:
            raise NoSecondLeadError("signal has one lead, and this method needs two columns.")
        return Lead(f"column {lead_number}", _Floats(values[:, lead_number]), float(rate))

    return Record("signal", "signal", read, patient_id="signal")


class _Floats:
    """Converts a slice at a time, so that a long signal is never copied whole."""

    def __init__(self, values: Array) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, span: slice) -> Array:
        values = self._values[span].astype(float)
        values[np.isinf(values)] = np.nan
        return values
