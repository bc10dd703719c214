"""A run's `config.yaml`: every value written out, with the groups' choices in a comment."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ecgbench.config.hydra_adapter import store_config
from ecgbench.config.settings import GROUPS, default_choices, with_defaults
from ecgbench.config.yaml_files import CONF, built_in_yaml, read_yaml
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
    values = read_yaml(path)
    if "predictions" in values:
        raise EcgbenchError(f"{path} is from the command score, and holds no method. Use score.")
    header = _CHOICES.search(path.read_text("utf-8"))
    stated_choices = yaml.safe_load(header[1]) if header else {}
    if "experiment" in stated_choices:
        values.setdefault("experiment", {})  # its settings are among the others

    choices = default_choices()
    for group in GROUPS:
        if group not in values:
            continue
        content = values.pop(group)
        if not isinstance(content, dict):
            raise EcgbenchError(
                f"{path} has '{group}: {content}'. To choose it, begin the file with: "
                f"defaults: [config, override {group}: {content}, _self_]"
            )
        choices[group] = STORED + (stated_choices.get(group) or _name_of(group, content))
        store_config(choices[group], content, group)

    primary = with_defaults(values)
    primary["defaults"] = ["hydra_defaults", "_self_"]
    primary["defaults"] += [{group: option} for group, option in choices.items()]
    store_config(STORED + path.stem, primary)
    return STORED + path.stem


def _name_of(group: str, node: Mapping[str, Any]) -> str:
    """Return the built-in option with these values, for a file that does not name its choices."""
    if isinstance(node.get("_target_"), str):
        node = {**node, "_target_": current_path(node["_target_"])}
    names = sorted(file.stem for file in (CONF / group).glob("*.yaml"))
    return next((name for name in names if built_in_yaml(f"{group}/{name}") == node), "stored")
