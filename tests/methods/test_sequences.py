"""What an estimator can ask for: patients, shapes, and whole records in order."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import SYNTHETIC, Spy, excerpt, run, write_files, write_patients, write_wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgbench import EcgbenchError
from ecgbench.classifiers.networks.batches import crops


def position(beats):
    return beats.positions


class Grouped(Spy):
    def fit(self, X, y, groups, shapes):
        Grouped.seen = X, y, groups, shapes
        return super().fit(X, y)

    def predict(self, X, groups):
        Grouped.tested = groups
        return super().predict(X)


class Ordered(Spy):
    def fit(self, X, y, records, sample_weight=None):
        Ordered.seen, self.classes_ = (X, y, records, sample_weight), np.unique(y[y >= 0])
        return self

    def predict(self, X, records):
        Ordered.tested = X, records
        return super().predict(X)


@pytest.mark.parametrize("imbalance", ["default", "undersample", "per_patient", "smote"])
def test_each_row_comes_with_its_patient(imbalance):
    def patient(beats):  # a number that only this record has
        return np.column_stack([np.full(len(beats), beats.signal.std()), beats.positions])

    result = run(feature=patient, classifier=Grouped(), imbalance=imbalance, protocol="swapped")
    X, y, groups, _ = Grouped.seen
    assert set(groups) == {f"syn{number:02}" for number in range(2, 15, 2)}
    assert all(np.ptp(X[groups == name, 0]) < 1e-5 for name in set(groups))
    assert Grouped.tested.tolist() == result.beats.patient.tolist()
    if imbalance == "smote":
        assert np.ptp(np.bincount(y)) < 10


def test_blocks_keep_their_shapes_and_names_mix_with_functions():
    feature = {"both": "raw.two_leads", "timing": "rr", "own": position, "dias": "all"}
    run("classifier.standardize=false", feature=feature, classifier=Grouped())
    X, _, _, shapes = Grouped.seen
    assert shapes == ((2, 256), (4,), (1,), (4,), (4,), (2,))
    np.testing.assert_array_equal(X[:, 512:516], X[:, 517:521])
    run(
        feature={"raw": "raw.one_lead", "own": position}, classifier=Grouped(), selection="pairwise"
    )
    assert all(len(shape) == 1 for shape in Grouped.seen[3])


def test_sequences_are_whole_and_in_order():
    write_patients("data", 1)
    signal, samples, symbols = excerpt(3)
    signal[3000:5000], symbols[:2] = np.nan, "F"
    write_wfdb("data", "z", signal, samples, symbols)
    settings = {"dataset": "data", "feature": position, "classifier": Ordered()}
    for split, side in (("train", "seen"), ("test", "tested")):
        other = "test" if split == "train" else "train"
        write_files({"data/patients.csv": f"record,patient,split\nr0,a,{other}\nz,b,{split}\n"})
        run("classifier.standardize=false", "trim.annotations=1", **settings)
        assert getattr(Ordered, side)[0][:, 0].tolist() == samples.tolist()
        if split == "train":
            unscored = np.isin(symbols, ["F", "Q"]) | ((samples >= 3000) & (samples < 5000))
            assert (Ordered.seen[1] < 0).tolist() == [*unscored[:-1], True]


def test_under_a_split_of_beats_the_tested_ones_stay_in_place_without_labels():
    result = run("protocol.splits=1", protocol="intra_patient", classifier=Ordered())
    X, y, records, _ = Ordered.seen
    np.testing.assert_array_equal(X, Ordered.tested[0])
    assert len(set(records)) == 15
    assert (y >= 0).sum() + result.confusion.sum() == run(protocol="lopocv").confusion.sum()


@pytest.mark.parametrize("imbalance", ["weights", "undersample", "smote", "per_patient"])
def test_compensation_becomes_weights_of_the_same_mass(imbalance):
    run(classifier=Spy(), imbalance=imbalance)
    run(classifier=Ordered(), imbalance=imbalance)
    _, y, _, weights = Ordered.seen
    np.testing.assert_allclose(np.bincount(y[y >= 0], weights[y >= 0]), Spy.mass, atol=4)
    assert (y < 0).any()
    assert not weights[y < 0].any()


def test_sequences_without_weights_cannot_be_compensated():
    class Plain(Spy):
        def fit(self, X, y, records):
            return self

    with pytest.raises(EcgbenchError, match="take sample_weight"):
        run(classifier=Plain(), imbalance="smote")


@given(st.lists(st.integers(1, 40), min_size=1, max_size=5), st.integers(1, 20), st.booleans())
def test_crops_count_each_row_once_and_never_cross_records(sizes, length, training):
    records = np.repeat(range(len(sizes)), sizes)
    rows = np.arange(len(records))
    items = crops(rows, records, length, np.random.default_rng(length) if training else None)
    assert items.rows[items.counted].tolist() == rows.tolist()
    assert items.rows.shape[1] == length
    assert (records[items.rows] == records[items.rows[:, :1]]).all()
    assert np.isin(np.diff(items.rows), [0, 1]).all()


@pytest.mark.slow
def test_without_torch_the_presets_say_how_to_install_it():
    program = f"""
import sys
class Absent:
    def find_spec(self, name, *_):
        if name == "torch":
            raise ModuleNotFoundError("No module named 'torch'", name="torch")
sys.meta_path.insert(0, Absent())
import ecgbench
ecgbench.run("{SYNTHETIC}", feature="raw")
for name in ("cnn", "zahid2023"):
    try:
        ecgbench.run("{SYNTHETIC}", experiment=name)
    except ecgbench.EcgbenchError as error:
        print(error)
"""
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert output.count('pip install ".[torch]"') == 2
