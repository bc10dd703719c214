"""Build the objects that `_target_` keys name, users' own included."""

import functools
import importlib
import inspect
from collections.abc import Callable, Iterator
from typing import Any

from ecgbench.config.plugins import without_bytecode
from ecgbench.errors import INSTALL_TORCH, EcgbenchError, unknown_value

_AS_A_NETWORK = "A PyTorch module goes under `module:` with `_partial_: true`, as in cnn.yaml."


def build(spec: Any, where: str, given: int = 0) -> Any:
    """Call the function or class that a spec's `_target_` names, with the spec's other keys.

    If the caller will pass `given` positional arguments later, such as the signal to a filter, a
    `functools.partial` is returned instead. `where` names the setting in errors.
    """
    if not isinstance(spec, dict) or not isinstance(spec.get("_target_"), str):
        raise EcgbenchError(f"{where} needs a line such as '_target_: my_file.my_function'.")
    target = locate(spec["_target_"], where)
    args = [_value(item, where) for item in spec.get("_args_", [])]
    skip = ("_target_", "_args_", "_partial_")
    kwargs = {key: _value(value, where) for key, value in spec.items() if key not in skip}
    try:
        if not given and not spec.get("_partial_"):
            return target(*args, **kwargs)
        signature = inspect.signature(target)
        (signature.bind if given else signature.bind_partial)(*[None] * given, *args, **kwargs)
        return functools.partial(target, *args, **kwargs)
    except Exception as error:
        valid = list(inspect.signature(target).parameters)[given:]
        wrong = [key for key in kwargs if key not in valid]
        if wrong and "unexpected keyword" in str(error):
            raise unknown_value(f"parameter of {where}:", wrong[0], valid) from None
        cure = _AS_A_NETWORK if hasattr(target, "state_dict") else "Check its settings."
        raise EcgbenchError(f"Cannot build {where}: {error!r}. {cure}") from error


def locate(name: str, where: str) -> Callable[..., Any]:
    """Import the function or class called `module.name`."""
    module, _, attribute = name.rpartition(".")
    try:
        with without_bytecode():
            target = getattr(importlib.import_module(module), attribute)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "torch":
            raise EcgbenchError(f"Cannot load {where}. {INSTALL_TORCH}") from None
        raise EcgbenchError(
            f"Cannot load {name} for {where}: {error!r}. A target is FILE.NAME, for a FILE.py in "
            "the --config-dir folder or an installed package, that imports without error."
        ) from error
    if not callable(target):
        raise EcgbenchError(f"{name} in {where} is not a function or class. Name one that is.")
    return target


def targets_in(spec: Any) -> Iterator[str]:
    """Yield every `_target_` in a spec, however deeply it is nested."""
    if isinstance(spec, dict) and isinstance(spec.get("_target_"), str):
        yield spec["_target_"]
    if isinstance(spec, dict | list):
        for child in spec.values() if isinstance(spec, dict) else spec:
            yield from targets_in(child)


def _value(value: Any, where: str) -> Any:
    if isinstance(value, list):
        return [_value(item, where) for item in value]
    if isinstance(value, dict) and "_target_" in value:
        return build(value, where)
    return value
