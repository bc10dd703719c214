"""The array type that every package uses, and small functions on arrays and columns."""

from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
from numpy.lib.stride_tricks import sliding_window_view

Array: TypeAlias = npt.NDArray[Any]


def windows_at(values: Array, places: Array, start: int, stop: int, step: int = 1) -> Array:
    """Return a row of `values[place + start : place + stop : step]` for each place.

    The first and the last value repeat beyond the ends.
    """
    firsts, width = places + start, stop - start
    inside = (firsts >= 0) & (firsts + width <= len(values))
    if inside.any():  # whole rows are copied several times faster than single values
        rows = sliding_window_view(values, width)[:, ::step][np.where(inside, firsts, 0)]
    else:
        rows = np.empty((len(places), len(range(0, width, step))), values.dtype)
    rows[~inside] = values.take(firsts[~inside, None] + np.arange(0, width, step), mode="clip")
    return rows


def rms(rows: Array) -> Array:
    """Return the root mean square of each row."""
    return np.sqrt(np.einsum("ij,ij->i", rows, rows) / rows.shape[1])


def median_row(rows: Array) -> Array:
    """Return `np.median(rows, axis=0)` for finite values. Sorting gives it faster."""
    ordered = np.sort(np.ascontiguousarray(rows.T))
    return (ordered[:, (len(rows) - 1) // 2] + ordered[:, len(rows) // 2]) / 2


def text_column(texts: Any, indices: Array) -> Any:
    """Return `texts[indices]` as a pandas array. A negative index or an empty text is missing."""
    import pandas as pd

    codes, distinct = pd.factorize(np.append(np.asarray(texts, object), ""))
    # pandas 2 has no type for text by default, and would turn None into "None" under dtype="str".
    text_type = pd.Series([""]).dtype
    names = pd.Series([text or None for text in distinct], dtype=text_type)
    return names.array.take(codes[indices.clip(-1)])
