"""What a classifier can take and give, beyond scikit-learn's `fit(X, y)` and `predict(X)`.

A classifier states the further arguments that it takes in a class attribute:

    ecgbench_inputs = {"fit": ["groups", "sample_weight"], "predict": ["groups"]}

Those of "predict" go to `predict_proba` too. Other libraries' classifiers state nothing, nor do
plug-ins that were written for earlier releases. Their arguments are read from their signatures.
"""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecgbench.errors import unknown_value
from ecgbench.utils.arrays import Array

# The arguments that ecgbench can give to each method. `groups` has the patient of each row.
# `records` has a number for each row's record, and asking for it brings whole records in order.
_OFFERED = {
    "fit": ("groups", "records", "sample_weight", "shapes", "progress"),
    "predict": ("groups", "records"),
}


def inputs_of(estimator: Any, method: str) -> set[str]:
    """Return the further arguments that "fit", "predict" or "predict_proba" takes."""
    stage = "fit" if method == "fit" else "predict"
    statement = _statement_about(type(estimator), method)
    if statement is None:
        return set(_OFFERED[stage]) & set(inspect.signature(getattr(estimator, method)).parameters)

    where = f"{type(estimator).__name__}.ecgbench_inputs"
    for key in statement:
        if key not in _OFFERED:
            raise unknown_value(f"key in {where}:", key, _OFFERED)
    for name in statement.get(stage, ()):
        if name not in _OFFERED[stage]:
            raise unknown_value(f"argument of {stage} in {where}:", name, _OFFERED[stage])
    return set(statement.get(stage, ()))


def arguments_for(estimator: Any, method: str, offered: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the `offered` arguments that the estimator's method takes."""
    taken = inputs_of(estimator, method)
    return {name: value for name, value in offered.items() if name in taken}


def takes_patients(estimator: Any) -> bool:
    """Tell whether the estimator is told the patient of each training row."""
    return "groups" in inputs_of(estimator, "fit")


def takes_weights(estimator: Any) -> bool:
    """Tell whether the estimator can be given a weight for each training row."""
    return "sample_weight" in inputs_of(estimator, "fit")


def takes_sequences(estimator: Any) -> bool:
    """Tell whether the estimator takes whole records in time order."""
    if hasattr(estimator, "fit"):
        return "records" in inputs_of(estimator, "fit")
    return "records" in inputs_of(estimator, "predict")  # a saved one may have no fit


def gives_probabilities(estimator: Any) -> bool:
    """Tell whether the estimator has `predict_proba`."""
    return hasattr(estimator, "predict_proba")


def parameters_of(estimator: Any) -> dict[str, Any]:
    """Return all that `set_params` takes. CatBoost's `get_params` leaves out the unset ones."""
    parameters = dict(estimator.get_params())
    for name, parameter in inspect.signature(type(estimator).__init__).parameters.items():
        if parameter.default is None:
            parameters.setdefault(name, None)
    return parameters


def one_class_for_each_row(predicted: Any) -> Array:
    """Return what `predict` gave as an array. A single column, as from CatBoost, is made flat."""
    array = np.asarray(predicted)
    return array[:, 0] if array.shape[1:] == (1,) else array


def fits_from_summaries(estimator: Any) -> bool:
    """Tell whether the estimator can be fitted from each record's means and scatter matrices."""
    # A subclass may fit in its own way, so only the class that defines the hook qualifies.
    return "_fit_summaries" in vars(type(estimator))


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


def _statement_about(estimator_class: type, method: str) -> Mapping[str, Any] | None:
    """Return the `ecgbench_inputs` that covers a method, or None if there is none.

    A parent's statement does not cover a method that a subclass has written anew.
    """
    for own_class in estimator_class.__mro__:
        if "ecgbench_inputs" in vars(own_class):
            return vars(own_class)["ecgbench_inputs"]
        if method in vars(own_class):
            break
    return None
