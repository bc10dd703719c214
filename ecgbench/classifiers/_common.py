"""Input checks and threading that the estimators share."""

from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ecgbench.utils.arrays import Array
from ecgbench.utils.runtime import thread_map

T = TypeVar("T")


def training_data(estimator: Any, X: Any, y: Any, dtype: Any = np.float64) -> tuple[Array, Array]:
    """Check the parameters and the data, and set `classes_`. Labels come back as its indices."""
    estimator._validate_params()
    X, y = validate_data(estimator, X, y, dtype=dtype)
    if y.dtype.kind not in "iu":
        check_classification_targets(y)
    estimator.classes_ = np.unique(y)
    return X, np.searchsorted(estimator.classes_, y)


def query_data(estimator: Any, X: Any, dtype: Any = np.float64) -> Array:
    """Check that the estimator is fitted, and on data like `X`."""
    check_is_fitted(estimator)
    return validate_data(estimator, X, dtype=dtype, reset=False)


def block_columns(blocks: Any, width: int) -> list[Array]:
    """The column indices of each member of an ensemble. None is one member on all columns."""
    columns = np.arange(width)
    try:
        found = [columns] if blocks is None else [columns[block] for block in blocks]
    except (IndexError, TypeError):
        found = []
    if not found or not all(block.ndim and block.size for block in found):
        raise ValueError(f"blocks must be lists of column indices below {width}")
    return found


def check_choice(name: str, value: object, valid: Collection[object]) -> None:
    """Refuse a parameter that is not one of `valid`."""
    if value not in list(valid):
        raise ValueError(f"{name} must be one of {', '.join(map(str, valid))}, not {value!r}")


def check_positive(name: str, value: object) -> None:
    """Refuse a parameter that is not a finite number above 0."""
    if not (isinstance(value, int | float | np.number) and 0 < value < np.inf):
        raise ValueError(f"{name} must be a number above 0, not {value!r}")


def check_count(name: str, value: object) -> None:
    """Refuse a parameter that is not a whole number above 0."""
    if not (isinstance(value, int | np.integer) and value > 0):
        raise ValueError(f"{name} must be a whole number above 0, not {value!r}")


def in_threads(function: Callable[[Any], T], items: Iterable[Any], n_jobs: int | None) -> list[T]:
    """`function` of each item. The compiled kernels release the interpreter's lock."""
    return list(thread_map(function, items, effective_n_jobs(n_jobs or 1)))


def by_rows(function: Callable[[Array], Array], X: Array, n_jobs: int | None) -> Array:
    """`function` of `X` in chunks of rows, which keeps Ctrl-C prompt and the threads busy."""
    chunks = (X[start : start + 2048] for start in range(0, len(X), 2048))
    return np.concatenate(in_threads(function, chunks, n_jobs))
