"""The `predict` of classifiers that choose the most probable class."""

from typing import Any

from ecgbench.utils.arrays import Array


class MostProbable:
    """Gives a classifier with `classes_` and `predict_proba` its `predict`.

    A caller that needs both the classes and the probabilities can then run the classifier once.
    """

    classes_: Array
    predict_proba: Any

    def predict(self, X: Any) -> Array:
        """Return the most probable class of each row."""
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


class MostProbableInSequence(MostProbable):
    """The same for a classifier that is told the record of each row."""

    def predict(self, X: Any, records: Any) -> Array:  # type: ignore[override]
        """Return the most probable class of each row."""
        return self.classes_[self.predict_proba(X, records).argmax(axis=1)]


def predicts_most_probable(estimator: Any) -> bool:
    """Tell whether the estimator has one of those two methods, and has not replaced it."""
    predict = getattr(estimator.predict, "__func__", None)
    return predict in (MostProbable.predict, MostProbableInSequence.predict)
