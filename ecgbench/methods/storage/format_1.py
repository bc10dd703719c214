"""Read the parts of a model of release 0.2, which are all in one file of skops.

Its boosted trees hold private objects of scikit-learn, which other versions cannot load. So they
are cut down to their arrays before skops sees them.
"""

import functools
import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

from ecgbench.methods.storage import members

_PARTS, _SCHEMA = "parts.skops", "schema.json"
_TREES = "ecgbench.classifiers.boosting", "BoostedTrees"
_TREE_ATTRIBUTES = ("classes_", "_baseline_prediction", "_predictors", "edges_")


def names(content: Mapping[str, bytes]) -> list[str]:
    """Return the functions and classes that need trust. Nothing is imported to find them."""
    return members.untrusted_names(_with_plain_trees(content[_PARTS]))


def read(content: Mapping[str, bytes]) -> dict[str, Any]:
    """Return the parts. The caller must have checked their `names`."""
    from ecgbench.classifiers.plain.conversion import plain_trees
    from ecgbench.features.wavelets import scalogram

    parts = members.load_objects(_with_plain_trees(content[_PARTS]))
    if isinstance(parts["estimator"], list):
        parts["estimator"] = plain_trees(*parts["estimator"])
    versions = json.loads(content["model.json"])["versions"]
    if versions.get("pywavelets", "").startswith(("1.7.", "1.8.")):
        for block in parts["blocks"]:
            if getattr(block[1], "func", None) is scalogram:  # those sampled its wavelet coarsely
                block[1] = functools.partial(block[1], precision=10)
    return parts


def _with_plain_trees(skops_file: bytes) -> bytes:
    """Replace a classifier of boosted trees by a list of the arguments of `plain_trees`."""
    with zipfile.ZipFile(io.BytesIO(skops_file)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    schema = json.loads(files[_SCHEMA])
    node = schema["content"]["estimator"]
    if (node["__module__"], node["__class__"]) != _TREES:
        return skops_file
    attributes = node["content"]["content"]
    if attributes["is_categorical_"].get("content") != "null":
        return skops_file
    for trees in attributes["_predictors"]["content"]:
        trees["content"] = [tree["content"]["content"]["nodes"] for tree in trees["content"]]
    node |= {"__module__": "builtins", "__class__": "list", "__loader__": "ListNode"}
    node["content"] = [attributes[name] for name in _TREE_ATTRIBUTES]
    files[_SCHEMA] = json.dumps(schema).encode()
    with zipfile.ZipFile(changed := io.BytesIO(), "w") as archive:
        for name, member in files.items():
            archive.writestr(name, member)
    return changed.getvalue()
