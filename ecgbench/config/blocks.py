"""Build the feature blocks that a config names."""

from typing import Any

import yaml

from ecgbench.config.compose import Config
from ecgbench.config.files import CONF, built_in_yaml
from ecgbench.config.targets import build
from ecgbench.config.values import as_typed
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.features.blocks import Block


def block_specs(config: Config) -> dict[str, Any]:
    """Return each block's definition by its name. `SET.NAME` is a block of a built-in set."""
    feature, where = config.values["feature"], f"feature={config.choices['feature']}"
    defined = feature.get("define") or {}
    if "_target_" in feature:  # the whole file is one block
        return {config.choices["feature"]: feature}
    if wrong := set(feature) - {"blocks", "define"}:
        raise unknown_value(f"key in {where}:", wrong.pop(), ["blocks", "define", "_target_"])
    names = feature.get("blocks", list(defined))
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list) or not names or len(set(map(str, names))) < len(names):
        raise EcgbenchError(f"Set feature.blocks of {where} to a list of distinct block names.")
    available = dict(defined)
    if not set(map(str, names)) <= set(defined):
        sets = {str(name).split(".")[0] for name in names}
        files = sorted(path.stem for path in (CONF / "feature").glob("*.yaml"))
        for file in sets if sets <= set(files) else files:
            others = built_in_yaml(f"feature/{file}").get("define", {})
            available |= {f"{file}.{name}": spec for name, spec in others.items()}
    for name in names:
        if str(name) not in available:
            raise unknown_value("feature block", name, available)
    return {name: available[name] for name in names}


def build_block(name: str, spec: Any) -> Block:
    """Build a block from its definition: a `_target_`, its arguments, and any transform."""
    where = f"feature block '{name}'"
    spec = dict(spec) if isinstance(spec, dict) else {}
    columns, transform = spec.pop("columns", ()), spec.pop("transform", None)
    function = build(spec, where, given=1)
    step = build(transform, f"the transform of {where}") if transform else None
    return Block(name, function, spec["_target_"], tuple(columns), step)


def feature_name(config: Config) -> str:
    """Return the feature set's name, followed by its blocks if they are not the set's own."""
    name, feature = config.choices["feature"], config.values["feature"]
    if "_target_" in feature or not config.file("feature").is_file():
        return name
    built = config.file("feature").is_relative_to(CONF)
    own = (
        built_in_yaml(f"feature/{name}")
        if built
        else yaml.safe_load(config.file("feature").read_bytes())
    )
    blocks = list(block_specs(config))
    if "blocks" in own:
        changed = as_typed(own["blocks"]).strip("[]") != ",".join(blocks)
    else:
        changed = "feature.blocks" in config.typed
    return name + as_typed(blocks) if changed else name
