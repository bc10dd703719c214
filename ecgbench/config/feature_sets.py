"""Read the YAML file of a feature set, which names its blocks and defines them."""

from pathlib import Path
from typing import Any

from ecgbench.config.yaml_files import CONF, built_in_yaml, read_yaml
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.utils.schema import as_typed

_KEYS = ("blocks", "define", "_target_")


def block_specs(feature: dict[str, Any], set_name: str) -> dict[str, Any]:
    """Return the definition of each block in use, by its name. `feature` is the file's content.

    A name such as `all.rr` stands for the block `rr` of the built-in set `all`.
    """
    if "_target_" in feature:  # the whole file is one block
        return {set_name: feature}
    for key in feature:
        if key not in _KEYS:
            raise unknown_value(f"key in feature={set_name}:", key, _KEYS)

    defined = feature.get("define") or {}
    names = _block_names(feature.get("blocks", list(defined)), set_name)
    specs = {}
    for name in names:
        specs[name] = defined[name] if name in defined else _built_in_block(name, defined)
    return specs


def has_own_blocks(file: Path, blocks: list[str], blocks_are_typed: bool) -> bool:
    """Tell whether these are the blocks that the set's file itself lists."""
    if not file.is_file():
        return True
    if file.is_relative_to(CONF):
        content = built_in_yaml(f"feature/{file.stem}")
    else:
        content = read_yaml(file)
    if "blocks" not in content:
        return not blocks_are_typed
    return as_typed(content["blocks"]).strip("[]") == ",".join(blocks)


def _block_names(listed: Any, set_name: str) -> list[str]:
    names = [listed] if isinstance(listed, str) else listed
    if not isinstance(names, list) or not names or len(set(map(str, names))) < len(names):
        raise EcgbenchError(
            f"Set feature.blocks of feature={set_name} to a list of distinct block names."
        )
    return [str(name) for name in names]


def _built_in_block(name: str, defined: dict[str, Any]) -> Any:
    """Return the definition of `SET.BLOCK`. An error also suggests the names that are `defined`."""
    all_sets = sorted(file.stem for file in (CONF / "feature").glob("*.yaml"))
    named_set = name.split(".")[0]
    available = dict(defined)
    for set_name in [named_set] if named_set in all_sets else all_sets:
        for block, spec in built_in_yaml(f"feature/{set_name}").get("define", {}).items():
            available[f"{set_name}.{block}"] = spec
    if name not in available:
        raise unknown_value("feature block", name, available)
    return available[name]
