"""The RBF kernel, taken without ever storing more than a small block of it."""

import numpy as np

from ecgbench.classifiers.kernels.lanes import (
    WIDTH,
    compile_kernel,
    exp2,
    inline_kernel,
    load,
    store,
    to_tiles,
    zeros,
)
from ecgbench.utils.arrays import Array

_GROUP = 4  # centres that share each load of a tile
_RUN = 128  # centres summed in the points' own precision before the sum goes to float64


def embed(X: Array, gamma: float, dtype: type) -> Array:
    """Points as rows [p, -|p|²/2], scaled so that the kernel is 2^(p·q - |p|²/2 - |q|²/2)."""
    points = (X * np.sqrt(2 * gamma / np.log(2))).clip(-1e15, 1e15).astype(dtype)
    return np.column_stack([points, (points.astype(float) ** 2).sum(axis=1) / -2]).astype(dtype)


def kernel_sums(tiles: Array, centres: Array, weights: Array) -> Array:
    """Σ_j weights[j, k] K(point, centres[j]) for each k (rows) and each point in `tiles`."""
    return _sums(tiles, _grouped(centres), _grouped(weights.astype(centres.dtype)))


def kernel_matrix(points: Array) -> Array:
    """K among `points`, padded to whole tiles."""
    return _matrix(to_tiles(points), _grouped(points))


def _grouped(rows: Array) -> Array:
    return np.concatenate([rows, np.zeros((-len(rows) % _GROUP, rows.shape[1]), rows.dtype)])


@inline_kernel
def _four_rows(tiles: Array, tile: int, centres: Array, j: int) -> tuple:
    """K between a tile of points and four centres."""
    last = tiles.shape[1] - 1
    norms = load(tiles, tile * (last + 1) + last)
    a, b = norms + centres[j, last], norms + centres[j + 1, last]
    c, d = norms + centres[j + 2, last], norms + centres[j + 3, last]
    for f in range(last):
        x = load(tiles, tile * (last + 1) + f)
        a, b = a + x * centres[j, f], b + x * centres[j + 1, f]
        c, d = c + x * centres[j + 2, f], d + x * centres[j + 3, f]
    return exp2(a), exp2(b), exp2(c), exp2(d)


@compile_kernel
def _sums(tiles: Array, centres: Array, weights: Array) -> Array:
    outputs = weights.shape[1]
    total = np.zeros((outputs, len(tiles) * WIDTH))
    partial = np.zeros((outputs, WIDTH), tiles.dtype)
    for start in range(0, len(centres), _RUN):
        for tile in range(len(tiles)):
            for j in range(start, min(start + _RUN, len(centres)), _GROUP):
                a, b, c, d = _four_rows(tiles, tile, centres, j)
                for k in range(outputs):
                    first = load(partial, k) + a * weights[j, k] + b * weights[j + 1, k]
                    store(partial, k, first + c * weights[j + 2, k] + d * weights[j + 3, k])
            for k in range(outputs):
                for lane in range(WIDTH):
                    total[k, tile * WIDTH + lane] += partial[k, lane]
                store(partial, k, zeros(partial))
    return total


@compile_kernel
def _matrix(tiles: Array, centres: Array) -> Array:
    count = len(tiles)
    matrix = np.empty((len(centres), count * WIDTH), tiles.dtype)
    for j in range(0, len(centres), _GROUP):
        for tile in range(count):
            a, b, c, d = _four_rows(tiles, tile, centres, j)
            store(matrix, j * count + tile, a)
            store(matrix, (j + 1) * count + tile, b)
            store(matrix, (j + 2) * count + tile, c)
            store(matrix, (j + 3) * count + tile, d)
    return matrix
