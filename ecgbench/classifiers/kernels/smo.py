"""The dual of a two-class SVM, solved to LIBSVM's stopping rule.

With β = yα: maximise y·β - β·Kβ/2 for low ≤ β ≤ high and Σβ = 0. The gradient is g = y - Kβ.
The solution is reached when no g that may rise exceeds, by `tol`, a g that may fall.

Each step takes the worst violators, solves that block by second-order SMO (Fan, Chen and Lin,
JMLR 6, 2005), and updates the whole gradient in one pass.
"""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ecgbench.classifiers.kernels.lanes import compile_kernel, to_tiles
from ecgbench.classifiers.kernels.rbf import kernel_matrix, kernel_sums
from ecgbench.utils.arrays import Array

_BLOCK = 896
_MOST_STEPS = 100_000


def solve(points: Array, signs: Array, bounds: Array, tol: float) -> tuple[Array, float]:
    """β and the intercept, for embedded `points` with labels ±1 and 0 ≤ α ≤ `bounds`."""
    low, high = np.minimum(signs * bounds, 0), np.maximum(signs * bounds, 0)
    beta, gradient = np.zeros(len(signs)), signs.astype(float)
    if not _optimise(points, beta, gradient, low, high, tol):
        message = "The SVM solver stopped early. Scale the data, or lower C."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    free = (beta > low) & (beta < high)
    if free.any():
        return beta, gradient[free].mean()
    return beta, (gradient[beta < high].max() + gradient[beta > low].min()) / 2


def _optimise(
    points: Array, beta: Array, gradient: Array, low: Array, high: Array, tol: float
) -> bool:
    """Improve `beta` and its `gradient` in place, and tell whether they reached `tol`."""
    tiles = to_tiles(points)
    block = np.empty(0, np.int64)
    for _ in range(_MOST_STEPS):
        gap, rising, falling, active = _violators(beta, gradient, low, high)
        if gap < tol:
            return True
        shrink = _BLOCK < len(active) < len(beta) / 2
        if shrink:  # most points are settled for now: leave their gradient until later
            block = active
        else:
            kept = block[(beta[block] > low[block]) & (beta[block] < high[block])]
            kept = kept[:: len(kept) // (_BLOCK // 3) + 1]  # at most a third of the block
            block = _choose(gradient, rising, falling, kept)
        part, slope = beta[block], gradient[block]
        limits = low[block], high[block], max(tol, gap / 10)
        if not shrink:
            _smo(kernel_matrix(points[block]), part, slope, *limits)
        elif not _optimise(points[block], part, slope, *limits):
            return False
        change = part - beta[block]
        beta[block] = part
        moved = points[block[change != 0]], change[change != 0, None]
        if shrink:
            rest = np.delete(np.arange(len(beta)), block)
            gradient[rest] -= kernel_sums(to_tiles(points[rest]), *moved)[0, : len(rest)]
            gradient[block] = slope
        else:
            gradient -= kernel_sums(tiles, *moved)[0, : len(beta)]
    return False


def _choose(gradient: Array, rising: Array, falling: Array, kept: Array) -> Array:
    """The worst violators on each side, with some free points of the last block."""
    room = _BLOCK - len(kept)
    sides = []
    for side, other, sign in ((rising, falling, -1), (falling, rising, 1)):
        count = max(room // 2, room - len(other))
        if len(side) > count:
            side = side[np.argpartition(sign * gradient[side], count)[:count]]
        sides.append(side)
    return np.unique(np.concatenate([kept, *sides]))


@compile_kernel
def _violators(beta: Array, gradient: Array, low: Array, high: Array) -> tuple:
    """The gap, and the points in a violating pair: rising ones, falling ones, and all."""
    top, bottom = -np.inf, np.inf
    for i in range(len(beta)):
        top = max(top, gradient[i] if beta[i] < high[i] else -np.inf)
        bottom = min(bottom, gradient[i] if beta[i] > low[i] else np.inf)
    lists = np.empty((3, len(beta) + 1), np.int64)
    rising = falling = either = 0
    for i in range(len(beta)):
        lists[0, rising] = lists[1, falling] = lists[2, either] = i
        rises = (beta[i] < high[i]) & (gradient[i] > bottom)
        falls = (beta[i] > low[i]) & (gradient[i] < top)
        rising += rises
        falling += falls
        either += rises | falls
    return top - bottom, lists[0, :rising], lists[1, :falling], lists[2, :either]


@compile_kernel
def _smo(kernel: Array, beta: Array, gradient: Array, low: Array, high: Array, tol: float) -> None:
    count = len(beta)
    diagonal = np.array([np.float64(kernel[k, k]) for k in range(count)])
    gains = np.empty(count)
    for _ in range(100 * count):
        i, top, bottom = 0, -np.inf, np.inf
        for k in range(count):
            rising = gradient[k] if beta[k] < high[k] else -np.inf
            if rising > top:
                i, top = k, rising
            bottom = min(bottom, gradient[k] if beta[k] > low[k] else np.inf)
        if top - bottom < tol:
            return
        row, own = kernel[i], diagonal[i]
        for k in range(count):
            slope = max(top - gradient[k], 0.0) if beta[k] > low[k] else 0.0
            gains[k] = slope * slope / max(own + diagonal[k] - 2 * row[k], 1e-12)
        j, best = 0, -1.0
        for k in range(count):
            if gains[k] > best:
                j, best = k, gains[k]
        up, down = high[i] - beta[i], beta[j] - low[j]
        step = min((top - gradient[j]) / max(own + diagonal[j] - 2 * row[j], 1e-12), up, down)
        beta[i] = high[i] if step == up else beta[i] + step
        beta[j] = low[j] if step == down else beta[j] - step
        other = kernel[j]
        for k in range(count):
            gradient[k] -= step * (np.float64(row[k]) - np.float64(other[k]))
