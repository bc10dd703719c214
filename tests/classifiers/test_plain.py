"""The plain forms of fitted steps, against the objects that they were made from."""

import functools

import numpy as np
import pytest
from sklearn.datasets import make_classification
from sklearn.decomposition import PCA, FastICA
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, RobustScaler, StandardScaler

from ecgbench.classifiers import KernelSVM, SequenceNetwork
from ecgbench.classifiers.boosting import BoostedTrees
from ecgbench.classifiers.interface import predicts_most_probable
from ecgbench.classifiers.plain.conversion import plain_classifier, plain_transform
from ecgbench.classifiers.wrappers import EqualPriors

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def data(classes):
    X, y = make_classification(400, 8, n_informative=5, n_classes=classes, random_state=0)
    return X[:300].round(1), 2 * y[:300], X[300:].round(1)  # with ties, and a class missing


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    "estimator",
    [
        BoostedTrees(max_iter=5),
        BoostedTrees(max_iter=5, max_bins=15, class_weight="balanced", early_stopping=False),
        MLPClassifier([6, 5], max_iter=20),
        MLPClassifier([6], activation="tanh", max_iter=20),
        KNeighborsClassifier(5, weights="distance", p=1),
        EqualPriors(KNeighborsClassifier(3)),
    ],
    ids=repr,
)
def test_classifiers_give_the_same_probabilities(estimator, classes):
    X, y, new = data(classes)
    plain = plain_classifier(estimator.fit(X, y))
    assert plain is not estimator
    np.testing.assert_allclose(plain.predict_proba(new), estimator.predict_proba(new), atol=1e-9)
    np.testing.assert_array_equal(plain.predict(new), estimator.predict(new))


@pytest.mark.parametrize("settings", [{}, {"algorithm": "brute", "p": 1}, {"leaf_size": 2}])
def test_neighbours_break_ties_in_the_same_way(settings):
    rng = np.random.default_rng(0)
    X, y = rng.integers(3, size=(600, 3)).astype(float), rng.integers(3, size=300)
    estimator = KNeighborsClassifier(4, **settings).fit(X[:300], y)
    found = plain_classifier(estimator).predict(X[300:])
    np.testing.assert_array_equal(found, estimator.predict(X[300:]))


def test_trees_send_missing_values_the_same_way():
    X, y, new = data(3)
    X[y == 2, 0], new[::2, :3] = np.nan, np.nan
    trees = BoostedTrees(max_iter=5).fit(X, y)
    found = plain_classifier(trees).predict_proba(new)
    np.testing.assert_allclose(found, trees.predict_proba(new), atol=1e-9)


def test_whole_numbers_are_scaled_as_real_ones():
    X = (10 * data(2)[0]).astype(int)
    scaler = StandardScaler().fit(X)
    np.testing.assert_allclose(plain_transform(scaler).transform(X), scaler.transform(X))


@pytest.mark.parametrize("classes", [2, 4])
def test_an_svm_of_scikit_learn_decides_the_same(classes):
    X, y, new = data(classes)
    svm = KernelSVM(solver="sklearn").fit(X, y)
    plain = plain_classifier(svm)
    assert plain.svc_ is None
    np.testing.assert_allclose(plain.pair_decisions(new), svm.pair_decisions(new), atol=1e-6)


@pytest.mark.parametrize(
    "step",
    [
        StandardScaler(),
        StandardScaler(with_mean=False),
        RobustScaler(),
        make_pipeline(make_union(FunctionTransformer(np.tanh), FastICA(3)), PCA(4)),
    ],
    ids=repr,
)
def test_transforms_give_the_same_columns(step):
    X, _, new = data(2)
    plain = plain_transform(step.fit(X))
    assert plain is not step
    np.testing.assert_allclose(plain.transform(new), step.transform(new), atol=1e-9)


def test_a_subclass_keeps_its_own_way_to_predict():
    class Cautious(BoostedTrees):
        def predict(self, X):
            return np.zeros(len(X), int)

    own = Cautious(max_iter=2).fit(*data(2)[:2])
    assert plain_classifier(own) is own
    assert not predicts_most_probable(own)
    assert predicts_most_probable(BoostedTrees())


@pytest.mark.parametrize("length", [8, 64])
def test_the_committee_without_pytorch(length):
    pytest.importorskip("torch")
    from ecgbench.classifiers.networks.context import Committee

    X, y, new = data(3)
    module = functools.partial(Committee, members=2, width=8)
    network = SequenceNetwork(module, length, epochs=3, validation=0, learning_rate=0.03)
    network.fit(X, y, np.arange(300) // 100, shapes=[(2, 3), (2,)])
    records = np.repeat([0, 1, 2], [1, 9, 90])
    expected = network.predict_proba(new, records)
    found = plain_classifier(network).predict_proba(new, records)
    np.testing.assert_allclose(found, expected, atol=1e-5)
    network.device = "cuda:7"  # as in a model from another machine
    np.testing.assert_allclose(network.predict_proba(new, records), expected, atol=1e-5)
