import numpy as np
import pytest
from helpers import once
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ecgbench.evaluation.statistics import differences, evidence, holm, intervals
from ecgbench.evaluation.trainings import Trainings
from ecgbench.metrics import scores

LABELS = ("N", "S", "V")


def padded(matrix):
    return np.pad(matrix, (0, 1))


def patients(count, seed, skill=8):
    rng = np.random.default_rng(seed)
    return np.array(
        [padded(rng.integers(1, 30, (3, 3)) * (1 + skill * np.eye(3))) for _ in range(count)]
    )


def uneven(rng, count, skill):
    """Patients whose V beats, and whose share of them found, vary as real ones do."""
    counts = np.zeros((count, 4, 4))
    beats = rng.lognormal(4.5, 1.2, count).clip(max=1000)
    found = rng.beta(0.6 * skill, 0.6, count)
    counts[:, 0, 0], counts[:, 2, 2], counts[:, 2, 0] = (
        2000 - beats,
        beats * found,
        beats * (1 - found),
    )
    return counts


def test_many_alike_patients_give_about_the_bootstrap_interval():
    counts = patients(400, 0)
    peer = stats.bootstrap(
        (np.arange(400),), lambda rows: scores(counts[rows].sum(0), LABELS)["S/ppv"],
        n_resamples=2000, method="percentile", vectorized=False, rng=1,
    )  # fmt: skip
    ours = intervals(once(counts), LABELS)["S/ppv"]
    np.testing.assert_allclose(ours, peer.confidence_interval, atol=0.005)
    np.testing.assert_allclose(
        ours, intervals(once(counts * 100), LABELS)["S/ppv"]
    )  # beats do not help
    assert np.isnan(intervals(once(counts[:1]), LABELS)["S/ppv"]).all()


def test_intervals_cover_when_a_few_patients_hold_a_class():
    rng = np.random.default_rng(0)
    population = uneven(rng, 5000, skill=4)
    truth = scores(population.sum(0), LABELS)["V/f1"]
    bounds = np.array(
        [intervals(once(rng.choice(population, 22)), LABELS)["V/f1"] for _ in range(300)]
    )
    assert np.mean((bounds[:, 0] <= truth) & (truth <= bounds[:, 1])) > 0.93
    assert np.mean(bounds[:, 1] - bounds[:, 0]) < 0.5


def test_equal_pooled_scores_are_seldom_told_apart_and_unequal_ones_are():
    rng = np.random.default_rng(0)
    first = uneven(rng, 5000, skill=30)
    failing = np.arange(len(first)) % 12 == 0  # one method fails a few patients altogether
    first[failing, 2, 0] += first[failing, 2, 2]
    first[failing, 2, 2] = 0
    second, weak = first.copy(), first.copy()  # the others miss the same share of everyone's
    beats, found = first[:, 2].sum(1), first[:, 2, 2].sum() / first[:, 2].sum()
    for counts, share in ((second, found), (weak, 0.15)):
        counts[:, 2, 2], counts[:, 2, 0] = beats * share, beats * (1 - share)
    cohorts = rng.integers(len(first), size=(200, 22))
    equal, unequal = (
        np.array([differences(once(first[c]), once(other[c]), LABELS)["V/f1"].p for c in cohorts])
        for other in (second, weak)
    )
    assert np.isfinite(equal).mean() > 0.5
    assert np.mean(equal[np.isfinite(equal)] <= 0.05) <= 0.1
    assert np.mean(unequal[np.isfinite(unequal)] <= 0.05) > 0.5


@given(st.integers(0, 10**6), st.integers(4, 30))
def test_the_interval_and_the_p_value_agree(seed, skill):
    found = differences(once(patients(12, seed)), once(patients(12, seed + 1, skill)), LABELS)[
        "V/f1"
    ]
    assert found.low <= found.second - found.first <= found.high
    assert (found.p < 0.05) == (found.low > 0 or found.high < 0)


def test_a_class_in_a_handful_of_patients_gets_no_verdict():
    first, second = patients(22, 0), patients(22, 1, skill=30)
    for counts in (first, second):
        counts[:, 1] = 0
        counts[:3, 1, 1] = 1400, 200, 200
    assert evidence(first, LABELS)["S"].effective_patients == pytest.approx(1800**2 / 2_040_000)
    found = differences(once(first), once(second), LABELS)
    assert np.isnan([found["S/f1"].p, found["macro_f1"].p]).all()
    assert np.isfinite([found["V/f1"].p, found["accuracy"].p]).all()


def test_records_of_one_patient_are_pooled():
    counts = np.arange(6.0).reshape(2, 3, 1, 1)
    assert Trainings.of_repeats(counts).by_patient(["b", "a", "b"]).mean().ravel().tolist() == [
        2.5,
        5,
    ]


def test_a_run_does_not_differ_from_itself():
    same = differences(once(patients(22, 0)), once(patients(22, 0)), LABELS)["S/f1"]
    assert (same.low, same.high, same.p) == (0, 0, 1)


def test_holm():
    np.testing.assert_allclose(
        holm([0.01, 0.04, np.nan, 0.03, 0.005]), [0.03, 0.06, np.nan, 0.06, 0.02]
    )
