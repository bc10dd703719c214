"""A caller's array as a record."""

import contextlib
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ecgbench.data.limits import check_length
from ecgbench.data.record import Lead, Record
from ecgbench.errors import EcgbenchError, NoSecondLeadError
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning

_INSPECTED = 100_000  # samples at the start of a column
_FEWEST_RISES = 5


def array_record(signal: Any, rate: Any) -> Record:
    """Wrap an array in mV, (samples,) or (samples, leads), as a record. `rate` is in Hz.

    Masked samples are invalid ones. A column of times or sample numbers is ignored, with a note.
    """
    values = _as_array(signal)
    values = values[:, None] if values.ndim == 1 else values
    if values.dtype.kind not in "iuf" or values.ndim != 2 or not 0 < values.shape[1] < len(values):
        raise EcgbenchError(
            f"signal has the shape {np.shape(signal)} and the type {values.dtype}. Give numbers in "
            "mV: one lead, or a row for each sample with a column for each lead."
        )
    if not isinstance(rate, Real):
        raise EcgbenchError(f"rate must be a number of samples a second. It is {rate!r}.")
    check_length(Path("signal"), len(values), float(rate))
    times = [column for column in range(values.shape[1]) if _is_time(values[:, column])]
    leads = [column for column in range(values.shape[1]) if column not in times]
    if not leads:
        raise EcgbenchError("signal only rises, as a column of times does. Give the ECG in mV.")
    notes = tuple(_time_note(column, values[:, column], float(rate)) for column in times)

    def read(lead_number: int) -> Lead:
        if lead_number >= len(leads):
            raise NoSecondLeadError("signal has one lead, and this method needs two columns.")
        column = leads[lead_number]
        return Lead(f"column {column}", _Floats(values[:, column]), float(rate), notes=notes)

    return Record("signal", "signal", read, patient_id="signal")


def _as_array(signal: Any) -> Array:
    """Return a plain or a masked array. A table's missing values and dates become numbers."""
    if isinstance(signal, list | tuple) and signal and np.ma.isMaskedArray(signal[0]):
        return np.ma.array(signal)
    if isinstance(signal, Mapping):  # a column for each key, as MLflow's server passes them
        import pandas as pd

        with contextlib.suppress(ValueError):
            signal = pd.DataFrame(signal)
    if hasattr(signal, "iloc") and np.asarray(signal.iloc[:1]).dtype.kind not in "iuf":
        import pandas as pd

        columns = [_parsed(column) for _, column in pd.DataFrame(signal).items()]
        if all(column.dtype.kind in "iufmM" for column in columns):
            return np.column_stack([_column_values(column) for column in columns])
    return signal if np.ma.isMaskedArray(signal) else np.asarray(signal)


def _parsed(column: Any) -> Any:
    """Return a pandas column, with dates in place of texts such as 2020-01-01T08:00:00.004."""
    import pandas as pd

    if column.dtype.kind == "O" and re.match(r"\d{4}-\d\d-\d\d", str(column.iloc[0])):
        with contextlib.suppress(ValueError, TypeError):
            return pd.to_datetime(column, format="ISO8601")
    return column


def _column_values(column: Any) -> Array:
    """Return a pandas column as floats. Dates and durations become seconds from the first."""
    if column.dtype.kind in "mM":
        column = (column - column.iloc[0]).dt.total_seconds()
    return column.to_numpy(float, na_value=np.nan)


def _is_time(column: Array) -> bool:
    """Tell whether a column never falls and keeps rising, which no ECG does."""
    values = _Floats(column)[:_INSPECTED]
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps >= 0).all() and np.count_nonzero(steps) > _FEWEST_RISES)


def _time_note(number: int, column: Array, rate: float) -> Note:
    """Say that a column of times is ignored. Warn if its step fits neither `rate` nor an index."""
    values = _Floats(column)[:_INSPECTED]
    valid = np.flatnonzero(~np.isnan(values))
    step = (values[valid[-1]] - values[valid[0]]) / (valid[-1] - valid[0])
    text = f"column {number} holds times or sample numbers, so it is not read as a lead"
    # The times may be in seconds, milliseconds, microseconds or nanoseconds.
    if np.isclose(step, [1, *(1000.0 ** np.arange(4) / rate)], rtol=0.02).any():
        return Note(text)
    return warning(f"{text}; its step of {step:.4g} does not fit rate={rate:g}")


class _Floats:
    """Converts a slice at a time, so that a long signal is never copied whole."""

    def __init__(self, values: Array) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, span: slice) -> Array:
        values = np.ma.filled(self._values[span].astype(float), np.nan)
        values[np.isinf(values)] = np.nan
        return values
