"""Training outside the harness, and scoring back."""

import numpy as np
import pandas as pd
import pytest
from helpers import SYNTHETIC, run

import ecgbench
from ecgbench import EcgbenchError
from ecgbench.classifiers import LinearDiscriminant


def predictions(*overrides):
    return pd.concat(
        test.beats.assign(predicted=LinearDiscriminant().fit(train.X, train.y).predict(test.X))
        for train, test in ecgbench.folds(SYNTHETIC, *overrides)
    )


@pytest.mark.parametrize(
    "overrides",
    [
        "jitter=18",
        "jitter=18 repeats=2 seed=3 protocol=lopocv classes=4",
        "peaks=pan_tompkins protocol=cross_database also_train=synthetic feature=hos",
    ],
)
@pytest.mark.slow
def test_ld_outside_gives_the_counts_of_the_run_inside(overrides):
    table = predictions(*overrides.split())
    scored = ecgbench.score(table, SYNTHETIC, *overrides.split(), log=False)
    assert scored.counts.tolist() == run(*overrides.split()).counts.tolist()


def test_scores_are_logged_with_their_jitter(cli):
    table = predictions("jitter=18")
    ecgbench.score(table, SYNTHETIC, name="mine")
    table[["record", "sample", "predicted"]].to_csv("p.csv")
    assert "0 is N, 1 is S, 2 is V" in cli("score", "p.csv", SYNTHETIC, "jitter=18")
    runs = ecgbench.load_runs()
    assert runs[["classifier", "jitter"]].to_numpy().tolist() == [["mine", 18], ["p", 18]]
    assert runs["kappa"].tolist() == [run(jitter=18).metrics["kappa"]] * 2
    with pytest.raises(EcgbenchError, match="is from jitter=18, not 9"):
        ecgbench.score(table, SYNTHETIC, jitter=9)
    with pytest.raises(EcgbenchError, match="no column named predicted"):
        ecgbench.score(table.drop(columns="predicted"), SYNTHETIC)


def test_the_arrays_are_the_beats(caplog):
    feature = {"place": lambda beats: beats.positions, "both": "raw.two_leads"}
    ((train, test),) = ecgbench.folds(SYNTHETIC, jitter=18, feature=feature, imbalance="smote")
    assert "imbalance has no effect" in caplog.text
    for part in (train, test):
        assert part.X[:, 0].tolist() == (part.beats["sample"] + part.beats.offset).tolist()
        assert part.blocks["both"].shape == (len(part.y), 2, 256)
        names = np.array([*part.labels, "?"])[part.y]
        assert names.tolist() == part.beats.truth.fillna("?").tolist()
    assert (train.y.min(), test.y.min(), test.beats.offset.abs().max()) == (0, -1, 18)
    ((whole, _),) = ecgbench.folds(SYNTHETIC, sequences=True)
    assert (whole.y >= 0).sum() == len(train.y) < len(whole.y)
