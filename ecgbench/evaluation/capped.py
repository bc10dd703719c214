"""The interval of capped F1, and its paired test.

No patient dominates this score, so the textbook jackknife is enough (Efron and Tibshirani 1993).
Its variance is that over the patients, plus that over the trainings if there are several. All
`Trainings` here have their counts by patient.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from ecgbench.evaluation.statistics import (
    Difference,
    Evidence,
    Spread,
    combine,
    effective_patients,
    jackknife,
    without_each_training,
)
from ecgbench.evaluation.trainings import Trainings
from ecgbench.metrics import capped_f1, patient_f1
from ecgbench.utils.arrays import Array

ENOUGH_PATIENTS = 40  # with fewer, the test finds too many differences where there are none


def capped_intervals(trainings: Trainings, labels: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Return the 95% interval of each class's capped F1, which is made on the logit scale.

    It is NaN for a score of 0 or 1, and for one that rests on a single patient.
    """
    counts = trainings.mean()
    left_out = [_without_each_patient(counts)]
    if len(trainings) > 1:
        left_out.append(capped_f1(trainings.mean_without_each()))
    bounds = {}
    for k, (label, score) in enumerate(zip(labels, capped_f1(counts), strict=True)):
        spread, low, high = _spread(left_out, k), np.nan, np.nan
        if 0 < score < 1 and np.isfinite(spread.variance):
            margin = spread.margin / (score * (1 - score))
            low, high = expit(logit(score) + np.array([-margin, margin])).tolist()
        bounds[f"{label}/f1_capped"] = low, high
    return bounds


def capped_differences(
    first: Trainings, second: Trainings, labels: Sequence[str]
) -> dict[str, Difference]:
    """Compare two runs' capped F1 of each class, in pairs over the same patients."""
    counts_a, counts_b = first.mean(), second.mean()
    a, b = capped_f1(counts_a), capped_f1(counts_b)
    gaps_left_out = [_without_each_patient(counts_b) - _without_each_patient(counts_a)]
    for own_a, own_b in without_each_training(first, second):
        gaps_left_out.append(capped_f1(own_b) - capped_f1(own_a))
    weights = patient_f1(counts_a)[1] + patient_f1(counts_b)[1]

    found = {}
    for k, label in enumerate(labels):
        gap, spread = b[k] - a[k], _spread(gaps_left_out, k)
        low, high, p = np.nan, np.nan, np.nan
        if np.isfinite(spread.variance):
            low, high = max(gap - spread.margin, -1.0), min(gap + spread.margin, 1.0)
            p = spread.p_value(gap)
        evidence = Evidence(effective_patients(weights[:, k]), too_few=bool(np.isnan(p)))
        numbers = float(a[k]), float(b[k]), float(low), float(high), float(p)
        found[f"{label}/f1_capped"] = Difference(*numbers, evidence)
    return found


def _spread(left_out: Sequence[Array], k: int) -> Spread:
    """Combine the jackknives of class `k`. Each array is (patients or trainings, classes)."""
    return combine(*(jackknife(values[:, k]) for values in left_out))


def _without_each_patient(counts: Array) -> Array:
    """Return capped F1 without each patient in turn, with the shape (patients, classes)."""
    f1, weights = patient_f1(counts)
    weighted, others_weight = f1 * weights, weights.sum(axis=0) - weights
    scores = np.full_like(f1, np.nan)
    return np.divide(
        weighted.sum(axis=0) - weighted, others_weight, scores, where=others_weight > 0
    )
