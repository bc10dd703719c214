"""The array type that every package uses, and windows of arrays."""

from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]


def windows_at(values: Array, places: Array, start: int, stop: int, step: int = 1) -> Array:
    """Return a row of `values[place + start : place + stop : step]` for each place.

    The first and the last value repeat beyond the ends.
    """
    return values.take(places[:, None] + np.arange(start, stop, step), mode="clip")
