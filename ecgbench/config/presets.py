"""Write a job's method as a config folder that runs by itself, with the user's code in it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from ecgbench.config.compose import Config
from ecgbench.config.plugins import Plugins
from ecgbench.config.settings import DECLARED, GROUPS, default_choices, keys_with, with_defaults
from ecgbench.config.yaml_files import CONF, read_yaml
from ecgbench.utils.schema import Role


def method_files(
    config: Config, code: Plugins, name: str, comment: Sequence[str]
) -> dict[Path, bytes]:
    """Return the files of a folder in which `experiment=NAME` is the config's method.

    The paths are relative to that folder. The preset has no setting of the data or of the scoring.
    The user's own files of `code` are included.
    """
    files: dict[Path, bytes] = {}
    choices, changes = [], _changes(with_defaults({}), _plain_method_values(config))
    for group in keys_with(Role.METHOD):
        if group not in GROUPS or group == "experiment":
            continue
        values, choice, file = config.values[group], config.choices[group], config.file(group)
        content = read_yaml(file) if file.is_file() else None
        if content is None or not _can_become(content, values):
            choice, content = f"{choice}_{name}", values
            files[Path(group, f"{choice}.yaml")] = _as_yaml(values).encode()
        elif not file.is_relative_to(CONF):
            files[Path(group, file.name)] = file.read_bytes()
        if choice != default_choices()[group] or _changes(content, values):
            choices.append({f"override /{group}": choice})
        if _changes(content, values):
            changes[group] = _changes(content, values)

    header = "".join(f"# {line}\n" for line in ["@package _global_", *comment])
    preset = ({"defaults": choices} if choices else {}) | changes
    files[Path("experiment", f"{name}.yaml")] = (header + _as_yaml(preset)).encode()
    return files | {place: file.read_bytes() for place, file in code.by_import_path().items()}


def _plain_method_values(config: Config) -> dict[str, Any]:
    """Return the method's values that are in no group, such as `align` and `tune.folds`."""
    values: dict[str, Any] = {}
    for key, declaration in DECLARED.items():
        section, _, name = key.partition(".")
        if declaration.role != Role.METHOD or section in GROUPS:
            continue
        if name:
            values.setdefault(section, {})[name] = config.values[section][name]
        elif not isinstance(config.values[key], dict):
            values[key] = config.values[key]
    return values


def _can_become(content: Mapping[str, Any], values: Mapping[str, Any]) -> bool:
    """Tell whether a preset can turn a file's content into the values. It cannot delete a key."""
    for key, own in content.items():
        if key not in values:
            return False
        is_nested = isinstance(own, dict) and isinstance(values[key], dict)
        if is_nested and not _can_become(own, values[key]):
            return False
    return True


def _changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Any]:
    """Return the part of `after` that differs from `before`, at any depth."""
    changes = {}
    for key, value in after.items():
        if key in before and before[key] == value and type(before[key]) is type(value):
            continue
        is_nested = isinstance(value, dict) and isinstance(before.get(key), dict)
        changed = _changes(before[key], value) if is_nested else value
        if changed or not is_nested:
            changes[key] = changed
    return changes


def _as_yaml(values: Mapping[str, Any]) -> str:
    return yaml.safe_dump(dict(values), sort_keys=False, allow_unicode=True)
