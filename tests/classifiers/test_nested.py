"""Classifiers that hold others must get the weights and the patients where they matter."""

import numpy as np
import pytest
from helpers import run
from imblearn.pipeline import make_pipeline as with_samplers
from imblearn.under_sampling import RandomUnderSampler
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import (
    AdaBoostClassifier,
    BaggingClassifier,
    StackingClassifier,
    VotingClassifier,
)
from sklearn.feature_selection import RFE, RFECV, SelectFromModel
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.multiclass import OneVsOneClassifier, OneVsRestClassifier, OutputCodeClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.semi_supervised import SelfTrainingClassifier
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier

from ecgbench import EcgbenchError
from ecgbench.classifiers.wrappers import fit_despite_gaps
from ecgbench.methods.imbalance import fit_with_imbalance, supports_imbalance
from ecgbench.methods.training import TrainingData

LOGISTIC, BAYES, SVM = LogisticRegression(), GaussianNB(), LinearSVC()
STUMP = DecisionTreeClassifier(max_depth=1)
WRAPPERS = {
    "calibrated": CalibratedClassifierCV(SVM),
    "stack": StackingClassifier([["a", LOGISTIC], ["b", BAYES]]),
    "stack with a final step": StackingClassifier([("a", BAYES)], LOGISTIC),
    "stack with a final step without class weights": StackingClassifier(
        [("a", SVM)], AdaBoostClassifier(n_estimators=5)
    ),
    "stack without sample weights": StackingClassifier([("a", LinearDiscriminantAnalysis())]),
    "vote": VotingClassifier([("a", LOGISTIC), ("b", STUMP), ("c", SVM)]),
    "vote with members without class weights": VotingClassifier(
        [("a", LOGISTIC), *((name, AdaBoostClassifier(n_estimators=5)) for name in "bc")]
    ),
    "soft vote": VotingClassifier(
        [("a", LOGISTIC), ("b", KNeighborsClassifier(60))], voting="soft"
    ),
    "boosted": AdaBoostClassifier(STUMP, n_estimators=10),
    "bagged": BaggingClassifier(LOGISTIC, 3, random_state=0),
    "one against the rest": OneVsRestClassifier(SVM),
    "one against one": OneVsOneClassifier(SVM),
    "output codes": OutputCodeClassifier(SVM, code_size=4, random_state=0),
    "search": GridSearchCV(LOGISTIC, {"class_weight": [None, "balanced"]}),
    "search without class weights": GridSearchCV(AdaBoostClassifier(), {"n_estimators": [3, 5]}),
    "elimination": RFE(SVM),
    "elimination with folds": RFECV(SVM),
    "self-training": SelfTrainingClassifier(LOGISTIC),
    "pipeline": make_pipeline(StandardScaler(), LOGISTIC),
    "pipeline with weights in its selector": make_pipeline(
        SelectFromModel(SVM), KNeighborsClassifier(60)
    ),
    "pipeline into a calibration": make_pipeline(StandardScaler(), CalibratedClassifierCV(SVM)),
    "pipeline into boosting": make_pipeline(StandardScaler(), AdaBoostClassifier(n_estimators=5)),
}


@pytest.mark.filterwarnings("ignore:y contains no unlabeled")
@pytest.mark.parametrize("name", WRAPPERS)
def test_weights_give_the_boundary_of_equal_priors(name):
    """Two Gaussians 1.5 SD apart: equal priors find 77% of each, and the true ones 14% of one."""
    rng = np.random.default_rng(0)
    y = (rng.random(3000) < 0.05).astype(int)
    X = rng.normal(size=(len(y), 2)) + [1.5, 0] * y[:, None]
    rows = np.zeros(len(y), int)
    data = TrainingData(X, y, rows, rows > 0, "NS", 0, rows, np.array(["p"]))
    assert supports_imbalance(WRAPPERS[name], "weights")
    predicted = fit_with_imbalance(clone(WRAPPERS[name]), data, "weights", {}).predict(X)
    for k in (0, 1):
        assert 0.62 < np.mean(predicted[y == k] == k) < 0.92


def test_a_vote_that_cannot_be_weighted_is_refused():
    vote = VotingClassifier([("a", LOGISTIC), ("b", KNeighborsClassifier())])
    with pytest.raises(EcgbenchError, match="imbalance=undersample"):
        run(classifier=vote, imbalance="weights")


class SpyFolds(GroupKFold):
    def split(self, X, y=None, groups=None):
        SpyFolds.groups = groups
        return super().split(X, y, groups)


BY_PATIENT = GridSearchCV(LOGISTIC, {"C": [0.1, 1]}, cv=SpyFolds(3))


@pytest.mark.parametrize(
    "classifier",
    [
        BY_PATIENT,
        make_pipeline(StandardScaler(), BY_PATIENT),
        VotingClassifier([("a", BY_PATIENT), ("b", BAYES)]),
        CalibratedClassifierCV(SVM, cv=SpyFolds(3)),
        StackingClassifier([("a", BAYES)], cv=SpyFolds(3)),
    ],
    ids=lambda classifier: type(classifier).__name__,
)
def test_a_splitter_that_takes_groups_gets_the_patients(classifier):
    SpyFolds.groups = None
    result = run(classifier=classifier, imbalance="weights")
    by_patient = run(protocol="swapped").patient_counts.sum(axis=(1, 2))
    assert sorted(np.bincount(SpyFolds.groups)) == sorted(by_patient)
    assert not result.warnings


def test_plain_folds_get_a_warning():
    search = make_pipeline(StandardScaler(), GridSearchCV(LOGISTIC, {"C": [0.1, 1]}, cv=3))
    (warning,) = run(classifier=search).warnings
    assert "the folds of GridSearchCV" in warning
    assert "GroupKFold" in warning


@pytest.mark.parametrize(
    "classifier", [BaggingClassifier(BY_PATIENT), with_samplers(RandomUnderSampler(), BY_PATIENT)]
)
def test_folds_that_cannot_get_the_patients_are_refused(classifier):
    with pytest.raises(EcgbenchError, match=r"GridSearchCV .* tune\.grid"):
        run(classifier=classifier)


class RefusesGaps(LogisticRegression):
    def fit(self, X, y):
        if len(set(y)) <= max(y):
            raise ValueError("a class is missing")
        return super().fit(X, y)


def test_only_a_classifier_that_refuses_a_gap_gets_other_numbers():
    rng = np.random.default_rng(0)
    y = rng.choice([0, 2, 5], 300)
    X = rng.normal(size=(300, 1)) + y[:, None]
    plain = LogisticRegression(class_weight={2: 9})
    assert fit_despite_gaps(plain, X, y) is plain
    renumbered = fit_despite_gaps(RefusesGaps(class_weight={2: 9}), X, y)
    assert renumbered.predict(X).tolist() == plain.predict(X).tolist()
    np.testing.assert_allclose(renumbered.predict_proba(X), plain.predict_proba(X))
