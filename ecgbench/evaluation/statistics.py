"""The jackknife over patients and over trainings, and the uncertainty of pooled scores.

A patient's beats are not independent, so they move together. Ectopic beats crowd into a few
patients, and a cohort may well lack the one who would change a pooled score most. Resampling
cannot see that patient, so a margin has two parts, added in quadrature:

- the jackknife's standard error, times Student's t for the *effective* number of patients;
- how far one more patient could move the score.

`benchmarks/scores/calibration.py` measures the outcome, and the constants here were chosen with it.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, stdtr, stdtrit

from ecgbench.evaluation.trainings import Trainings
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


class Spread(NamedTuple):
    """The variance of a score, and the degrees of freedom with which it has been estimated."""

    variance: float
    freedom: float

    @property
    def error(self) -> float:
        """The standard error."""
        return float(np.sqrt(self.variance))

    @property
    def margin(self) -> float:
        """Half the width of a 95% interval, by Student's t."""
        return self.error * stdtrit(self.freedom, 0.975)

    def p_value(self, gap: float) -> float:
        """Return the two-sided p of a gap of this size, if there is truly none."""
        return float(2 * stdtr(self.freedom, -abs(gap) / max(self.error, 1e-12)))


def jackknife(left_out: Array, freedom: float | None = None) -> Spread:
    """Return a score's spread, given its values without each patient or training in turn.

    The variance is infinite if one of them is undefined. `freedom` is by default their number less
    one.
    """
    others = len(left_out) - 1
    variance = np.inf if np.isnan(left_out).any() else others * left_out.var()
    return Spread(float(variance), others if freedom is None else freedom)


def combine(*parts: Spread) -> Spread:
    """Add up independent variances, with Welch and Satterthwaite's degrees of freedom."""
    total = sum(part.variance for part in parts)
    if len(parts) == 1 or not 0 < total < np.inf:
        return Spread(total, parts[0].freedom)
    return Spread(total, 1 / sum((part.variance / total) ** 2 / part.freedom for part in parts))


def without_each_training(first: Trainings, second: Trainings) -> list[tuple[Array, Array]]:
    """Return both runs' mean counts with each training left out, for the jackknife of their gap.

    If the runs have the same trainings, both lose the same one, and the list has one item. If not,
    it has an item for each run that has several, in which the other run stays whole.
    """
    if first.pairs_with(second) and len(first) > 1:
        return [(first.mean_without_each(), second.mean_without_each())]
    pairs = []
    if len(first) > 1:
        pairs.append((first.mean_without_each(), second.mean()[None]))
    if len(second) > 1:
        pairs.append((first.mean()[None], second.mean_without_each()))
    return pairs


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


def intervals(trainings: Trainings, labels: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Return each pooled metric's 95% interval, given the trainings' counts by patient."""
    counts = trainings.mean()
    total, by_class = counts.sum(axis=0), evidence(counts, labels)
    without_each_patient = scores(total - counts, labels)
    with_one_more = scores(_totals_with_unseen_patient(counts), labels)
    retrained = []
    if len(trainings) > 1:
        retrained.append(scores(trainings.mean_without_each().sum(axis=1), labels))

    bounds = {}
    for name, value in scores(total, labels).items():
        if name.endswith("/support"):
            continue
        if len(counts) < 2 or np.isnan(value):
            bounds[name] = np.nan, np.nan
            continue
        # On the logit scale, the interval cannot leave the metric's range.
        scale, freedom = _Range.of(name), _freedom(evidence_for(name, by_class))
        centre = scale.to_logit(value)
        over_patients = jackknife(scale.to_logit(without_each_patient[name]), freedom)
        over_trainings = [jackknife(scale.to_logit(own[name])) for own in retrained]
        shifts = _shifts(centre, scale.to_logit(with_one_more[name]))
        ends = _ends(centre, combine(over_patients, *over_trainings), shifts)
        low, high = scale.from_logit(ends).tolist()
        bounds[name] = low, high
    return bounds


def differences(
    first: Trainings, second: Trainings, labels: Sequence[str]
) -> dict[str, Difference]:
    """Compare two runs' pooled scores, given their trainings' counts for the same patients.

    The interval excludes 0 exactly where p is below 0.05.
    """
    counts_a, counts_b = first.mean(), second.mean()
    total_a, total_b = counts_a.sum(axis=0), counts_b.sum(axis=0)
    scores_a, scores_b = scores(total_a, labels), scores(total_b, labels)
    without_each_patient = _gaps(total_a - counts_a, total_b - counts_b, labels)
    retrained = [
        _gaps(own_a.sum(axis=1), own_b.sum(axis=1), labels)
        for own_a, own_b in without_each_training(first, second)
    ]
    extended = np.array(list(_both_with_unseen_patient(counts_a, counts_b)))
    with_one_more = _gaps(extended[:, 0], extended[:, 1], labels)
    by_class = evidence((counts_a + counts_b) / 2, labels)

    found = {}
    for name in scores_a:
        if name.endswith("/support"):
            continue
        a, b, basis = float(scores_a[name]), float(scores_b[name]), evidence_for(name, by_class)
        over_patients = jackknife(without_each_patient[name], _freedom(basis))
        spread = combine(over_patients, *(jackknife(own[name]) for own in retrained))
        shifts = _shifts(b - a, with_one_more[name])
        widest = _Range.of(name).most - _Range.of(name).least
        low, high = _ends(b - a, spread, shifts).clip(-widest, widest).tolist()
        p = np.nan if basis.too_few else _p_value(b - a, spread, shifts)
        found[name] = Difference(a, b, low, high, p, basis)
    return found


def _gaps(first: Array, second: Array, labels: Sequence[str]) -> dict[str, Array]:
    """Return for each metric the second counts' scores less the first's."""
    first_scores, second_scores = scores(first, labels), scores(second, labels)
    return {name: second_scores[name] - first_scores[name] for name in first_scores}


def _ends(centre: float | Array, spread: Spread, shifts: Array) -> Array:
    """Return the two ends of a 95% interval, whose margins join Student's and the `shifts`."""
    return centre + np.hypot(spread.margin, shifts) * [-1, 1]


def _p_value(gap: float, spread: Spread, shifts: Array) -> float:
    """Test the part of a gap that one more patient could not undo."""
    if np.isnan(gap):
        return np.nan
    towards_zero = shifts[0] if gap > 0 else shifts[1]
    return spread.p_value(np.sqrt(max(gap**2 - towards_zero**2, 0)))


def holm(p: Sequence[float]) -> Array:
    """Apply Holm's correction to a family of p values. NaN stays NaN, and is not counted."""
    values = np.array(p, float)
    order = np.argsort(values)[: np.isfinite(values).sum()]
    values[order] = np.maximum.accumulate(values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return values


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
