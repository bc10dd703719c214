"""Uncertainty over patients. A patient's beats are not independent, so they move together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgbench.arrays import Array
from ecgbench.evaluation.metrics import scores

RESAMPLES = 2000
PERMUTATIONS = 20_000


@dataclass(frozen=True)
class Difference:
    """One metric of two runs, the 95% interval of `second - first`, and a two-sided p."""

    first: float
    second: float
    low: float
    high: float
    p: float


def per_patient(counts: Array, patients: Sequence[str]) -> Array:
    """Counts (repeat, record, …) as (patient, …), averaged over repeats."""
    unique, codes = np.unique(patients, return_inverse=True)
    total = np.zeros((len(unique), *counts.shape[2:]))
    np.add.at(total, codes, counts.mean(axis=0))
    return total


def intervals(counts: Array, labels: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Each metric's 95% percentile interval, from a bootstrap over the patients in `counts`."""
    resampled = scores(np.tensordot(_draws(len(counts)), counts, 1), labels)
    return {name: _interval(values, len(counts)) for name, values in resampled.items()}


def differences(first: Array, second: Array, labels: Sequence[str]) -> dict[str, Difference]:
    """Compare two runs' counts for the same patients.

    The interval resamples patients in pairs. The test swaps the two runs within patients, in all
    possible ways when there are few enough.
    """
    patients = len(first)
    exact = 2**patients <= PERMUTATIONS
    if exact:
        swaps = np.arange(2**patients)[:, None] >> np.arange(patients) & 1
    else:
        swaps = np.random.default_rng(0).integers(2, size=(PERMUTATIONS, patients))
        swaps[0] = 0  # the observed arrangement counts as one
    moved = np.tensordot(swaps, second - first, 1)
    a, b = scores(first.sum(0) + moved, labels), scores(second.sum(0) - moved, labels)
    boot_a, boot_b = (scores(np.tensordot(_draws(patients), c, 1), labels) for c in (first, second))
    out = {}
    for name in a:
        gaps = np.abs(b[name] - a[name])
        # An arrangement where the metric is undefined counts against significance.
        p = np.nan if np.isnan(gaps[0]) else 1 - np.mean(gaps < gaps[0] - 1e-12)
        low, high = _interval(boot_b[name] - boot_a[name], patients)
        out[name] = Difference(float(a[name][0]), float(b[name][0]), low, high, float(p))
    return out


def holm(p: Sequence[float]) -> Array:
    """Holm's correction of a family of p values. NaN stays NaN and is not counted."""
    values = np.array(p, float)
    order = np.argsort(values)[: np.isfinite(values).sum()]
    values[order] = np.maximum.accumulate(values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return values


def _draws(patients: int) -> Array:
    """How often each patient is in each resample: the same in every run, whatever its seed."""
    picks = np.random.default_rng(0).integers(patients, size=(RESAMPLES, patients))
    picks += patients * np.arange(RESAMPLES)[:, None]
    return np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape).astype(float)


def _interval(values: Array, patients: int) -> tuple[float, float]:
    values = np.sort(values[~np.isnan(values)])
    if patients < 2 or not len(values):
        return np.nan, np.nan
    tail = int(0.025 * len(values))
    return float(values[tail]), float(values[-1 - tail])
