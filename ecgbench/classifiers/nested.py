"""Reach into a classifier that holds others, such as a pipeline, a search, a stack or a vote.

Weights and patients are of use only if they get to the part that needs them.
"""

from collections.abc import Iterator
from typing import Any

from sklearn.base import is_classifier
from sklearn.pipeline import Pipeline

from ecgbench.classifiers.interface import takes_patients, takes_weights
from ecgbench.utils.arrays import Array

CLASS_WEIGHT_PARAMETERS = ("class_weight", "priors")


def class_weight_parameters(estimator: Any) -> list[str]:
    """Return the names of the parameters that weight the classes, in any part of the estimator."""
    return [key for key in estimator.get_params() if key.split("__")[-1] in CLASS_WEIGHT_PARAMETERS]


def is_balanced_by_parameters(estimator: Any) -> bool:
    """Tell whether setting the `class_weight_parameters` gives every class the same weight.

    It does not if a later step learns from the labels without them, as a calibration does. Such a
    step shows itself by taking a weight for each row.
    """
    own = estimator.get_params(deep=False)
    if any(name in own for name in CLASS_WEIGHT_PARAMETERS):
        return True
    if takes_weights(estimator):
        return False
    if isinstance(estimator, Pipeline):
        deciding = [estimator.steps[-1][1]]
    elif "final_estimator" in own:  # a stack
        if own["final_estimator"] is None:  # which `spell_out_final_steps` can replace
            return True
        deciding = [own["final_estimator"]]
    else:
        deciding = _inner_classifiers(estimator)
    return bool(deciding) and all(map(is_balanced_by_parameters, deciding))


def weight_argument(estimator: Any) -> str | None:
    """Return the argument of `fit` that takes a weight for each row, or None if there is none."""
    if takes_weights(estimator):
        return "sample_weight"
    if isinstance(estimator, Pipeline):
        name, last_step = estimator.steps[-1]
        argument = weight_argument(last_step)
        is_resampled = any(hasattr(step, "fit_resample") for _, step in estimator.steps)
        return f"{name}__{argument}" if argument and not is_resampled else None
    arguments = {weight_argument(inner) for inner in _inner_classifiers(estimator)}
    if arguments == {"sample_weight"} and _passes_weights_on(estimator):
        return "sample_weight"
    return None


def spell_out_final_steps(estimator: Any) -> None:
    """Give each stack the final step that it has by default, so that it can be weighted."""
    for key, value in estimator.get_params().items():
        if key.split("__")[-1] == "final_estimator" and value is None:
            from sklearn.linear_model import LogisticRegression

            estimator.set_params(**{key: LogisticRegression()})


def parts_with_folds(estimator: Any) -> list[Any]:
    """Return the estimator and its parts, as far as they cross-validate on their training rows.

    Those of a user's class that asks for the patients are left to that class.
    """
    if takes_patients(estimator) and not _is_from_scikit_learn(estimator):
        return []
    own = estimator.get_params(deep=False)
    found = [estimator] if "cv" in own and own["cv"] != "prefit" else []
    for part in _parts(estimator):
        found += parts_with_folds(part)
    return found


def folds_by_patient(part: Any) -> bool:
    """Tell whether a part's `cv` is a splitter that needs groups, such as `GroupKFold`."""
    cv = part.get_params(deep=False)["cv"]
    if not hasattr(cv, "get_metadata_routing"):
        return False
    return bool(cv.get_metadata_routing().consumes("split", ["groups"]))


def sees_every_row(estimator: Any, part: Any) -> bool:
    """Tell whether the part is fitted on the estimator's own rows, in their order."""
    if part is estimator:
        return True
    if not (isinstance(estimator, Pipeline) or "voting" in estimator.get_params(deep=False)):
        return False
    for inner in _parts(estimator):
        if hasattr(inner, "fit_resample") and isinstance(estimator, Pipeline):
            return False
        if sees_every_row(inner, part):
            return True
    return False


def set_patient_folds(estimator: Any, X: Array, y: Array, patients: Array) -> None:
    """Replace each splitter that needs groups by its folds of these rows.

    Many estimators have a `cv`, and no way to pass groups to it. All take a list of folds.
    """
    for part in filter(folds_by_patient, parts_with_folds(estimator)):
        part.set_params(cv=list(part.cv.split(X, y, patients)))


def _parts(estimator: Any) -> Iterator[Any]:
    """Yield the estimators among its own parameters, and those in its lists of named ones."""
    for value in estimator.get_params(deep=False).values():
        is_list = isinstance(value, list | tuple)
        for item in value if is_list else [value]:
            is_named = is_list and isinstance(item, list | tuple) and len(item) > 1
            part = item[1] if is_named else item
            if hasattr(part, "get_params") and hasattr(part, "fit") and not isinstance(part, type):
                yield part


def _inner_classifiers(estimator: Any) -> list[Any]:
    parts = [part for part in _parts(estimator) if hasattr(part, "__sklearn_tags__")]
    return [part for part in parts if is_classifier(part)]


def _passes_weights_on(estimator: Any) -> bool:
    """Tell whether it hands `sample_weight` to its classifiers, without naming it in its `fit`."""
    # These are slow to import, and most jobs never get here.
    from sklearn.ensemble import StackingClassifier, VotingClassifier
    from sklearn.feature_selection import RFE, RFECV

    is_search = hasattr(estimator, "_run_search")
    is_elimination = isinstance(estimator, RFE) and not isinstance(estimator, RFECV)
    return (
        is_search or is_elimination or isinstance(estimator, StackingClassifier | VotingClassifier)
    )


def _is_from_scikit_learn(estimator: Any) -> bool:
    return type(estimator).__module__.startswith("sklearn.")
