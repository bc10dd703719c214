import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from ecgbench.metrics import count_matrix, patient_means, scores

LABELS = ("N", "S", "V")


def padded(matrix):
    return np.pad(matrix, (0, 1))


@given(st.integers(0, 10**6))
def test_metrics_are_scikit_learns(seed):
    truth, called = np.random.default_rng(seed).integers(3, size=(2, 80))
    ours = scores(count_matrix(truth, called, 3), LABELS)
    peer = metrics.precision_recall_fscore_support(truth, called)
    for kind, expected in zip(("ppv", "se", "f1", "support"), peer, strict=True):
        np.testing.assert_allclose([ours[f"{k}/{kind}"] for k in LABELS], expected)
    assert ours["kappa"] == pytest.approx(metrics.cohen_kappa_score(truth, called))
    assert ours["accuracy"] == pytest.approx(metrics.accuracy_score(truth, called))
    assert ours["macro_f1"] == pytest.approx(peer[2].mean())
    assert ours["S/specificity"] == pytest.approx(metrics.recall_score(truth != 1, called != 1))
    assert ours["S/hmean"] == pytest.approx(stats.hmean([ours["S/se"], 1 - ours["S/fpr"]]))


def test_mondejars_matrix_gives_mondejars_scores():
    matrix = [[42244, 1540, 99, 150], [427, 1601, 21, 1], [90, 75, 3051, 4], [256, 2, 82, 48]]
    ours = scores(padded(matrix), ["N", "S", "V", "F"])
    assert [round(float(ours[k]), 3) for k in ("accuracy", "kappa", "jk")] == [0.945, 0.755, 0.773]
    assert ours["V/ppv"] == 3051 / 3253
    assert ours["V/ppv_ec57"] == 3051 / (3253 - 82)


def test_undefined_ratios_are_nan():
    ours = scores(padded([[5, 0, 0], [2, 0, 0], [0, 0, 0]]), LABELS)
    assert np.isnan([ours["S/ppv"], ours["V/se"], ours["V/f1"], ours["jk"]]).all()
    assert ours["S/se"] == ours["S/f1"] == 0


def test_a_missed_beat_lowers_se_and_a_false_one_ppv():
    ours = scores(
        count_matrix(np.array([1, 1, 1, 3, 3, 3, -1]), np.array([1, 1, 3, 1, 1, 1, 1]), 3), LABELS
    )
    assert (ours["S/se"], ours["S/ppv"]) == (2 / 3, 2 / 5)


def test_patient_means_weigh_each_patient_the_same():
    large, small = (
        padded([[900, 0, 0], [0, 100, 0], [0, 0, 0]]),
        padded([[6, 2, 0], [2, 0, 0], [0, 0, 0]]),
    )
    without = padded([[9, 1, 0], [0, 0, 0], [0, 0, 0]])
    means = patient_means(np.array([large, small, without]), LABELS)
    assert (means["S/se"], means["S/f1"], means["S/ppv"]) == (0.5, 0.5, 1 / 3)
    assert means["accuracy"] == pytest.approx((1 + 0.6 + 0.9) / 3)
    assert np.isnan(means["V/f1"])
