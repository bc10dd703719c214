"""NumPy, MATLAB and Parquet files, as tables of signals. Nothing in them is ever unpickled."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecgbench.data.formats.lead_names import is_ecg_name, is_other_signal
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
_UNIT_NAME = re.compile(r"units?")
_LABELS_NAME = re.compile(r"(channel|chan|lead|signal|sig)?(labels?|names?)|channels|leads")
_MOST_COLUMNS = 64
_MOST_LENGTH_RATIO = 10  # of the longest array to the shortest that can still be a signal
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


class _Column(NamedTuple):
    """One signal among the variables, with what the variables beside it say about it."""

    name: str
    values: Array
    unit: str
    rate: float | None


def _from_variables(path: Path, variables: Mapping[str, Array]) -> tuple[Format, Rows]:
    """Make a table of the longest ECG, and of the other signals of its length and its rate."""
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
    # A short array, such as the positions of the beats, is no signal whatever its name.
    shortest = max(map(len, signals.values())) / _MOST_LENGTH_RATIO
    signals = {name: array for name, array in signals.items() if len(array) >= shortest}
    in_one_struct = len({_struct_of(name) for name in signals}) == 1
    found = []
    for name, array in signals.items():
        found += _columns_of(name, array, arrays, in_one_struct)
    main = max(
        found,
        key=lambda own: (not is_other_signal(own.name), len(own.values), is_ecg_name(own.name)),
    )
    length = len(main.values)
    columns = [own for own in found if (len(own.values), own.rate) == (length, main.rate)]
    columns += [
        own for own in found if len(own.values) == length and own.rate is None and main.rate
    ]

    units = {
        i: own.unit for i, own in enumerate(columns) if own.unit and not _is_seconds(own.values)
    }
    step = max(CHUNK_SAMPLES // len(columns), _INSPECTED)
    rows = (
        pd.DataFrame(np.column_stack([own.values[at : at + step].astype(float) for own in columns]))
        for at in range(0, length, step)
    )
    return Format([own.name for own in columns], units=units, rate=main.rate), rows


def _columns_of(
    name: str, signal: Array, arrays: Mapping[str, Array], in_one_struct: bool
) -> list[_Column]:
    """Describe each column of the array `signal`, which is (samples, columns)."""
    width, shown = signal.shape[1], name.rpartition(".")[2] if in_one_struct else name
    rates = _beside(name, arrays, _RATE_NAME, "iuf", sizes=[1])
    units = np.resize(_beside(name, arrays, _UNIT_NAME, "U", sizes=[1, width]) or [""], width)
    labels = _beside(name, arrays, _LABELS_NAME, "U", sizes=[width] if width > 1 else [])
    columns = []
    for number, values in enumerate(signal.T):
        if labels:
            own = labels[number].strip()
        elif width == 1:
            own = shown
        else:
            own = "time" if _is_seconds(values) else f"{shown} {number}"
        unit = str(units[number]).strip().lower()
        columns.append(_Column(own, values, unit, float(rates[0]) if rates else None))
    return columns


def _beside(
    name: str, arrays: Mapping[str, Array], pattern: re.Pattern[str], kinds: str, sizes: list[int]
) -> list[Any]:
    """Return the items of the variable that describes the array `name`, or none.

    It is looked for in the array's own struct, and then in those around it. Last come the structs
    that hold no other signal, such as `header`, unless they disagree.
    """
    found: dict[str, list[Any]] = {}
    for key, array in arrays.items():
        is_named = pattern.fullmatch(plain_name(key.rpartition(".")[2]))
        if is_named and array.dtype.kind in kinds and array.size in sizes:
            found.setdefault(_struct_of(key), array.ravel().tolist())
    struct = name
    while struct:
        struct = _struct_of(struct)
        if struct in found:
            return found[struct]
    with_signals = {_struct_of(key) for key, array in arrays.items() if array.size > _MOST_COLUMNS}
    others = {tuple(items) for key, items in found.items() if key not in with_signals}
    return list(others.pop()) if len(others) == 1 else []


def _struct_of(name: str) -> str:
    return name.rpartition(".")[0]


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
