"""A run's `config.yaml`: every value written out, with the groups' choices in a comment."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

from ecgbench.config.files import CONF, GROUPS, built_in_yaml, default_choices, read_yaml
from ecgbench.errors import EcgbenchError
from ecgbench.moved import current_path

STORED = "_stored_"  # begins the names under which Hydra is given the parts of such a file
_CHOICES = re.compile(r"^# choices: (\{.*\})\s*$", re.MULTILINE)


def stored_text(values: Mapping[str, Any], choices: Mapping[str, str]) -> str:
    """Return the content of a run's `config.yaml`."""
    header = yaml.safe_dump(dict(choices), default_flow_style=True, sort_keys=False, width=10**6)
    return (f"# choices: {header}" if choices else "") + yaml.safe_dump(values, sort_keys=False)


def register(path: Path) -> str:
    """Give Hydra a file that has no defaults list, and return the name to compose.

    Each group's values become an option of that group, so that another choice replaces them
    whole. What the file lacks has its default.
    """
    values, header = read_yaml(path), _CHOICES.search(path.read_text("utf-8"))
    if "predictions" in values:
        raise EcgbenchError(f"{path} is from the command score, and holds no method. Use score.")
    named = yaml.safe_load(header[1]) if header else {}
    store, choices = ConfigStore.instance(), default_choices()
    if "experiment" in named:
        values.setdefault("experiment", {})  # its settings are among the others
    for group in (group for group in GROUPS if group in values):
        node = values.pop(group)
        if isinstance(node, dict):
            choices[group] = f"{STORED}{named.get(group) or _name_of(group, node)}"
            package = "_global_" if group == "experiment" else group
            store.store(choices[group], node, group=group, package=package)
        else:
            raise EcgbenchError(
                f"{path} has '{group}: {node}'. To choose it, begin the file with: "
                f"defaults: [config, override {group}: {node}, _self_]"
            )
    primary = OmegaConf.merge(built_in_yaml("config"), values)
    primary.defaults = ["hydra_defaults", "_self_", *({k: name} for k, name in choices.items())]
    store.store(name := f"{STORED}{path.stem}", primary)
    return name


def _name_of(group: str, node: Mapping[str, Any]) -> str:
    """Return the built-in option with these values, for a file that does not name its choices."""
    if isinstance(node.get("_target_"), str):
        node = {**node, "_target_": current_path(node["_target_"])}
    names = sorted(file.stem for file in (CONF / group).glob("*.yaml"))
    return next((name for name in names if built_in_yaml(f"{group}/{name}") == node), "stored")
