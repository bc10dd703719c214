"""Uncertainty of pooled scores. A patient's beats are not independent, so they move together.

Ectopic beats crowd into a few patients, and a cohort may well lack the one who would change a
score most. Resampling cannot see that patient, so a margin has two parts, added in quadrature:

- the jackknife's standard error over patients, times Student's t for the *effective* number of
  patients;
- how far one more patient could move the score.

`benchmarks/scores/calibration.py` measures the outcome, and the constants here were chosen with it.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, stdtr, stdtrit

from ecgbench.metrics import classes_behind, scores
from ecgbench.utils.arrays import Array

FEWEST_PATIENTS = 5
_UNSEEN_BEATS = 2  # times the most beats of a class that a patient in the cohort has
_UNSEEN_DISAGREEMENT = 5  # times the most beats on which two runs differ in one patient
_RANGES = {"kappa": (-1.0, 1.0), "j": (0.0, 4.0), "jk": (-0.5, 1.0)}
_EDGE = 1e-3  # keeps the logit of a perfect score finite


@dataclass(frozen=True)
class Evidence:
    """How many patients a score rests on, and whether that is too few to trust its interval."""

    effective_patients: float
    too_few: bool


@dataclass(frozen=True)
class Difference:
    """One metric of two runs, and the 95% interval of `second - first`.

    `p` is two-sided, and NaN where the patients are too few for a verdict.
    """

    first: float
    second: float
    low: float
    high: float
    p: float
    evidence: Evidence


def per_patient(counts: Array, patients: Sequence[str]) -> Array:
    """Turn counts (repeats, records, ...) into (patients, ...), averaged over the repeats."""
    unique, codes = np.unique(patients, return_inverse=True)
    total = np.zeros((len(unique), *counts.shape[2:]))
    np.add.at(total, codes, counts.mean(axis=0))
    return total


def effective_patients(sizes: Array) -> float:
    """Return Kish's effective number of patients, (Σn)² / Σn², given each patient's size n."""
    return float(sizes.sum() ** 2 / (sizes**2).sum()) if sizes.any() else 0.0


def evidence(counts: Array, labels: Sequence[str]) -> dict[str, Evidence]:
    """Say how many patients each class rests on, and under "all" the same for all beats.

    The effective number follows from each patient's beats of the class. It is too small below
    five. It also is when the class is uneven (under half of the patients) and so rare that one
    patient's beats outnumber it, as an unseen patient could then hold most of it.
    """
    beats = counts[:, :-1].sum(axis=2)
    everything = beats.sum(axis=1)
    found = {}
    for name, sizes in zip([*labels, "all"], [*beats.T, everything], strict=True):
        effective = effective_patients(sizes)
        could_be_outweighed = effective < len(counts) / 2 and sizes.sum() < everything.mean()
        found[name] = Evidence(effective, bool(effective < FEWEST_PATIENTS or could_be_outweighed))
    return found


def evidence_for(metric: str, by_class: dict[str, Evidence]) -> Evidence:
    """Return the weakest evidence among the classes that a metric depends on."""
    present = [label for label, found in by_class.items() if found.effective_patients]
    behind = [by_class[label] for label in classes_behind(metric, present) if label in by_class]
    weakest = min((found.effective_patients for found in behind), default=0.0)
    return Evidence(weakest, not behind or any(found.too_few for found in behind))


def intervals(counts: Array, labels: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Return each metric's 95% interval, which is made on the logit scale.

    `counts` has the shape (patients, classes + 1, classes + 1).
    """
    total, by_class = counts.sum(axis=0), evidence(counts, labels)
    sizes = _unseen_beats(counts)
    cells = itertools.product(range(len(labels)), repeat=2)
    pooled, left_out = scores(total, labels), scores(total - counts, labels)
    extended = scores(np.array([_plus(total, i, j, sizes[i]) for i, j in cells]), labels)
    bounds = {}
    for name, value in pooled.items():
        if name.endswith("/support"):
            continue
        if len(counts) < 2 or np.isnan(value):
            bounds[name] = np.nan, np.nan
            continue
        least, most = _RANGES.get(name, (0.0, 1.0))
        floor, span = least - _EDGE, most - least + 2 * _EDGE
        centre, others, reach = (
            logit((part - floor) / span) for part in (value, left_out[name], extended[name])
        )
        margin = jackknife_error(others) * stdtrit(_freedom(evidence_for(name, by_class)), 0.975)
        ends = centre + np.hypot(margin, _shifts(centre, reach)) * [-1, 1]
        low, high = (floor + span * expit(ends)).clip(least, most).tolist()
        bounds[name] = low, high
    return bounds


def differences(first: Array, second: Array, labels: Sequence[str]) -> dict[str, Difference]:
    """Compare two runs' counts for the same patients, in pairs.

    The interval excludes 0 exactly where p is below 0.05.
    """
    by_class = evidence((first + second) / 2, labels)
    a, b = (scores(counts.sum(axis=0), labels) for counts in (first, second))
    left_a, left_b = (scores(counts.sum(axis=0) - counts, labels) for counts in (first, second))
    more = np.array(list(_with_unseen_patient(first, second)))
    more_a, more_b = scores(more[:, 0], labels), scores(more[:, 1], labels)
    found = {}
    for name in (name for name in a if not name.endswith("/support")):
        gap, basis = float(b[name] - a[name]), evidence_for(name, by_class)
        error, freedom = jackknife_error(left_b[name] - left_a[name]), _freedom(basis)
        shifts = _shifts(gap, more_b[name] - more_a[name])
        least, most = _RANGES.get(name, (0.0, 1.0))
        ends = gap + np.hypot(error * stdtrit(freedom, 0.975), shifts) * [-1, 1]
        low, high = ends.clip(least - most, most - least).tolist()
        towards_zero = shifts[0] if gap > 0 else shifts[1]
        beyond = np.sqrt(max(gap**2 - towards_zero**2, 0))
        p = np.nan
        if not (basis.too_few or np.isnan(gap)):
            p = 2 * stdtr(freedom, -beyond / max(error, 1e-12))
        found[name] = Difference(float(a[name]), float(b[name]), low, high, float(p), basis)
    return found


def holm(p: Sequence[float]) -> Array:
    """Apply Holm's correction to a family of p values. NaN stays NaN, and is not counted."""
    values = np.array(p, float)
    order = np.argsort(values)[: np.isfinite(values).sum()]
    values[order] = np.maximum.accumulate(values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return values


def jackknife_error(left_out: Array) -> float:
    """Return the jackknife's SE. It is infinite if the score is undefined without a patient."""
    if np.isnan(left_out).any():
        return np.inf
    return float(np.sqrt((len(left_out) - 1) * left_out.var()))


def _freedom(basis: Evidence) -> float:
    return max(basis.effective_patients - 1, 1)


def _shifts(centre: float, reached: Array) -> Array:
    """Return how far below and how far above `centre` the values reach."""
    moves = np.nan_to_num(reached - centre)
    return np.array([-moves.min(initial=0), moves.max(initial=0)])


def _unseen_beats(counts: Array) -> Array:
    """Return how many beats of each class one more patient may have, at most a patient's mean."""
    beats = counts[:, :-1].sum(axis=2)
    return np.minimum(_UNSEEN_BEATS * beats.max(axis=0), beats.sum(axis=1).mean())


def _with_unseen_patient(first: Array, second: Array) -> Iterator[tuple[Array, Array]]:
    """Yield both runs' totals, for each way in which one more patient could favour one."""
    sizes, apart = _unseen_beats(first), np.abs(first - second).max(axis=0)
    disagreement = _UNSEEN_DISAGREEMENT * np.maximum(apart.max(axis=0), apart.max(axis=1))
    a, b = first.sum(axis=0), second.sum(axis=0)
    for truth, wrong in itertools.permutations(range(len(sizes)), 2):
        beats = min(sizes[truth], disagreement[truth], disagreement[wrong])
        yield _plus(a, truth, truth, beats), _plus(b, truth, wrong, beats)
        yield _plus(a, truth, wrong, beats), _plus(b, truth, truth, beats)


def _plus(total: Array, truth: int, predicted: int, beats: float) -> Array:
    extended = total.astype(float)
    extended[truth, predicted] += beats
    return extended
