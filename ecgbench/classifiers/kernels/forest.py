"""The two quadratic passes of the optimum-path forest, in memory linear in the data."""

from typing import Any

import numpy as np

from ecgbench.classifiers.kernels.lanes import (
    WIDTH,
    any_at_most,
    any_below,
    compile_kernel,
    inline_kernel,
    load,
    maximum,
    store,
    where_positive,
    zeros,
)
from ecgbench.classifiers.kernels.outline import Outline, near_distances
from ecgbench.utils.arrays import Array

DISTANCES = (
    "euclidean", "manhattan", "canberra", "squared_chi_squared", "bray_curtis", "chi_square",
)  # fmt: skip
# An unsigned index spares Numba the test for a negative one.
_unsigned: Any = np.uint64
_signed: Any = np.int64
_STRIDE = 16  # features between looks at whether a tile can still matter
_QUERIES = 64  # rows that meet each tile while it is in the first-level cache


@inline_kernel
def _distances(kind: int, tiles: Array, tile: int, X: Array, row: int, bounds: Any) -> Any:
    """From one row to a tile of points, or a part of the sums once none is below its bound.

    For chi-square, the last column is 1 / the row's sum.
    """
    base, width = tile * tiles.shape[1], tiles.shape[1] - (kind == 5)
    total, start = zeros(tiles), 0
    while True:
        features = range(_unsigned(start), _unsigned(min(start + _STRIDE, width)))
        if kind == 0:
            for f in features:
                d = load(tiles, base + _signed(f)) - X[row, f]
                total = total + d * d
        elif kind == 1:
            for f in features:
                total = total + abs(load(tiles, base + _signed(f)) - X[row, f])
        elif kind == 5:
            scales = load(tiles, base + width)
            for f in features:
                y = load(tiles, base + _signed(f))
                d = abs(y * scales) - X[row, f] * X[row, width]  # abs keeps it symmetric: no FMA
                total = total + d * d / (y + X[row, f] + 1e-9)
        else:
            for f in features:
                y = load(tiles, base + _signed(f))
                d = abs(y - X[row, f])
                size = y + X[row, f] if kind == 4 else abs(y + X[row, f])
                total = total + where_positive(size, (d * d if kind == 3 else d) / size)
        start += _STRIDE
        if start >= width or not any_below(total, bounds):
            return total


@inline_kernel
def _move(tiles: Array, source: int, target: int) -> None:
    for f in range(tiles.shape[1]):
        tiles[target // WIDTH, f, target % WIDTH] = tiles[source // WIDTH, f, source % WIDTH]


@compile_kernel
def spanning_tree(kind: int, tiles: Array, X: Array, outline: Outline) -> tuple:
    """Prim's algorithm from row 0: the order of joining, each row's parent, and that edge.

    The outline, or if that is empty `tiles`, holds the rows still outside the tree, and is
    consumed. Among equal edges the lowest row joins first, to the parent that joined first.
    """
    count = len(X)
    order, parents = np.zeros(count, np.int64), np.zeros(count, np.int64)
    edges = np.zeros(count, X.dtype)
    rows, nearest = np.arange(len(tiles) * WIDTH), np.zeros(len(tiles) * WIDTH, np.int32)
    keys = np.full(len(tiles) * WIDTH, np.nan, X.dtype)  # NaN marks an empty slot
    keys[:count] = np.inf
    found = np.empty(WIDTH, X.dtype)
    slot, outlined = 0, len(outline.tiles) > 0
    for step in range(count):
        row, last = rows[slot], count - 1 - step
        order[step], parents[row], edges[row] = row, nearest[slot], keys[slot]
        rows[slot], nearest[slot], keys[slot] = rows[last], nearest[last], keys[last]
        if outlined:
            _move(outline.tiles, last, slot)
            outline.points[slot] = outline.points[last]
        else:
            _move(tiles, last, slot)
        keys[last] = np.nan
        slot, best = 0, keys[0]
        used = (last + WIDTH - 1) // WIDTH
        for turn in range(used):
            tile = turn if step % 2 else used - 1 - turn  # start on what is still in the cache
            distances, start = load(keys, tile), tile * WIDTH
            if outlined:
                distances = near_distances(outline, tile, X, row, distances, found)
            else:
                distances = _distances(kind, tiles, tile, X, row, distances)
            if any_below(distances, load(keys, tile)):
                store(found, 0, distances)
                for lane in range(WIDTH):
                    at = _unsigned(start + lane)
                    closer = found[lane] < keys[at]
                    keys[at] = found[lane] if closer else keys[at]
                    nearest[at] = row if closer else nearest[at]
            if any_at_most(load(keys, tile), best):
                for at in range(_unsigned(start), _unsigned(start + WIDTH)):
                    if keys[at] < best or (keys[at] == best and rows[at] < rows[slot]):
                        slot, best = _signed(at), keys[at]
    return order, parents, edges


@compile_kernel
def path_costs(order: Array, parents: Array, edges: Array, costs: Array) -> None:
    """Lower each of `costs` to the least, over tree paths from a source, of the longest edge."""
    for row in order[:0:-1]:
        costs[parents[row]] = min(costs[parents[row]], max(costs[row], edges[row]))
    for row in order[1:]:
        costs[row] = min(costs[row], max(costs[parents[row]], edges[row]))


@compile_kernel
def conquerors(kind: int, tiles: Array, costs: Array, X: Array, outline: Outline) -> Array:
    """For each row, the first point that minimises max(cost, distance). `costs` must rise."""
    winners = np.zeros(len(X), np.int64)
    best = np.full(len(X), np.inf, X.dtype)
    found = np.empty(WIDTH, X.dtype)
    for start in range(0, len(X), _QUERIES):
        waiting = np.arange(start, min(start + _QUERIES, len(X)))
        count = len(waiting)
        for tile in range(len(tiles)):
            still = 0
            for place in range(count):
                row = _unsigned(waiting[place])
                if costs[tile * WIDTH] >= best[row]:
                    continue
                waiting[still] = row
                still += 1
                bounds = zeros(tiles) + best[row]
                if len(outline.tiles):
                    distances = near_distances(outline, tile, X, row, bounds, found)
                else:
                    distances = _distances(kind, tiles, tile, X, row, bounds)
                offers = maximum(distances, load(costs, tile))
                if any_below(offers, best[row]):
                    store(found, 0, offers)
                    for lane in range(WIDTH):
                        if found[lane] < best[row]:
                            best[row], winners[row] = found[lane], tile * WIDTH + lane
            count = still
    return winners
