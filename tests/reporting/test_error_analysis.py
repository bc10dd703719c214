import numpy as np
import pandas as pd
import pytest
from helpers import run
from sklearn.calibration import calibration_curve
from sklearn.metrics import average_precision_score, brier_score_loss

from ecgbench.reporting import mistakes
from ecgbench.reporting.disagreements import disagreements

BEATS = pd.DataFrame(
    [
        ["a", "N", "N", "N", "N", 0.1],
        ["a", "L", "AFIB", "N", "S", 0.7],
        ["a", "L", "AFIB", "N", "S", 0.9],
        ["b", "N", "AFIB", "N", "S", 0.6],
        ["c", "N", "N", "N", "S", 0.55],
        ["b", "A", "N", "S", "S", 0.8],
        ["b", "A", "N", "S", "none", np.nan],
        ["b", None, None, "none", "S", 0.5],
        ["b", "F", "N", None, "S", 0.99],
    ],
    columns=["record", "symbol", "rhythm", "truth", "predicted", "p_S"],
)


def test_errors_by_symbol_and_rhythm():
    assert {row[0]: row[2:5] for row in mistakes.by_symbol(BEATS).rows} == {
        "N": ["N → S", 3, 2], "L": ["N → S", 2, 2], "A": ["S → missed", 2, 1],
        "–": ["no beat → S", 1, 1],
    }  # fmt: skip
    assert mistakes.by_rhythm(BEATS).rows[0] == [
        "AFIB",
        "Atrial fibrillation",
        "N → S",
        3,
        3,
        100,
        50,
    ]


def test_a_missed_beat_is_beyond_every_threshold():
    (curve,) = mistakes.precision_recall(BEATS, "NS").values()
    assert (curve.area, curve.recall.max(), curve.point) == (1 / 4, 1 / 2, (1 / 2, 1 / 6))


def test_the_area_is_scikit_learns_and_the_point_is_the_runs():
    result = run(feature="rr")
    beats = result.beats.dropna(subset="truth")
    curves = mistakes.precision_recall(result.beats, result.labels)
    for k in "NSV":
        assert curves[k].area == pytest.approx(
            average_precision_score(beats.truth == k, beats[f"p_{k}"])
        )
        assert curves[k].point == pytest.approx([result.metrics[f"{k}/{s}"] for s in ("se", "ppv")])


def test_the_surest_mistakes_are_from_different_records():
    chosen = mistakes.most_confident(BEATS)
    assert chosen.index[:2].tolist() == [2, 3]
    assert sorted(chosen.index[2:]) == [6, 7]
    assert mistakes.most_confident(BEATS[:1]).empty


@pytest.mark.parametrize("other", [{"feature": "rr"}, {"feature": "rr", "peaks": "envelope"}])
def test_disagreements_account_for_the_difference_in_hits(other):
    a, b = run(), run(**other)
    tables = disagreements("A", a, "B", b)
    _, beats, differ, a_right, b_right, neither = tables["record"].rows[-1]
    assert beats == a.confusion.sum()
    assert a_right - b_right == a.confusion.trace() - b.confusion.trace() > 0
    if "peaks" not in other:
        wrong = a.beats[(a.beats.predicted != b.beats.predicted) & a.beats.truth.notna()]
        assert differ == len(wrong) == a_right + b_right + neither
        assert tables["record"].rows[0][2] == wrong.record.value_counts().max()


def test_calibration_equals_that_of_scikit_learn():
    result = run("peaks=pan_tompkins")
    beats = result.beats[result.beats.truth.isin(list("NSV"))].dropna(subset="p_N")
    expected = brier_score_loss(beats.truth, beats[["p_N", "p_S", "p_V"]].to_numpy())
    assert result.metrics["brier"] == pytest.approx(expected, rel=1e-4)
    curves = mistakes.reliability(result.beats)
    for label in "SV":
        found, stated = calibration_curve(beats.truth == label, beats[f"p_{label}"], n_bins=10)
        np.testing.assert_allclose(curves[label][:2], [stated, found], atol=1e-6)
        assert curves[label].beats.sum() == len(beats)
    assert "brier" not in run("classifier=opf", "feature=rr").metrics
