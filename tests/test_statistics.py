import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from ecgbench.evaluation.metrics import scores, tally
from ecgbench.evaluation.statistics import differences, holm, intervals, per_patient

LABELS = ("N", "S", "V")


def padded(matrix):
    return np.pad(matrix, (0, 1))


def patients(count, seed, skill=8):
    rng = np.random.default_rng(seed)
    return np.array(
        [padded(rng.integers(1, 30, (3, 3)) * (1 + skill * np.eye(3))) for _ in range(count)]
    )


@given(st.integers(0, 10**6))
def test_metrics_are_scikit_learns(seed):
    truth, called = np.random.default_rng(seed).integers(3, size=(2, 80))
    ours = scores(tally(truth, called, 3), LABELS)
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
        tally(np.array([1, 1, 1, 3, 3, 3, -1]), np.array([1, 1, 3, 1, 1, 1, 1]), 3), LABELS
    )
    assert (ours["S/se"], ours["S/ppv"]) == (2 / 3, 2 / 5)


def test_intervals_are_scipys_bootstrap_over_patients():
    counts = patients(20, 0)
    peer = stats.bootstrap(
        (np.arange(20),), lambda rows: scores(counts[rows].sum(0), LABELS)["S/ppv"],
        n_resamples=2000, method="percentile", vectorized=False, rng=1,
    )  # fmt: skip
    ours = intervals(counts, LABELS)["S/ppv"]
    np.testing.assert_allclose(ours, peer.confidence_interval, atol=0.01)
    np.testing.assert_allclose(ours, intervals(counts * 100, LABELS)["S/ppv"])  # beats do not help
    assert np.isnan(intervals(counts[:1], LABELS)["S/ppv"]).all()


def test_records_of_one_patient_are_pooled():
    counts = np.arange(6.0).reshape(2, 3, 1)
    assert per_patient(counts, ["b", "a", "b"]).ravel().tolist() == [2.5, 5]


def test_permutation_test_is_scipys():
    both = np.concatenate([patients(8, 1), patients(8, 2, skill=12)])

    def gap(a, b):
        first, second = (scores(both[rows].sum(0), LABELS)["macro_f1"] for rows in (a, b))
        return second - first

    peer = stats.permutation_test((np.arange(8), np.arange(8, 16)), gap, permutation_type="samples")
    ours = differences(both[:8], both[8:], LABELS)["macro_f1"]
    assert ours.p == pytest.approx(peer.pvalue)
    assert ours.low < ours.second - ours.first == pytest.approx(peer.statistic)


def test_equal_methods_are_seldom_told_apart():
    p = [differences(patients(9, s), patients(9, s + 500), LABELS)["S/f1"].p for s in range(100)]
    assert 0 < np.mean(np.array(p) < 0.1) < 0.2
    same = differences(patients(22, 0), patients(22, 0), LABELS)["S/f1"]
    assert (same.low, same.high, same.p) == (0, 0, 1)


def test_holm():
    np.testing.assert_allclose(
        holm([0.01, 0.04, np.nan, 0.03, 0.005]), [0.03, 0.06, np.nan, 0.06, 0.02]
    )
