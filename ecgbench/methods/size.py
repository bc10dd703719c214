"""Count the fitted numbers that a model keeps, whatever library they come from."""

import types
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ecgbench.methods.pipeline import FittedPipeline
from ecgbench.utils.arrays import Array

_LONGEST_NAME = 1000  # characters; a longer text holds a model, as LightGBM's does
# Prediction does not compute with these attributes.
_NOT_FITTED = ("classes_", "learning_curves_", "validation_groups_", "loss_curve_")
_CODE = (type, types.ModuleType, types.FunctionType, types.BuiltinFunctionType, types.MethodType)


class Size(NamedTuple):
    """How many numbers there are, and their bytes. `numbers` is None if they cannot be counted."""

    numbers: int | None
    bytes: int


def fitted_size(pipeline: FittedPipeline) -> Size:
    """Measure the transforms, the scaling and the classifier, in the form that is saved."""
    from ecgbench.classifiers.plain.conversion import plain_classifier, plain_transform

    steps = [plain_transform(step) for step in (*pipeline.transforms, pipeline.scaler)]
    steps.append(plain_classifier(pipeline.estimator))
    numbers, size, is_countable = 0, 0, True
    for part in _contents(steps, {}):
        if isinstance(part, bytes):
            size, is_countable = size + len(part), False
        else:
            numbers += part.size * len(part.dtype.names or [None])  # a table has several columns
            size += part.nbytes
    return Size(numbers if is_countable else None, size)


def _contents(value: Any, seen: dict[int, Any]) -> Iterator[Array | bytes]:
    """Yield the arrays and floats within a value, and the bytes of any format of another library.

    `seen` has the objects that were visited, by their id, so that each counts once.
    """
    if isinstance(value, float | np.floating):
        yield np.asarray(value)
        return
    if value is None or isinstance(value, (int, np.generic, *_CODE)) or id(value) in seen:
        return
    seen[id(value)] = value
    if isinstance(value, str | bytes | bytearray):
        if len(value) > _LONGEST_NAME:
            yield value.encode() if isinstance(value, str) else bytes(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        if value.dtype.kind not in "US":
            yield value
    elif hasattr(value, "element_size"):  # a PyTorch tensor
        yield np.empty(value.numel(), f"V{value.element_size()}")
    else:
        for part in _parts(value):
            yield from _contents(part, seen)


def _parts(value: Any) -> list[Any]:
    """Return what a container holds, or what pickling would keep of an object."""
    if isinstance(value, Mapping):
        return list(value.values())
    if isinstance(value, list | tuple | set | np.ndarray):
        return list(value.flat if isinstance(value, np.ndarray) else value)
    try:
        arguments, state = [*value.__reduce_ex__(2), None][1:3]
    except Exception:  # it cannot be pickled, as an open file cannot
        arguments, state = (), getattr(value, "__dict__", None)
    if isinstance(state, Mapping):
        settings = value.get_params(deep=False) if hasattr(value, "get_params") else {}
        state = [
            part
            for name, part in state.items()
            if name not in _NOT_FITTED and not (name in settings and _is_plain_setting(part))
        ]
    return [arguments, state]


def _is_plain_setting(value: Any) -> bool:
    """Tell a setting such as a learning rate from one that holds fitted steps, as a Pipeline's."""
    if isinstance(value, Mapping | list | tuple):
        return all(map(_is_plain_setting, _parts(value)))
    return value is None or isinstance(value, int | float | str) or hasattr(value, "keywords")
