"""Rows as a byte a feature, which rule out most Manhattan distances at a quarter of the reading.

Rounding moves a difference by at most one step, and clipping only shrinks it. So the bytes give a
distance that the true one is never below, and they change no result.

Numba's cache does not see edits to this file: delete `__pycache__` after one.
"""

from typing import Any, NamedTuple

import numpy as np

from ecgbench.arrays import Array
from ecgbench.classifiers._lanes import (
    WIDTH,
    add_gap,
    any_below,
    as_floats,
    inline_kernel,
    load,
    no_gaps,
    to_tiles,
)

_FEWEST_FEATURES = 24  # that repay it
_MOST_FEATURES = 240  # of which the sum fits 16 bits; any further ones are left out
_SPAN_SDS = 8  # that the values of a byte cover
_EXCESS_BYTES = 8  # share what is clipped off, without which outliers would be near to everything
_unsigned: Any = np.uint64
_signed: Any = np.int64


class Outline(NamedTuple):
    """Tiles of points, and rows to measure from, in whole steps."""

    tiles: Array
    rows: Array
    step: float


class Outliner:
    """Outlines rows against tiles of points. Where that would not help, the outline is empty."""

    def __init__(self, tiles: Array, is_manhattan: bool) -> None:
        self._useful = is_manhattan and tiles.shape[1] >= _FEWEST_FEATURES
        self._tiles, self._step = np.empty((0, 0, WIDTH), np.uint8), 1.0
        if self._useful:
            points = np.concatenate(tiles[:, :_MOST_FEATURES].transpose(0, 2, 1))
            self._centre = points.mean(axis=0, dtype=float)
            self._step = float(points.std(axis=0, dtype=float).mean()) * _SPAN_SDS / 255 or 1.0
            self._tiles = to_tiles(self._bytes(points))

    def of(self, X: Array) -> Outline:
        """The outline of the points, and of these rows."""
        rows = self._bytes(X) if self._useful else np.empty((0, 0), np.uint8)
        return Outline(self._tiles, rows, self._step)

    def _bytes(self, X: Array) -> Array:
        steps = (X[:, :_MOST_FEATURES] - self._centre) / self._step + 128
        inside = steps.clip(0, 255)
        excess = np.abs(steps - inside).sum(axis=1, keepdims=True) / _EXCESS_BYTES
        columns = [inside, *[excess.clip(max=255)] * _EXCESS_BYTES]
        return np.ascontiguousarray(np.rint(np.hstack(columns)), np.uint8)


@inline_kernel
def is_far(outline: Outline, tile: int, row: int, bounds: Any, like: Array) -> bool:
    """Whether no distance from a row to a tile can be below its bound, of the type of `like`."""
    width, total = outline.tiles.shape[1], no_gaps()
    if not width:
        return False
    for f in range(_unsigned(width)):
        total = add_gap(total, load(outline.tiles, tile * width + _signed(f)), outline.rows[row, f])
    # Two more steps cover the rounding of the floats.
    return not any_below((as_floats(total, like) - (width + 2)) * outline.step, bounds)
