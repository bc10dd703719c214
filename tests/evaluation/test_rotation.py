"""The rotation's groups and folds, and the variance over trainings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import SYNTHETIC, excerpt, prepared, run, write_patients, write_wfdb
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import confusion_matrix

import ecgbench
from ecgbench.classifiers import LinearDiscriminant
from ecgbench.data.record import Record
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.capped import capped_differences
from ecgbench.evaluation.protocols import Rotation
from ecgbench.evaluation.statistics import differences
from ecgbench.evaluation.trainings import Scope, Trainings
from ecgbench.metrics import capped_f1

ROTATION = "protocol=rotation"
LABELS = ("N", "S", "V")


def records(dataset, count, split=lambda number: None):
    names = [f"{number:03}" for number in range(count)]
    return [
        Record(name, name, None, None, split(int(name)), dataset, f"{dataset}:{name}")
        for name in names
    ]


def test_a_split_gives_two_groups_and_other_data_is_dealt_in_the_order_of_its_names():
    halves, others = records("a", 44, lambda number: f"DS{number % 2 + 1}"), records("b", 78)
    folds = Rotation().split(halves + others[::-1], seed=0)
    groups = [halves[0::2], halves[1::2], others[0::3], others[1::3], others[2::3]]
    assert [set(fold.train) for fold in folds] == [{r.key for r in group} for group in groups]
    tested = {record.key for record in halves[1::2] + others}
    assert all(set(fold.test) == tested - set(fold.train) for fold in folds)
    assert [fold.group for fold in folds] == ["a DS1", "a DS2", "b 1/3", "b 2/3", "b 3/3"]
    assert folds == Rotation().split(halves + others[::-1], seed=1)


def test_the_sides_of_a_lone_split_are_dealt_too():
    own = records("mine", 125, lambda number: "DS1" if number < 75 else "DS2")
    folds = Rotation().split(own, 0)
    assert [(len(fold.train), len(fold.test)) for fold in folds] == [(25, 50)] * 3 + [(25, 25)] * 2


@given(st.lists(st.integers(0, 40), min_size=3, max_size=80).filter(lambda own: len(set(own)) > 2))
def test_the_advised_size_gives_groups_that_keep_each_patient_whole(patients):
    own = [replace(r, patient_id=str(p)) for r, p in zip(records("a", 80), patients, strict=False)]
    with pytest.raises(EcgbenchError, match="at least 3 groups") as refusal:
        Rotation().split(own, 0)
    size = int(str(refusal.value).rstrip(".").rpartition("protocol.group_size=")[2])
    patient_of = {record.key: record.patient_id for record in own}
    for fold in Rotation(size).split(own, 0):
        assert fold.train and sorted(fold.train + fold.test) == sorted(patient_of)
        assert not {patient_of[key] for key in fold.train} & {patient_of[key] for key in fold.test}


@pytest.mark.parametrize(
    "own, size, cure",
    [
        (records("mitdb", 44, lambda number: f"DS{number % 2 + 1}"), 25, "dataset=[mitdb,svdb]"),
        (records("mine", 60, lambda number: f"DS{number % 2 + 1}"), 25, "group_size=20."),
        (records("mine", 90, lambda number: f"DS{(number >= 78) + 1}"), 25, "group_size=8."),
        (records("mine", 2), 1, "more patients"),
        (records("mine", 90), 0, "Set protocol.group_size"),
        (records("mine", 90), 2.5, "Set protocol.group_size"),
    ],
)
def test_a_refusal_names_the_cure(own, size, cure):
    with pytest.raises(EcgbenchError) as refusal:
        Rotation(size).split(own, 0)
    assert cure in str(refusal.value)


@pytest.mark.parametrize("more", ["", "also_test=synthetic repeats=2 jitter=9", "peaks=envelope"])
def test_a_beat_counts_once_however_many_models_test_it(more):
    rotated, single = run(ROTATION, *more.split()), run(*more.split())
    for label in LABELS:
        assert rotated.metrics[f"{label}/support"] == single.metrics[f"{label}/support"]
    assert rotated.confusion.sum() == pytest.approx(single.confusion.sum())
    # The first model is trained on DS1, and tests everyone.
    pd.testing.assert_frame_equal(rotated.beats, single.beats)
    assert (rotated.ec57.beats == single.ec57.beats).all()
    assert rotated.metrics["S/f1_capped"] != single.metrics["S/f1_capped"]
    assert rotated.rotation.tested.sum(axis=0).min() == 2


def test_each_records_features_are_computed_once():
    calls = []

    def intervals(beats):
        calls.append(len(beats))
        return np.column_stack(beats.intervals())[beats.index]

    run(ROTATION, also_test="synthetic", feature=intervals)
    assert len(calls) == len(prepared(ROTATION, "also_test=synthetic").records)


def outside_predictions(*overrides):
    """What another tool would make of the folds, with the default classifier."""
    tables = []
    for train, test in ecgbench.folds(*overrides):
        predicted = LinearDiscriminant().fit(train.X, train.y).predict(test.X)
        tables.append(test.beats.assign(predicted=np.array(LABELS)[predicted]))
    return pd.concat(tables)


def test_another_tools_predictions_give_the_same_result():
    table = outside_predictions(SYNTHETIC, ROTATION, "repeats=2", "jitter=9")
    scored = ecgbench.score(table.sample(frac=1, random_state=0), SYNTHETIC, ROTATION, log=False)
    ours = run(ROTATION, repeats=2, jitter=9)
    assert (scored.rotation.counts == ours.rotation.counts).all()
    for key in ("S/f1_capped", "S/f1_capped_low", "V/se_high", "V/support"):
        assert scored.metrics[key] == pytest.approx(ours.metrics[key])
    assert len(scored.beats) == len(ours.beats) and not scored.warnings

    first = table[table.repeat == 0].dropna(subset="truth")
    weights = 1 / first.groupby(["record", "sample"]).fold.transform("size")
    expected = confusion_matrix(first.truth, first.predicted, labels=LABELS, sample_weight=weights)
    assert ours.confusion == pytest.approx(expected)


def test_predictions_that_do_not_fit_the_rotation_are_refused_or_warned_of():
    table = outside_predictions(SYNTHETIC, ROTATION)

    def score(rows, *overrides):
        return ecgbench.score(rows, SYNTHETIC, *overrides, log=False)

    with pytest.raises(EcgbenchError, match="Add protocol=rotation"):
        score(table)
    with pytest.raises(EcgbenchError, match="no column 'fold'"):
        score(table.drop(columns="fold"), ROTATION)
    with pytest.raises(EcgbenchError, match="the folds 0, 1"):
        score(table[table.fold < 2], ROTATION)
    swapped = score(table.assign(fold=table.fold.map({0: 0, 1: 2, 2: 1})), ROTATION)
    assert "the rotation trains on them" in swapped.warnings[0]
    assert "count as missed" in swapped.warnings[1]


@pytest.mark.parametrize(
    "method", ["classifier=ld", "imbalance=smote selection=mutual_info selection.k=4"]
)
def test_scrambling_a_groups_labels_changes_no_prediction_of_the_other_models(method):
    folder = write_patients("own", count=6, seconds=150)
    settings = [ROTATION, "protocol.group_size=2", *method.split()]
    before = run(*settings, dataset=folder)
    for patient in (2, 5):  # the third group
        signal, samples, symbols = excerpt(patient, 150)
        is_beat = np.isin(symbols, list("NAV"))
        symbols[is_beat] = np.random.default_rng(0).permutation(symbols[is_beat])
        write_wfdb(folder, f"r{patient}", signal, samples, symbols)
    after = run(*settings, dataset=folder)

    columns = ["record", "sample", "fold", "predicted", "p_N", "p_S", "p_V"]
    pd.testing.assert_frame_equal(before.beats[columns], after.beats[columns])
    assert (before.beats.truth.fillna("") != after.beats.truth.fillna("")).any()
    called, called_after = (own.rotation.counts.sum(axis=2) for own in (before, after))
    assert (called[:2] == called_after[:2]).all()
    assert (called[2] != called_after[2]).any()


def rotation_of(seed, n_groups=4, n_patients=12):
    """Counts in which each training has a skill of its own, and skips its own patients."""
    rng = np.random.default_rng(seed)
    tested = np.arange(n_patients) % n_groups != np.arange(n_groups)[:, None]
    counts = rng.integers(1, 30, (n_groups, n_patients, 4, 4))
    counts[..., range(3), range(3)] *= rng.integers(1, 9, (n_groups, 1, 1))
    names = tuple(map(str, range(n_groups)))
    return Trainings(Scope.PATIENTS, names, counts * tested[..., None, None], tested)


def by_brute_force(trainings, without_training=None, without_patient=None):
    means = []
    for patient in set(range(trainings.tested.shape[1])) - {without_patient}:
        models = set(np.flatnonzero(trainings.tested[:, patient])) - {without_training}
        means.append(np.mean([trainings.counts[model, patient] for model in models], axis=0))
    return capped_f1(np.array(means))[1]


@given(st.integers(0, 10**6), st.sampled_from([3, 4]))
def test_a_difference_has_the_variance_of_patients_and_of_trainings(seed, groups_of_b):
    a, b = rotation_of(seed), rotation_of(seed + 1, groups_of_b)
    gap = by_brute_force(b) - by_brute_force(a)
    left_out = [[by_brute_force(b, None, i) - by_brute_force(a, None, i) for i in range(12)]]
    if groups_of_b == 4:
        left_out.append([by_brute_force(b, i) - by_brute_force(a, i) for i in range(4)])
    else:  # the trainings cannot be paired
        left_out += [[by_brute_force(own, i) for i in range(len(own))] for own in (a, b)]
    freedoms = np.array([len(values) - 1 for values in left_out])
    variances = freedoms * [np.var(values) for values in left_out]
    freedom, error = variances.sum() ** 2 / (variances**2 / freedoms).sum(), variances.sum() ** 0.5

    found = capped_differences(a, b, LABELS)["S/f1_capped"]
    assert found.p == pytest.approx(2 * stats.t.sf(abs(gap) / error, freedom))
    ends = np.clip(stats.t.interval(0.95, freedom, gap, error), -1, 1)
    assert (found.low, found.high) == pytest.approx(ends)


@pytest.mark.parametrize("test, key", [(capped_differences, "S/f1_capped"), (differences, "S/f1")])
def test_a_gain_from_one_lucky_repeat_is_no_verdict(test, key):
    steady = np.random.default_rng(0).integers(20, 30, (1, 60, 4, 4)).repeat(4, axis=0)
    lucky, better = steady.copy(), steady.copy()
    lucky[0, :, 1, 1] += 80
    better[:, :, 1, 1] += 20  # the same mean counts
    base, lucky, better = map(Trainings.of_repeats, (steady, lucky, better))
    assert test(base, better, LABELS)[key].p < 1e-6
    assert test(base, lucky, LABELS)[key].p > 0.2


def test_repeats_widen_the_intervals_of_a_run():
    result = run(repeats=3, classifier="mlp")
    averaged = replace(result, counts=result.counts.mean(axis=0)[None])
    for key in ("S/f1_capped", "accuracy"):
        assert result.metrics[f"{key}_low"] < averaged.metrics[f"{key}_low"]
