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
from typing import NamedTuple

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


class _Range(NamedTuple):
    """The least and the most that a metric can be."""

    least: float
    most: float

    @classmethod
    def of(cls, metric: str) -> "_Range":
        return cls(*_RANGES.get(metric, (0.0, 1.0)))

    def to_logit(self, values: Array) -> Array:
        return logit((values - (self.least - _EDGE)) / (self.most - self.least + 2 * _EDGE))

    def from_logit(self, logits: Array) -> Array:
        values = self.least - _EDGE + (self.most - self.least + 2 * _EDGE) * expit(logits)
        return values.clip(self.least, self.most)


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
    """Return each metric's 95% interval.

    `counts` has the shape (patients, classes + 1, classes + 1).
    """
    total, by_class = counts.sum(axis=0), evidence(counts, labels)
    without_each_patient = scores(total - counts, labels)
    with_one_more = scores(_totals_with_unseen_patient(counts), labels)
    bounds = {}
    for name, value in scores(total, labels).items():
        if name.endswith("/support"):
            continue
        if len(counts) < 2 or np.isnan(value):
            bounds[name] = np.nan, np.nan
            continue
        # On the logit scale, the interval cannot leave the metric's range.
        scale = _Range.of(name)
        centre = scale.to_logit(value)
        error = jackknife_error(scale.to_logit(without_each_patient[name]))
        shifts = _shifts(centre, scale.to_logit(with_one_more[name]))
        ends = _ends(centre, error, _freedom(evidence_for(name, by_class)), shifts)
        low, high = scale.from_logit(ends).tolist()
        bounds[name] = low, high
    return bounds


def differences(first: Array, second: Array, labels: Sequence[str]) -> dict[str, Difference]:
    """Compare two runs' counts for the same patients, in pairs.

    The interval excludes 0 exactly where p is below 0.05.
    """
    first_total, second_total = first.sum(axis=0), second.sum(axis=0)
    first_scores, second_scores = scores(first_total, labels), scores(second_total, labels)
    without_each_patient = _gaps(first_total - first, second_total - second, labels)
    extended = np.array(list(_both_with_unseen_patient(first, second)))
    with_one_more = _gaps(extended[:, 0], extended[:, 1], labels)
    by_class = evidence((first + second) / 2, labels)

    found = {}
    for name in first_scores:
        if name.endswith("/support"):
            continue
        a, b = float(first_scores[name]), float(second_scores[name])
        basis = evidence_for(name, by_class)
        error, freedom = jackknife_error(without_each_patient[name]), _freedom(basis)
        shifts = _shifts(b - a, with_one_more[name])
        widest = _Range.of(name).most - _Range.of(name).least
        low, high = _ends(b - a, error, freedom, shifts).clip(-widest, widest).tolist()
        p = np.nan if basis.too_few else _p_value(b - a, error, freedom, shifts)
        found[name] = Difference(a, b, low, high, p, basis)
    return found


def _gaps(first: Array, second: Array, labels: Sequence[str]) -> dict[str, Array]:
    """Return for each metric the second counts' scores less the first's."""
    first_scores, second_scores = scores(first, labels), scores(second, labels)
    return {name: second_scores[name] - first_scores[name] for name in first_scores}


def _ends(centre: float | Array, error: float, freedom: float, shifts: Array) -> Array:
    """Return the two ends of a 95% interval, whose margins join Student's and the `shifts`."""
    margins = np.hypot(error * stdtrit(freedom, 0.975), shifts)
    return centre + margins * [-1, 1]


def _p_value(gap: float, error: float, freedom: float, shifts: Array) -> float:
    """Test the part of a gap that one more patient could not undo, on two sides."""
    if np.isnan(gap):
        return np.nan
    towards_zero = shifts[0] if gap > 0 else shifts[1]
    remaining = np.sqrt(max(gap**2 - towards_zero**2, 0))
    return float(2 * stdtr(freedom, -remaining / max(error, 1e-12)))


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


def _shifts(centre: float | Array, reached: Array) -> Array:
    """Return how far below and how far above `centre` the values reach."""
    moves = np.nan_to_num(reached - centre)
    return np.array([-moves.min(initial=0), moves.max(initial=0)])


def _unseen_beats(counts: Array) -> Array:
    """Return how many beats of each class one more patient may have, at most a patient's mean."""
    beats = counts[:, :-1].sum(axis=2)
    return np.minimum(_UNSEEN_BEATS * beats.max(axis=0), beats.sum(axis=1).mean())


def _totals_with_unseen_patient(counts: Array) -> Array:
    """Return the total count matrix for each cell that one more patient's beats could fall in."""
    total, sizes = counts.sum(axis=0), _unseen_beats(counts)
    cells = itertools.product(range(len(sizes)), repeat=2)
    return np.array([_plus(total, truth, predicted, sizes[truth]) for truth, predicted in cells])


def _both_with_unseen_patient(first: Array, second: Array) -> Iterator[tuple[Array, Array]]:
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
