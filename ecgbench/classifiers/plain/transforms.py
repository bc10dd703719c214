"""Fitted transforms. Each turns (rows, columns) into (rows, other columns)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgbench.utils.arrays import Array


@dataclass
class Affine:
    """Subtract `offset`, divide by `scale`, and multiply by `matrix`. Each may be None."""

    offset: Array | None = None
    scale: Array | None = None
    matrix: Array | None = None

    def transform(self, X: Array) -> Array:
        """Transform the rows, in their own precision. Whole numbers become float64."""
        if X.dtype.kind != "f":
            X = X.astype(float)
        if self.offset is not None:
            X = X - self.offset.astype(X.dtype)
        if self.scale is not None:
            X = X / self.scale.astype(X.dtype)
        return X if self.matrix is None else X @ self.matrix


@dataclass
class Function:
    """A function of the rows, which has nothing to fit."""

    function: Callable[[Array], Array]

    def transform(self, X: Array) -> Array:
        """Call the function."""
        return self.function(X)


@dataclass
class InSeries:
    """Transforms that each take the output of the one before."""

    steps: list[Any]

    def transform(self, X: Array) -> Array:
        """Return the output of the last step."""
        for step in self.steps:
            X = step.transform(X)
        return X


@dataclass
class SideBySide:
    """Transforms that all take the same input."""

    steps: list[Any]

    def transform(self, X: Array) -> Array:
        """Return the columns of all steps."""
        return np.hstack([step.transform(X) for step in self.steps])
