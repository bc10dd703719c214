"""The table of beats."""

import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import excerpt, run, write_patients, write_wfdb


@pytest.mark.parametrize(
    "overrides",
    [
        "jitter=18 repeats=2",
        "peaks=pan_tompkins protocol=lopocv classes=4",
        "peaks=pan_tompkins protocol=intra_patient classes=18",
        "protocol=cross_database classifier=opf",
    ],
)
def test_the_counts_follow_from_it(overrides):
    result = run(*overrides.split())
    beats, names = result.beats, [*result.labels, "none"]
    for record, counts in zip(result.records, result.counts[0], strict=True):
        own = beats[beats.record == record.name]
        table = pd.crosstab(own.truth, own.predicted).reindex(
            index=names, columns=names, fill_value=0
        )
        assert table.to_numpy().tolist() == counts.tolist()
        assert set(own.patient) == {record.patient}
    chances = beats[beats.predicted != "none"].filter(like="p_")
    assert list(chances) == ([] if "opf" in overrides else [f"p_{k}" for k in result.labels])
    if "opf" not in overrides:
        np.testing.assert_allclose(chances.sum(axis=1), 1, atol=1e-5)
        assert (chances.idxmax(axis=1).str[2:] == beats.predicted[chances.index]).all()


def test_a_beat_that_is_not_scored_has_no_truth():
    beats = run().beats
    assert set(beats.truth.dropna()) == {"N", "S", "V"}
    assert set(beats.symbol[beats.truth.isna()]) == {"F", "Q"}


def test_a_row_has_its_symbol_rhythm_and_fold():
    write_patients("data", 2)
    signal, samples, _ = excerpt(5)
    marks = [samples[0], samples[1] - 9, *samples[1:3], samples[3] - 9, *samples[3:5]]
    write_wfdb("data", "z", signal, marks, "L+AF+VN")
    texts = ["", "(N", "", "", "(AFIB", "", ""]
    wfdb.wrann("z", "atr", np.array(marks), list("L+AF+VN"), aux_note=texts, write_dir="data")
    beats = run(dataset="data", protocol="lopocv").beats
    assert list(beats)[:9] == [
        "dataset", "patient", "record", "sample", "symbol", "rhythm", "fold", "truth", "predicted",
    ]  # fmt: skip
    own = beats[beats.record == "z"].fillna("?")
    assert own["sample"].tolist() == samples[:5].tolist()
    assert own.symbol.tolist() == list("LAFVN")
    assert own.truth.tolist() == list("NS?VN")
    assert own.rhythm.tolist() == ["?", "N", "N", "AFIB", "AFIB"]
    assert beats.groupby("fold").record.nunique().tolist() == [1, 1, 1]
