"""Whole experiments on generated patients, through the Python interface."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import excerpt, write_patients, write_wfdb
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import make_pipeline

import ecgbench
from ecgbench import EcgbenchError
from ecgbench.classifiers import LinearDiscriminant
from ecgbench.config.compose import Composer
from ecgbench.config.settings import experiment_of
from ecgbench.evaluation import selection
from ecgbench.evaluation.plan import plan
from ecgbench.evaluation.training import Training
from ecgbench.experiment import run_experiment

pytestmark = pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")
OPTIONS = Composer().options


def run(*overrides, **settings):
    return ecgbench.run(*overrides, **{"dataset": "synthetic"} | settings)


def prepared(*overrides):
    experiment = experiment_of(Composer().job(["dataset=synthetic", *overrides]))
    return experiment, plan(experiment)


class Spy(ClassifierMixin, BaseEstimator):
    def fit(self, X, y, sample_weight=None):
        Spy.sizes, Spy.mass = np.bincount(y), np.bincount(y, sample_weight)
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        return np.zeros(len(X), int)


def test_the_synthetic_set_is_neither_trivial_nor_hopeless():
    result = run(classes=4)
    assert result.marks == ["synthetic"]
    assert all(0.2 < result.metrics[f"{label}/f1"] < 0.99 for label in "NSVF")


@pytest.mark.parametrize("feature", OPTIONS("feature"))
def test_every_feature_set_learns(feature):
    assert run(feature=feature, jitter=2).metrics["kappa"] > 0.03


@pytest.mark.parametrize("classifier", OPTIONS("classifier"))
@pytest.mark.parametrize(
    "overrides",
    [
        "feature=song classes=5 protocol=swapped jitter=18",
        "feature=all classes=18 protocol=patient_kfold protocol.k=2",
        "feature=rr classes=merged protocol=cross_database imbalance=undersample",
    ],
)
def test_every_classifier_learns(classifier, overrides):
    assert run(*overrides.split(), classifier=classifier).metrics["kappa"] > 0.1


@pytest.mark.parametrize("experiment", OPTIONS("experiment"))
def test_every_preset_runs_and_takes_overrides(experiment):
    result = run(
        experiment=experiment, classifier="ld", feature="all", augment="none", classes=3, repeats=2
    )
    assert result.counts.shape[0] == 2
    assert result.metrics["V/f1"] > 0.7


@pytest.mark.parametrize("protocol", OPTIONS("protocol"))
def test_patients_are_shared_only_where_that_is_declared(protocol):
    experiment, work = prepared(f"protocol={protocol}")
    patients = work.cohort.patients
    shared = any(set(patients[fold.train]) & set(patients[fold.test]) for fold in work.folds)
    assert (
        shared == (protocol == "intra_patient") == run_experiment(experiment, work).shares_patients
    )
    if protocol in ("lopocv", "patient_kfold"):
        assert sorted(np.concatenate([fold.test for fold in work.folds])) == list(range(15))


def test_a_split_through_a_patient_is_refused(tmp_path):
    folder = write_patients(tmp_path / "data")
    (folder / "patients.csv").write_text("record,patient,split\nr0,a,train\nr1,a,test\nr2,b,test\n")
    with pytest.raises(EcgbenchError, match="both training and test: a"):
        run(dataset=folder)


def test_a_copy_of_the_training_data_is_refused_as_test_data(tmp_path):
    first, second = write_patients(tmp_path / "a"), write_patients(tmp_path / "b", 1)
    with pytest.raises(EcgbenchError, match=r"also in dataset.*r0"):
        run(dataset=first, test_dataset=second, protocol="cross_database")


def test_beat_splits_are_stratified_and_disjoint():
    whole = run(protocol="lopocv").confusion.sum(axis=1)
    tested = run("protocol=intra_patient", "protocol.splits=1", classifier=Spy()).confusion.sum(1)
    assert tested.tolist() == np.rint(0.3 * whole).tolist()
    assert (Spy.sizes + tested).tolist() == whole.tolist()


@pytest.mark.parametrize(
    "overrides",
    [
        "feature=anwar selection=floating selection.k=3 tune.grid=default imbalance=smote",
        "classifier=svm_ensemble selection=mutual_info tune.grid=default imbalance=undersample",
        "classifier=knn selection=pairwise tune.grid=default imbalance=weights peaks=pan_tompkins",
        "protocol=lopocv jitter=9",
        "experiment=recommended",
        "augment=splice protocol=patient_kfold tune.grid=default",
    ],
)
def test_scrambling_test_labels_changes_no_prediction(overrides):
    experiment, work = prepared(*overrides.split())

    def scrambled(entry):
        def read(lead):
            record = entry.read(lead)
            symbols = np.random.default_rng(0).choice(list("NAVFQ"), len(record.symbols))
            return replace(record, symbols=symbols)

        return replace(entry, read=read, digest=f"scrambled {entry.digest}")

    test = work.folds[0].test
    entries = [scrambled(e) if i in test else e for i, e in enumerate(work.entries)]
    honest, other = (run_experiment(experiment, w) for w in (work, replace(work, entries=entries)))
    assert honest.metrics["accuracy"] > other.metrics["accuracy"] + 0.02
    assert honest.choices[:1] == other.choices[:1]
    for name in work.cohort.names[test]:
        np.testing.assert_array_equal(honest.predictions[name], other.predictions[name])


def test_folds_from_summaries_equal_folds_from_rows():
    quick, plain = (
        run(protocol="lopocv"),
        run(protocol="lopocv", classifier=make_pipeline(LinearDiscriminant())),
    )
    assert (quick.counts == plain.counts).all()


def test_results_follow_the_seed_and_not_the_threads():
    experiment, work = prepared(
        "jitter=18", "repeats=2", "protocol=patient_kfold", "classifier=opf"
    )
    one, two = (run_experiment(experiment, work, threads) for threads in (1, 2))
    assert (one.counts == two.counts).all()
    assert (one.counts[0] != one.counts[1]).any()
    assert (run(jitter=18, seed=1).counts != run(jitter=18).counts).any()
    accuracies = [np.trace(c.sum(0)) / c.sum() for c in one.counts]
    assert one.metrics["accuracy"] == pytest.approx(np.mean(accuracies))
    assert one.metrics["accuracy_sd"] == pytest.approx(np.std(accuracies, ddof=1))


def test_progress_is_by_fold():
    stages = []
    run_experiment(*prepared("protocol=lopocv"), progress=stages.append)
    assert {f"fold {n}/14" for n in range(1, 15)} <= set(stages)


def test_each_kind_of_compensation():
    run(classifier=Spy(), imbalance="none")
    natural = Spy.sizes
    assert natural[0] > 5 * natural[1] < 5 * 200
    run(classifier=Spy(), imbalance="weights")
    np.testing.assert_allclose(Spy.mass, natural.sum() / 3)
    run(classifier=Spy(), imbalance="smote")
    assert Spy.sizes.tolist() == [natural[0]] * 3
    run(classifier=Spy(), imbalance="undersample")
    assert Spy.sizes.tolist() == natural.clip(max=200).tolist()
    run(classifier=Spy(), imbalance="per_patient", protocol="swapped")
    by_patient = run().counts[0, :, :-1].sum(axis=2)  # those that train when swapped
    assert Spy.sizes.tolist() == np.rint(12 * by_patient**0.5).sum(axis=0).tolist()


def test_augmentation_adds_to_training_only():
    plain, sizes = run(classifier=Spy()), Spy.sizes
    spliced = run("augment=splice", "augment.length=100", classifier=Spy())
    assert 0 < (Spy.sizes - sizes).sum() <= 8 * 3 * 100
    assert Spy.sizes[1] > 2 * sizes[1]
    assert (spliced.counts == plain.counts).all()
    assert run(augment="splice", feature="chazal").metrics["kappa"] > 0.3  # both leads are spliced
    assert "No augmentation" in " ".join(run(augment="splice", protocol="intra_patient").notes)
    generated = np.arange(8) >= 4
    data = Training(np.zeros((8, 1)), generated * 0, np.arange(8) % 2, generated, "N", 0)
    assert sorted(np.concatenate([test for _, test in data.folds(2)])) == [0, 1, 2, 3]


@pytest.mark.parametrize("classifier", ["ld", "qda", "svm", "boosting"])
def test_no_compensation_switches_off_the_classifiers_own(classifier):
    none, weights = (
        run(classifier=classifier, imbalance=kind).metrics for kind in ("none", "weights")
    )
    assert none["S/se"] < weights["S/se"]


def test_weights_for_an_absent_class_are_passed_over():
    assert (
        run("classifier=svm", "classifier.C=1", "classifier.class_weight={4:2,1:3}").metrics[
            "kappa"
        ]
        > 0.3
    )


def test_tuning_picks_the_value_that_works():
    result = run("classifier=knn", "tune.grid={n_neighbors:[1000,3]}")
    assert result.choices[0]["tuned"] == {"n_neighbors": 3}
    assert (result.counts == run("classifier=knn", "classifier.n_neighbors=3").counts).all()


def test_selectors_find_the_informative_columns():
    rng = np.random.default_rng(0)
    y, X = rng.integers(3, size=900), rng.normal(size=(900, 6))
    X[:, 1] += 6 * (y == 1)
    X[:, 4] += 6 * (y == 2)
    data = Training(X, y, np.arange(900) % 6, y < 0, "NSV", 0)
    assert sorted(selection.mutual_information(data, 2).columns) == [1, 4]
    assert selection.floating(data, 2, LinearDiscriminant()).columns == [1, 4]
    rankings = selection.pairwise(data, 1).rankings
    assert (rankings["N against S"][0], rankings["N against V"][0]) == (1, 4)


def test_floating_search_drops_an_early_choice():
    rng = np.random.default_rng(0)
    y, shared = rng.integers(2, size=3000), rng.normal(0, 2, 3000)
    # The first is the best alone, but the other two are perfect together.
    X = np.column_stack(
        [y + rng.normal(0, 0.6, 3000), shared + y, shared + rng.normal(0, 0.01, 3000)]
    )
    data = Training(X, y, np.arange(3000) % 6, y < 0, "NS", 0)
    assert selection.floating(data, 1, LinearDiscriminant()).columns == [0]
    assert selection.floating(data, 3, LinearDiscriminant()).columns == [1, 2]


@pytest.mark.parametrize("peaks", ["xqrs", "pan_tompkins"])
def test_detectors_account_for_every_beat(peaks):
    result, annotated = run(peaks=peaks), run()
    assert result.metrics["detection/se"] > 0.95 < result.metrics["detection/ppv"]
    assert (result.counts[:, :, :-1].sum(3) == annotated.counts[:, :, :-1].sum(3)).all()


def test_noise_hurts_and_differs_by_repeat(tmp_path, monkeypatch):
    for seed, name in enumerate(("bw", "ma", "em")):
        noise = np.random.default_rng(seed).normal(0, 0.5, (5000, 2))
        write_wfdb(tmp_path / "nstdb", name, noise, [1], "N")
    monkeypatch.setenv("ECGBENCH_DATA", str(tmp_path))
    loud, quiet = (run(feature="hos", noise="ma", snr=snr, repeats=2) for snr in (-12, 40))
    assert loud.metrics["kappa"] < quiet.metrics["kappa"] - 0.05
    assert loud.metrics["kappa_sd"] > 0


@pytest.mark.parametrize(
    "overrides",
    ["feature=all", "feature=mondejar align=20 filter=chazal", "feature=chazal classifier=qda",
     "peaks=xqrs", "peaks=pan_tompkins filter=median", "experiment=recommended jitter=18"],
)  # fmt: skip
def test_rough_recordings_are_scored_or_counted(tmp_path, overrides):
    folder = write_patients(tmp_path / "data", 3)
    signal, samples, symbols = excerpt(4)
    signal[1000:2000], signal[5000:6500] = np.nan, 0.25
    samples = np.r_[samples, samples[0], 9000, 10_000, len(signal), len(signal) + 500]
    symbols = np.r_[symbols, list("N[]NV")][np.argsort(samples, kind="stable")]
    write_wfdb(folder, "rough", signal, np.sort(samples), symbols)
    write_wfdb(folder, "few", signal[:300], [10, 200], "NV")
    write_wfdb(folder, "flat", signal * 0, [100, 400, 700], "NNN")
    write_wfdb(folder, "none", signal[:900] + 1, [5], "+")
    result = run(*overrides.split(), dataset=folder, protocol="lopocv", classes=5)
    unscored = {record.name: record.unscored for record in result.records}
    assert unscored["few"] == {"too few beats": 2}
    assert unscored["flat"] == {"invalid or flat signal": 3}
    assert len(unscored["rough"]) == 4
    scored = result.counts[0, list(unscored).index("rough"), :-1].sum()
    assert scored + sum(unscored["rough"].values()) == len(samples) - 2
    assert "2 outside the signal" in " ".join(result.notes)
    assert result.metrics["N/se"] > 0.3


@pytest.mark.parametrize("classifier", OPTIONS("classifier"))
def test_a_class_missing_from_training(tmp_path, classifier):
    for patient, symbol in enumerate("NV"):
        signal, samples, _ = excerpt(patient)
        write_wfdb(tmp_path / "data", symbol, signal, samples, symbol * len(samples))
    result = run(dataset=tmp_path / "data", protocol="lopocv", classifier=classifier)
    assert result.metrics["accuracy"] == 0
    assert result.confusion[0, 2] > 0 < result.confusion[2, 0]


def test_recombined_blocks_are_the_set_they_add_up_to():
    mixed = run("feature=song", "feature.blocks=[all.rr,all.morph,all.hos]")
    assert (mixed.counts == run().counts).all()
