"""Rows as a byte a feature, which rule out nearly all Manhattan distances at little cost.

Rounding moves a difference by at most one step, and clipping only shrinks it. So the bytes give a
distance that the true one is never below, and they change no result.

Numba's cache does not see edits to this file: delete `__pycache__` after one.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.cpython.unsafe import numbers

from ecgbench.classifiers.kernels.byte_gaps import add_gaps
from ecgbench.classifiers.kernels.lanes import (
    WIDTH,
    as_floats,
    inline_kernel,
    load,
    store,
    to_tiles,
    which_below,
    zeros,
)
from ecgbench.utils.arrays import Array

_FEWEST_FEATURES = 24  # that repay it
_SPAN_SDS = 8  # that the values of a byte cover
_EXCESS_BYTES = 4  # at least. They share what is clipped off, or outliers would be near to all
_ROUNDING = 0.999  # allows for the rounding of a sum of thousands of floats
_CHUNK = 4096  # rows at a time, which bounds the temporary arrays
_WORD = 8  # bytes
_unsigned: Any = np.uint64
_signed: Any = np.int64
_trailing_zeros: Any = numbers.trailing_zeros


class Outline(NamedTuple):
    """Tiles of points, and rows to measure from, in whole steps; and the points as exact rows."""

    tiles: Array
    rows: Array
    step: float
    points: Array


class Outliner:
    """Outlines rows against tiles of points. Where that would not help, the outline is empty."""

    def __init__(self, tiles: Array, is_manhattan: bool) -> None:
        self._useful = is_manhattan and tiles.shape[1] >= _FEWEST_FEATURES
        self._tiles, self._step = np.empty((0, 0, WIDTH), np.uint64), 1.0
        self._points = np.empty((0, 0), tiles.dtype)
        if self._useful:
            self._points = tiles.transpose(0, 2, 1).copy().reshape(-1, tiles.shape[1])
            sample = self._points[:: len(self._points) // _CHUNK + 1].astype(float)
            self._centre = sample.mean(axis=0)
            self._step = float(sample.std(axis=0).mean()) * _SPAN_SDS / 255 or 1.0
            self._tiles = to_tiles(self._words(self._points))

    def of(self, X: Array) -> Outline:
        """The outline of the points, and of these rows."""
        rows = self._words(X) if self._useful else np.empty((0, 0), np.uint64)
        return Outline(self._tiles, rows, self._step, self._points)

    def _words(self, X: Array) -> Array:
        chunks = [self._bytes(X[start : start + _CHUNK]) for start in range(0, len(X), _CHUNK)]
        return np.concatenate(chunks).view(np.uint64)

    def _bytes(self, X: Array) -> Array:
        steps = (X - self._centre) / self._step + 128
        inside = steps.clip(0, 255)
        shares = _EXCESS_BYTES + -(X.shape[1] + _EXCESS_BYTES) % _WORD
        excess = np.abs(steps - inside).sum(axis=1, keepdims=True) / shares
        columns = [inside, *[excess.clip(max=255)] * shares]
        return np.ascontiguousarray(np.rint(np.hstack(columns)), np.uint8)


@numba.njit(fastmath={"reassoc"}, _nrt=False)  # type: ignore[call-overload]
def _rough(points: Array, point: int, X: Array, row: int) -> Any:
    """A little less than the distance. It adds in any order, which is several times quicker."""
    distance = X.dtype.type(0)
    for f in range(_unsigned(X.shape[1])):
        distance += abs(points[point, f] - X[row, f])
    return distance * _ROUNDING


@inline_kernel
def _exact(points: Array, point: int, X: Array, row: int) -> Any:
    distance = X.dtype.type(0)
    for f in range(_unsigned(X.shape[1])):
        distance += abs(points[point, f] - X[row, f])
    return distance


@inline_kernel
def near_distances(
    outline: Outline, tile: int, X: Array, row: int, bounds: Any, found: Array
) -> Any:
    """From one row to a tile: each distance if it is below its bound, else at least the bound.

    `found` is room for one vector.
    """
    words, total = outline.tiles.shape[1], zeros(outline.tiles)
    for w in range(_unsigned(words)):
        theirs = load(outline.tiles, tile * words + _signed(w))
        total = add_gaps(total, theirs, outline.rows[row, w])
    distances = (as_floats(total, X) - words * _WORD) * (outline.step * _ROUNDING)
    for exactly in (False, True):
        near = which_below(distances, bounds)
        if not near:
            break
        store(found, 0, distances)
        while near:
            lane = _trailing_zeros(near)
            near &= near - np.uint32(1)
            pair = outline.points, _unsigned(tile * WIDTH + lane), X, row
            found[lane] = _exact(*pair) if exactly else _rough(*pair)
        distances = load(found, 0)
    return distances
