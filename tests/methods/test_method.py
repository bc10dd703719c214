import numpy as np
import pytest
from helpers import Spy, excerpt, plain_classifiers, run, write_patients, write_wfdb
from sklearn.pipeline import make_pipeline

from ecgbench.classifiers import LinearDiscriminant
from ecgbench.config.compose import Composer
from ecgbench.methods.training import TrainingData

pytestmark = pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")

OPTIONS = Composer().options


# Cohen's κ on the synthetic set, as the first release with each gave it.
KAPPA_OF_FEATURES = {
    "all": 0.89, "anwar": 0.82, "chazal": 0.61, "chazal_leads": 0.88, "each_lead": 0.32,
    "guler": 0.27, "hos": 0.07, "live": 0.91, "mondejar": 0.83, "mondejar_best": 0.82,
    "morph": 0.25, "raw": 0.75, "relative": 0.97, "rr": 0.78, "song": 0.65, "ye": 0.81,
    "yu_chen": 0.57, "yu_chou": 0.61, "zahid": 0.69,
}  # fmt: skip
SETTINGS = [
    "feature=song classes=5 protocol=swapped jitter=18",
    "feature=all classes=18 protocol=patient_kfold protocol.k=2",
    "feature=rr classes=merged protocol=cross_database imbalance=undersample",
]
KAPPA_OF_CLASSIFIERS = {  # under each of those settings
    "boosting": [0.86, 0.59, 0.66],
    "knn": [0.80, 0.47, 0.53],
    "ld": [0.45, 0.46, 0.75],
    "ld_ensemble": [0.36, 0.60, 0.75],
    "mlp": [0.81, 0.30, 0.72],
    "opf": [0.80, 0.49, 0.53],
    "qda": [0.91, 0.37, 0.71],
    "small_mlp": [0.86, 0.76, 0.76],
    "svm": [0.11, 0.17, 0.53],
    "svm_ensemble": [0.50, 0.18, 0.53],
}


@pytest.mark.parametrize("feature", OPTIONS("feature"))
def test_every_feature_set_keeps_its_score(feature):
    kappa = run(feature=feature, jitter=2).metrics["kappa"]
    assert kappa == pytest.approx(KAPPA_OF_FEATURES[feature], abs=0.02)


@pytest.mark.parametrize("classifier", plain_classifiers())
@pytest.mark.parametrize("case", range(len(SETTINGS)))
@pytest.mark.slow
def test_every_classifier_keeps_its_score(classifier, case):
    kappa = run(*SETTINGS[case].split(), classifier=classifier).metrics["kappa"]
    tolerance = 0.15 if classifier.endswith(("boosting", "mlp")) else 0.02  # they follow rounding
    assert kappa == pytest.approx(KAPPA_OF_CLASSIFIERS[classifier][case], abs=tolerance)


@pytest.mark.parametrize("experiment", OPTIONS("experiment"))
@pytest.mark.slow
def test_every_preset_runs_and_takes_overrides(experiment):
    result = run(
        experiment=experiment, classifier="ld", feature="all", augment="none", classes=3, repeats=2
    )
    assert result.counts.shape[0] == 2
    assert result.metrics["V/f1"] > 0.7


def test_folds_from_summaries_equal_folds_from_rows():
    quick, plain = (
        run(protocol="lopocv"),
        run(protocol="lopocv", classifier=make_pipeline(LinearDiscriminant())),
    )
    assert (quick.counts == plain.counts).all()


@pytest.mark.slow
def test_augmentation_adds_to_training_only():
    plain, sizes = run(classifier=Spy()), Spy.sizes
    spliced = run("augment=splice", "augment.length=100", classifier=Spy())
    assert 0 < (Spy.sizes - sizes).sum() <= 8 * 3 * 100
    assert Spy.sizes[1] > 2 * sizes[1]
    assert (spliced.counts == plain.counts).all()
    assert run(augment="splice", feature="chazal").metrics["kappa"] > 0.3  # both leads are spliced
    assert "No augmentation" in " ".join(run(augment="splice", protocol="intra_patient").notes)
    generated = np.arange(8) >= 4
    data = TrainingData(
        np.zeros((8, 1)), generated * 0, np.arange(8) % 2, generated, "N", 0, None, None
    )
    assert sorted(np.concatenate([test for _, test in data.folds(2)])) == [0, 1, 2, 3]


@pytest.mark.parametrize("classifier", plain_classifiers())
@pytest.mark.slow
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


def test_scale_only_keeps_zero_where_it_is():
    run("classifier.standardize=false", classifier=Spy())
    raw = Spy.X
    run("classifier.standardize=scale_only", classifier=Spy())
    np.testing.assert_allclose(Spy.X, raw / raw.std(axis=0, dtype=float), rtol=1e-5)


@pytest.mark.parametrize("metric", ["S/f1_capped", "mean_f1_capped"])
def test_tuning_by_capped_f1_equals_leaving_out_each_patient(metric):
    """The patients of DS1 as a dataset of their own give the same folds."""
    write_patients("inner", 4, seconds=240)
    write_wfdb("outer", "other", *excerpt(6))
    grid = "tune.grid={covariance_weights:[counts,equal]}", "tune.folds=4", f"tune.metric={metric}"
    (choice,) = run(*grid, dataset="inner", protocol="cross_database", test_dataset="outer").choices
    for candidate in choice["candidates"]:
        weights = candidate["parameters"]["covariance_weights"]
        alone = run(f"classifier.covariance_weights={weights}", dataset="inner", protocol="lopocv")
        assert candidate[metric] == pytest.approx(alone.metrics[metric])
