"""Capped F1 and its test, against their definitions worked out patient by patient."""

import numpy as np
import pytest
from helpers import Spy, once, run
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score

from ecgbench.evaluation.capped import capped_differences, capped_intervals
from ecgbench.metrics import capped_f1, scores
from ecgbench.reporting.table import show_p, with_interval

LABELS = ("N", "S", "V")
SEEDS = st.integers(0, 2**32 - 1)


def cohort(seed, patients=12):
    """Counts with missed and false beats, in which patients differ a thousandfold."""
    rng = np.random.default_rng(seed)
    sizes = 10 ** rng.uniform(-0.5, 3, (patients, 4, 1))
    counts = rng.poisson(sizes * (np.eye(4) + rng.random((patients, 4, 4)) / 4))
    counts[:, -1, -1] = 0
    return counts


def by_definition(counts, k):
    hits = total = 0
    for own in counts:
        false_alarms, misses = own[:, k].sum() - own[k, k], own[k].sum() - own[k, k]
        size = 2 * own[k, k] + false_alarms + misses
        weight = min(1, 100 / size) if size else 1
        hits, total = hits + weight * 2 * own[k, k], total + weight * size
    return hits / total


def jackknife(statistic, n):
    left_out = np.array([statistic(np.arange(n) != i) for i in range(n)])
    return np.sqrt((n - 1) / n * ((left_out - left_out.mean()) ** 2).sum())


@given(SEEDS)
def test_the_score_and_its_interval(seed):
    counts = cohort(seed)
    score = by_definition(counts, 1)
    error = jackknife(lambda kept: by_definition(counts[kept], 1), 12)
    margin = stats.t.ppf(0.975, 11) * error / (score * (1 - score))
    assert capped_f1(counts)[1] == pytest.approx(score)
    expected = expit(logit(score) - margin), expit(logit(score) + margin)
    assert capped_intervals(once(counts), LABELS)["S/f1_capped"] == pytest.approx(expected)


@given(SEEDS)
def test_the_paired_test(seed):
    a, b = cohort(seed), cohort(seed + 1)

    def gap(kept):
        return by_definition(b[kept], 2) - by_definition(a[kept], 2)

    difference, error = gap(slice(None)), jackknife(gap, 12)
    found = capped_differences(once(a), once(b), LABELS)["V/f1_capped"]
    assert found.p == pytest.approx(2 * stats.t.sf(abs(difference) / error, 11))
    assert (found.low, found.high) == pytest.approx(stats.t.interval(0.95, 11, difference, error))


def test_where_every_patient_is_capped_it_is_the_paired_t_test():
    a, b = 1000 * (cohort(0) + 1), 1000 * (cohort(1) + 1)
    each = [scores(counts, LABELS)["S/f1"] for counts in (a, b)]
    found = capped_differences(once(a), once(b), LABELS)["S/f1_capped"]
    assert found.p == pytest.approx(stats.ttest_rel(*each).pvalue)


def test_where_nobody_is_capped_it_is_pooled_f1():
    result = run()
    beats = result.beats.dropna(subset="truth")
    (pooled,) = f1_score(beats.truth, beats.predicted, labels=["V"], average=None)
    assert result.metrics["V/f1_capped"] == pytest.approx(pooled)  # nobody has 50 V beats
    assert capped_f1(10 * result.patient_counts)[2] != pytest.approx(pooled)


def test_classes_that_are_never_said_absent_or_in_one_patient():
    counts = np.zeros((5, 4, 4))
    counts[:, 0, 0], counts[:, 1, 0] = 500, 10
    assert capped_f1(counts) == pytest.approx([1000 / 1010, 0, np.nan], nan_ok=True)
    assert np.isnan(capped_intervals(once(counts), LABELS)["S/f1_capped"]).all()
    counts[0, 2, [0, 2]] = 5
    same = capped_differences(once(counts), once(counts), LABELS)
    assert same["N/f1_capped"].p == 1
    assert np.isnan(same["V/f1_capped"].p) and same["V/f1_capped"].evidence.too_few


def test_what_says_nothing_is_not_shown():
    assert with_interval({"f1": 0.5, "f1_low": 0.01, "f1_high": 0.99}, "f1") == "50.0†"
    assert with_interval({"f1": 0.5, "f1_low": 0.31, "f1_high": 0.7}, "f1") == "50.0 (31–70)"
    assert [show_p(p) for p in (1, 0.0208)] == ["> 0.5", "0.021"]


def test_a_method_that_ignores_a_class_gets_a_hint():
    def hints(**settings):
        return [note for note in run(feature="hos", **settings).notes if "ignores" in note]

    (hint,) = hints(classifier=LogisticRegression())
    assert "S (0% found)" in hint and "imbalance=weights" in hint
    assert hints(classifier=LogisticRegression(), imbalance="weights") == []
    (hint,) = hints(classifier=Spy(), imbalance="weights")
    assert "imbalance" not in hint
