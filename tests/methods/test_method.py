import numpy as np
import pytest
from helpers import Spy, excerpt, plain_classifiers, run, write_wfdb
from sklearn.pipeline import make_pipeline

from ecgbench.classifiers import LinearDiscriminant
from ecgbench.config.compose import Composer
from ecgbench.methods.training import TrainingData

pytestmark = pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")

OPTIONS = Composer().options


@pytest.mark.parametrize("feature", OPTIONS("feature"))
def test_every_feature_set_learns(feature):
    assert run(feature=feature, jitter=2).metrics["kappa"] > 0.03


@pytest.mark.parametrize("classifier", plain_classifiers())
@pytest.mark.parametrize(
    "overrides",
    [
        "feature=song classes=5 protocol=swapped jitter=18",
        "feature=all classes=18 protocol=patient_kfold protocol.k=2",
        "feature=rr classes=merged protocol=cross_database imbalance=undersample",
    ],
)
@pytest.mark.slow
def test_every_classifier_learns(classifier, overrides):
    assert run(*overrides.split(), classifier=classifier).metrics["kappa"] > 0.1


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
