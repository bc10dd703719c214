"""The interval of capped F1, and its paired test. Both come from the jackknife over patients.

No patient dominates this score, so the textbook jackknife is enough (Efron and Tibshirani 1993).
All counts have the shape (patients, classes + 1, classes + 1).
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit, stdtr, stdtrit

from ecgbench.evaluation.statistics import Difference, Evidence, effective_patients, jackknife_error
from ecgbench.metrics import capped_f1, patient_f1
from ecgbench.utils.arrays import Array

ENOUGH_PATIENTS = 40  # with fewer, the test finds too many differences where there are none


def capped_intervals(counts: Array, labels: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Return the 95% interval of each class's capped F1, which is made on the logit scale.

    It is NaN for a score of 0 or 1, and for one that rests on a single patient.
    """
    bounds = {}
    for label, score, others in zip(labels, capped_f1(counts), _left_out(counts).T, strict=True):
        error, low, high = jackknife_error(others), np.nan, np.nan
        if 0 < score < 1 and np.isfinite(error):
            margin = stdtrit(len(counts) - 1, 0.975) * error / (score * (1 - score))
            low, high = expit(logit(score) + np.array([-margin, margin])).tolist()
        bounds[f"{label}/f1_capped"] = low, high
    return bounds


def capped_differences(first: Array, second: Array, labels: Sequence[str]) -> dict[str, Difference]:
    """Compare two runs' capped F1 of each class, in pairs over the same patients."""
    a, b, freedom = capped_f1(first), capped_f1(second), len(first) - 1
    gaps_left_out = _left_out(second) - _left_out(first)
    weights = patient_f1(first)[1] + patient_f1(second)[1]
    found = {}
    for k, label in enumerate(labels):
        gap, error = b[k] - a[k], jackknife_error(gaps_left_out[:, k])
        low, high, p = np.nan, np.nan, np.nan
        if np.isfinite(error):
            margin = stdtrit(freedom, 0.975) * error
            low, high = max(gap - margin, -1.0), min(gap + margin, 1.0)
            p = 2 * stdtr(freedom, -abs(gap) / max(error, 1e-12))
        evidence = Evidence(effective_patients(weights[:, k]), too_few=bool(np.isnan(p)))
        numbers = float(a[k]), float(b[k]), float(low), float(high), float(p)
        found[f"{label}/f1_capped"] = Difference(*numbers, evidence)
    return found


def _left_out(counts: Array) -> Array:
    """Return capped F1 without each patient in turn, with the shape (patients, classes)."""
    f1, weights = patient_f1(counts)
    weighted, others_weight = f1 * weights, weights.sum(axis=0) - weights
    scores = np.full_like(f1, np.nan)
    return np.divide(
        weighted.sum(axis=0) - weighted, others_weight, scores, where=others_weight > 0
    )
