"""A model's parts as JSON and plain arrays, which need no particular version of any library.

In `parts.json`, a list, a text, a number, true, false or null stands for itself. Anything else is a
dictionary whose first key says what it is. Objects that are not ecgbench's own, such as a user's
classifier, are left to skops.
"""

import functools
import importlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecgbench.methods.storage import members
from ecgbench.methods.storage.trusted import TRUSTED
from ecgbench.utils.arrays import Array

_PARTS, _ARRAYS, _OTHERS = "parts.json", "arrays.npz", "others.skops"


def write(parts: dict[str, Any]) -> dict[str, bytes]:
    """Return the members of the archive that hold the parts."""
    encoder = _Encoder()
    content = {_PARTS: json.dumps(encoder.encode(parts)).encode()}
    content[_ARRAYS] = members.dump_arrays(encoder.arrays)
    if encoder.others:
        content[_OTHERS] = members.dump_objects(encoder.others)
    return content


def names(content: Mapping[str, bytes]) -> list[str]:
    """Return the functions and classes that need trust. Nothing is imported to find them."""
    found: list[str] = []
    json.loads(content[_PARTS], object_hook=lambda node: found.append(node.get("name", "")))
    if _OTHERS in content:
        found += members.untrusted_names(content[_OTHERS])
    return sorted(set(found) - {""})


def read(content: Mapping[str, bytes]) -> dict[str, Any]:
    """Return the parts. The caller must have checked their `names`."""
    arrays = members.load_arrays(content[_ARRAYS])
    others = members.load_objects(content[_OTHERS]) if _OTHERS in content else []

    def decode(node: dict[str, Any]) -> Any:
        match node:
            case {"tuple": items}:
                return tuple(items)
            case {"dict": pairs}:
                return dict(pairs)
            case {"array": key}:
                return arrays[key]
            case {"dtype": name}:
                return np.dtype(name).type
            case {"name": name}:
                module, _, attribute = name.rpartition(".")
                return getattr(importlib.import_module(module), attribute)
            case {"partial": function, "args": args, "keywords": keywords}:
                return functools.partial(function, *args, **keywords)
            case {"object": kind, "attributes": attributes}:
                instance = object.__new__(kind)
                vars(instance).update(attributes)
                return instance
            case {"other": number}:
                return others[number]
        raise ValueError(f"{_PARTS} has an unknown entry")

    return json.loads(content[_PARTS], object_hook=decode)


class _Encoder:
    """Turns values into JSON's types, and collects the arrays and other objects among them."""

    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}
        self.others: list[Any] = []

    def encode(self, value: Any) -> Any:
        """Return what stands for the value in the JSON."""
        if isinstance(value, np.generic):
            value = value.item()
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if kind is list:
            return [self.encode(item) for item in value]
        if kind is tuple:
            return {"tuple": self.encode(list(value))}
        if kind is dict:
            return {"dict": self.encode([list(pair) for pair in value.items()])}
        if kind is np.ndarray and not value.dtype.hasobject:
            key = str(len(self.arrays))
            self.arrays[key] = value
            return {"array": key}
        if kind is type and issubclass(value, np.number):
            return {"dtype": np.dtype(value).name}
        if kind is functools.partial:
            fields = {"partial": value.func, "args": value.args, "keywords": value.keywords}
            return {key: self.encode(field) for key, field in fields.items()}
        if name := _built_in_name(value):
            return {"name": name}
        if name := _built_in_name(kind):
            return {"object": {"name": name}, "attributes": self.encode(vars(value))}
        self.others.append(value)
        return {"other": len(self.others) - 1}


def _built_in_name(value: Any) -> str | None:
    """Return the import path of one of ecgbench's own functions or classes, and else None."""
    name = f"{getattr(value, '__module__', '')}.{getattr(value, '__qualname__', '')}"
    return name if name.startswith("ecgbench.") and name in TRUSTED else None
