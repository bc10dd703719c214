import numpy as np
import pytest
from helpers import Spy, run

pytestmark = pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")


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


@pytest.mark.parametrize("classifier", ["ld", "qda", "svm", "boosting"])
@pytest.mark.slow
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
