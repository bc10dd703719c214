"""A classifier states what it takes, or else its signatures tell."""

from typing import ClassVar

import numpy as np
import pytest
from helpers import run
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.utils.validation import has_fit_parameter

from ecgbench import EcgbenchError
from ecgbench.classifiers import Network, SequenceNetwork
from ecgbench.classifiers.interface import inputs_of, takes_sequences
from ecgbench.classifiers.plain.committee import PlainCommittee

OFFERED = {"groups", "records", "sample_weight", "shapes", "progress"}


class Wrapper(ClassifierMixin, BaseEstimator):
    """Its signatures tell nothing."""

    ecgbench_inputs: ClassVar = {"fit": ["groups", "sample_weight"], "predict": ["groups"]}

    def fit(self, X, y, **given):
        Wrapper.fitted_with, Wrapper.mass = set(given), np.bincount(y, given["sample_weight"])
        self.classes_ = np.unique(y)
        return self

    def predict(self, X, **given):
        Wrapper.predicted_with = set(given)
        return np.zeros(len(X), int)


def test_a_classifier_gets_what_it_states():
    run(classifier=Wrapper(), imbalance="weights")
    assert (Wrapper.fitted_with, Wrapper.predicted_with) == (
        {"groups", "sample_weight"},
        {"groups"},
    )
    np.testing.assert_allclose(Wrapper.mass, Wrapper.mass[0])


def test_a_method_that_a_subclass_writes_anew_is_read_from_its_signature():
    class Simpler(Network):
        def fit(self, X, y, groups):
            return super().fit(X, y, groups)

    assert inputs_of(Simpler(None), "fit") == {"groups"}
    assert inputs_of(LogisticRegression(), "fit") == {"sample_weight"}


@pytest.mark.parametrize("estimator", [Network(None), SequenceNetwork(None)])
def test_the_built_in_statements_are_true(estimator):
    assert inputs_of(estimator, "fit") == {n for n in OFFERED if has_fit_parameter(estimator, n)}
    assert takes_sequences(estimator) == ("records" in inputs_of(estimator, "predict_proba"))
    assert takes_sequences(object.__new__(PlainCommittee))


@pytest.mark.parametrize(
    "statement, message",
    [({"fit": ["group"]}, "Did you mean 'groups'"), ({"predict_proba": []}, "Valid: fit, predict")],
)
def test_a_wrong_statement_is_refused(monkeypatch, statement, message):
    monkeypatch.setattr(Wrapper, "ecgbench_inputs", statement)
    with pytest.raises(EcgbenchError, match=f"Wrapper.ecgbench_inputs.*{message}"):
        run(classifier=Wrapper())
