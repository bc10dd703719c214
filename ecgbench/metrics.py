"""Compute the scores, nearly all from a confusion matrix. A new one goes into `scores`.

A count matrix is a confusion matrix with one more row and column. Rows are the truth. The last
row holds detections where there is no beat, and the last column holds beats that got no label.
"""

from collections.abc import Sequence

import numpy as np

from ecgbench.errors import unknown_value
from ecgbench.utils.arrays import Array

# ANSI/AAMI EC57 does not count these true classes as false positives of S and V.
_EXCUSED = {"S": ("Q",), "V": ("F", "Q")}
# The most that a patient's 2·TP + FP + FN may count in capped F1, which is about 50 beats.
F1_CAP = 100
WHOLE_RECORDING = 60  # the value of cost/delay for a method that reads more than 30 s ahead
MEAN_CAPPED = "mean_f1_capped"  # of S and of V, by which methods are ranked


def count_matrix(truth: Array, predicted: Array, n_classes: int) -> Array:
    """Count pairs of class indices, each (beats,), into a matrix (n_classes + 1, n_classes + 1).

    A beat whose truth is negative is not scored.
    """
    size = n_classes + 1
    cells = np.maximum(truth + 1, 0) * size + predicted
    return np.bincount(cells, minlength=(size + 1) * size).reshape(-1, size)[1:]


def scores(counts: Array, labels: Sequence[str]) -> dict[str, Array]:
    """Return each metric by its key, as a fraction. An undefined ratio is NaN.

    `counts` has the shape (..., classes + 1, classes + 1), and each metric has the shape (...).
    """
    counts = np.asarray(counts, float)
    actual, called = counts.sum(axis=-1), counts.sum(axis=-2)
    total = actual.sum(axis=-1)
    hits = np.einsum("...ii->...i", counts)[..., :-1]
    out: dict[str, Array] = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for k, label in enumerate(labels):
            hit, support = hits[..., k], actual[..., k]
            se, fpr = hit / support, (called[..., k] - hit) / (total - support)
            out |= {
                f"{label}/se": se,
                f"{label}/ppv": hit / called[..., k],
                f"{label}/f1": 2 * hit / (support + called[..., k]),
                f"{label}/fpr": fpr,
                f"{label}/specificity": 1 - fpr,
                f"{label}/hmean": 2 * se * (1 - fpr) / (se + 1 - fpr),
                f"{label}/support": support,
            }
            if label in _EXCUSED:
                excused = [labels.index(other) for other in _EXCUSED[label] if other in labels]
                out[f"{label}/ppv_ec57"] = hit / (called[..., k] - counts[..., excused, k].sum(-1))
        f1 = np.array([out[f"{label}/f1"] for label in labels])
        chance = (actual[..., :-1] * called[..., :-1]).sum(axis=-1) / total**2
        out["accuracy"] = hits.sum(axis=-1) / total
        out["macro_f1"] = np.nansum(f1, axis=0) / np.isfinite(f1).sum(axis=0)
        out["kappa"] = (out["accuracy"] - chance) / (1 - chance)
    if {"S", "V"} <= set(labels):
        out["j"] = out["S/se"] + out["S/ppv"] + out["V/se"] + out["V/ppv"]
        out["jk"] = out["kappa"] / 2 + out["j"] / 8
    return out


def squared_errors(truth: Array, probabilities: Array) -> Array:
    """Return each beat's term of the Brier score, from 0 to 2: the sum of its squared errors.

    `truth` has class indices, and `probabilities` has the shape (beats, classes). Beats that are of
    none of the classes, or that have no probabilities, are left out.
    """
    is_class = truth[:, None] == np.arange(probabilities.shape[1])
    errors = ((probabilities.astype(float) - is_class) ** 2).sum(axis=1)
    return errors[is_class.any(axis=1) & ~np.isnan(errors)]


def patient_f1(counts: Array) -> tuple[Array, Array]:
    """Return each patient's F1 of each class, and the weight that it has in capped F1.

    `counts` has the shape (..., patients, classes + 1, classes + 1), and both results have the
    shape (..., patients, classes). The weight is 2·TP + FP + FN, but at most `F1_CAP`. A patient
    who neither has the class nor is given it has a weight of 0, and an F1 of 0.
    """
    counts = np.asarray(counts, float)
    hits = np.einsum("...ii->...i", counts)[..., :-1]
    size = (counts.sum(axis=-1) + counts.sum(axis=-2))[..., :-1]
    f1 = np.divide(2 * hits, size, out=np.zeros_like(size), where=size > 0)
    return f1, np.minimum(size, F1_CAP)


def capped_f1(counts: Array) -> Array:
    """Return each class's F1 after scaling down the patients who have many beats of the class.

    `counts` is as for `patient_f1`, and the result has the shape (..., classes).
    """
    f1, weights = patient_f1(counts)
    with np.errstate(invalid="ignore"):
        return (f1 * weights).sum(axis=-2) / weights.sum(axis=-2)


def capped_metrics(counts: Array, labels: Sequence[str]) -> dict[str, Array]:
    """Return each class's capped F1 by its key, and `MEAN_CAPPED` if S and V are classes.

    `counts` is as for `patient_f1`, and each metric has the shape (...). As in macro F1, a class
    that is neither present nor predicted is left out of the mean.
    """
    by_class = capped_f1(counts)
    out = {f"{label}/f1_capped": by_class[..., k] for k, label in enumerate(labels)}
    if {"S", "V"} <= set(labels):
        both = np.array([out["S/f1_capped"], out["V/f1_capped"]])
        with np.errstate(invalid="ignore"):
            out[MEAN_CAPPED] = np.nansum(both, axis=0) / np.isfinite(both).sum(axis=0)
    return out


def cohort_scores(counts: Array, labels: Sequence[str]) -> dict[str, Array]:
    """Return the capped and the pooled metrics of counts by patient, as for `patient_f1`."""
    return capped_metrics(counts, labels) | scores(counts.sum(axis=-3), labels)


def check_objective(key: str, metric: str, labels: Sequence[str]) -> None:
    """Refuse a metric that these classes lack, or of which more is not better."""
    names = cohort_scores(np.ones((1, len(labels) + 1, len(labels) + 1)), labels)
    valid = [name for name in names if not name.endswith(("/fpr", "/support"))]
    if metric not in valid:
        raise unknown_value(key, metric, valid)


def patient_means(counts: Array, labels: Sequence[str]) -> dict[str, float]:
    """Return scores in which each patient weighs the same. `counts` has a matrix per patient.

    Se and F1 are averaged over the patients who have the class, and +P over those given it.
    """
    each, means = scores(counts, labels), {}
    for label in labels:
        has_class = each[f"{label}/support"] > 0
        means[f"{label}/se"] = mean_and_sd(each[f"{label}/se"])[0]
        means[f"{label}/ppv"] = mean_and_sd(each[f"{label}/ppv"])[0]
        means[f"{label}/f1"] = mean_and_sd(each[f"{label}/f1"][has_class])[0]
    means["accuracy"] = mean_and_sd(each["accuracy"])[0]
    means["macro_f1"] = mean_and_sd(np.array([means[f"{label}/f1"] for label in labels]))[0]
    return means


def classes_behind(metric: str, labels: Sequence[str]) -> list[str]:
    """Return the classes on which a metric depends heavily. "all" stands for all beats."""
    if "/" in metric:
        return [metric.split("/")[0]]
    return {"macro_f1": list(labels), "j": ["S", "V"], "jk": ["S", "V"]}.get(metric, ["all"])


def mean_and_sd(values: Array) -> tuple[float, float]:
    """Return the mean and the sample SD of the values that are not NaN."""
    values = values[~np.isnan(values)]
    mean = values.mean() if len(values) else np.nan
    return float(mean), float(values.std(ddof=1) if len(values) > 1 else np.nan)
