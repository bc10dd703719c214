"""NumPy, MATLAB and Parquet files, as tables of signals. Nothing in them is ever unpickled."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ecgbench.data.formats.matlab import TooNewError, read_variables
from ecgbench.data.formats.table_format import Format
from ecgbench.data.formats.tables import plain_name
from ecgbench.data.limits import (
    MAX_SAMPLES,
    MAX_TABLE_BYTES,
    RATES,
    check_file_size,
    unreadable,
)
from ecgbench.data.samples import CHUNK_SAMPLES
from ecgbench.errors import EcgbenchError
from ecgbench.utils.arrays import Array
from ecgbench.utils.text import short_list

Rows = Iterator[pd.DataFrame]  # chunks, with numbered columns, and rows that count from 1

_RATE_NAME = re.compile(r"fs|sr|hz|s?(rate|freq)|frequency|sampl(e|ing)(rate|freq|frequency)")
_MOST_COLUMNS = 64
_INSPECTED = 1000  # rows


def open_array_file(path: Path) -> tuple[Format, Rows]:
    """Return the file's columns, and its rows."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of odd headers, which are read or refused
            form, rows = _OPENERS[path.suffix.lower()](path)
    except EcgbenchError:
        raise
    except Exception as error:  # each library raises many kinds
        raise _not_valid(path, error) from None
    return form, _numbered(path, rows)


def _numbered(path: Path, chunks: Iterator[pd.DataFrame]) -> Rows:
    first = 1
    try:
        for chunk in chunks:
            chunk = chunk.set_axis(range(chunk.shape[1]), axis=1)
            yield chunk.set_axis(range(first, first + len(chunk)))
            first += len(chunk)
    except Exception as error:
        raise _not_valid(path, error) from None


def _not_valid(path: Path, error: Exception) -> EcgbenchError:
    kind = f"a {path.suffix} file of plain numbers"
    return unreadable(path, f"it is damaged, or is not {kind} ({type(error).__name__})")


def _npy(path: Path) -> tuple[Format, Rows]:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    fields = {name: array[name] for name in array.dtype.names or ()}
    return _from_variables(path, fields or {"signal": array})


def _npz(path: Path) -> tuple[Format, Rows]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_TABLE_BYTES:
            raise _too_large(path)
    with np.load(path, allow_pickle=False) as variables:
        return _from_variables(path, dict(variables))


def _mat(path: Path) -> tuple[Format, Rows]:
    check_file_size(path, MAX_TABLE_BYTES)
    try:
        variables = read_variables(str(path), MAX_TABLE_BYTES)
    except TooNewError:
        raise EcgbenchError(f"{path} is in MATLAB's format 7.3. Save it with save -v7.") from None
    if variables is None:
        raise _too_large(path)
    return _from_variables(path, variables)


def _too_large(path: Path) -> EcgbenchError:
    return EcgbenchError(
        f"The content of {path} is beyond the limit of {MAX_TABLE_BYTES / 2**20:,.0f} MiB for such "
        "a file. Save it as .npy, Parquet or EDF."
    )


def _from_variables(path: Path, variables: Mapping[str, Array]) -> tuple[Format, Rows]:
    """Take the longest arrays for the columns, a number such as `fs` for the rate, and `units`."""
    arrays = {name: np.squeeze(value) for name, value in variables.items()}
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "iuf"}
    signals = {
        name: array.reshape(len(array), -1) if len(array) == max(array.shape) else array.T
        for name, array in numeric.items()
        if array.ndim in (1, 2) and 0 < array.size <= _MOST_COLUMNS * max(array.shape)
    }
    if not signals:
        seen = short_list(f"{name} {array.shape}" for name, array in numeric.items())
        raise EcgbenchError(
            f"{path} has no signal among its numbers ({seen or 'none'}). Save one lead, or an "
            f"array with a column for each of up to {_MOST_COLUMNS} leads."
        )
    length, names, columns = max(map(len, signals.values())), [], []
    for name, array in signals.items():
        for number, column in enumerate(array.T if len(array) == length else []):
            numbered = "time" if _is_seconds(column) else f"{name} {number}"
            names.append(name if array.shape[1] == 1 else numbered)
            columns.append(column)

    scalars = {plain_name(name): array.item() for name, array in arrays.items() if not array.ndim}
    rates = [v for k, v in scalars.items() if _RATE_NAME.fullmatch(k) and type(v) in (int, float)]
    unit = str(scalars.get("units", scalars.get("unit", ""))).lower()
    units = {i: unit for i, column in enumerate(columns) if unit and not _is_seconds(column)}
    step = max(CHUNK_SAMPLES // len(columns), _INSPECTED)
    rows = (
        pd.DataFrame(np.column_stack([column[at : at + step].astype(float) for column in columns]))
        for at in range(0, length, step)
    )
    return Format(names, units=units, rate=float(rates[0]) if rates else None), rows


def _is_seconds(column: Array) -> bool:
    """Tell whether a column keeps rising by steps that could be a sampling interval."""
    steps = np.diff(column[:_INSPECTED].astype(float))
    return bool(((steps > 0) & (steps < 1.01 / RATES[0])).all())


def _parquet(path: Path) -> tuple[Format, Rows]:
    from pyarrow import parquet, types

    with parquet.ParquetFile(path) as file:
        fields, length = list(file.schema_arrow), file.metadata.num_rows
    if not 0 < length <= MAX_SAMPLES:
        raise unreadable(path, f"it has {length:,} rows, and from 1 to {MAX_SAMPLES:,} are read")
    clocks = [f.name for f in fields if types.is_timestamp(f.type) or types.is_duration(f.type)]
    numbers = [f.name for f in fields if types.is_floating(f.type) or types.is_integer(f.type)]
    if not numbers:
        raise unreadable(path, "it has no column of numbers")

    def rows() -> Rows:
        start, used = None, [*clocks[:1], *numbers]
        step = max(CHUNK_SAMPLES // len(used), _INSPECTED)
        with parquet.ParquetFile(path) as file:
            for batch in file.iter_batches(step, columns=used):
                frame = batch.to_pandas(ignore_metadata=True)[used]
                for name in clocks[:1]:
                    start = frame[name].iloc[0] if start is None else start
                    frame[name] = (frame[name] - start).dt.total_seconds()
                yield frame

    return Format(["time"] * len(clocks[:1]) + numbers), rows()


_OPENERS: dict[str, Callable[[Path], tuple[Format, Rows]]] = {
    ".npy": _npy, ".npz": _npz, ".mat": _mat, ".parquet": _parquet,
}  # fmt: skip
