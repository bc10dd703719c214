"""The built-in YAML files, and checks on a user's own."""

import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from ecgbench.errors import EcgbenchError

_PACKAGE = Path(__file__).parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


@functools.cache
def built_in_yaml(name: str) -> dict[str, Any]:
    """Return the content of a built-in YAML file, such as "classifier/ld"."""
    return yaml.safe_load((CONF / f"{name}.yaml").read_text("utf-8"))


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a user's YAML file, which must hold a mapping."""
    try:
        content = yaml.safe_load(path.read_text("utf-8"))
    except (yaml.YAMLError, UnicodeDecodeError) as error:
        raise EcgbenchError(f"{path} is not valid UTF-8 YAML. Correct it: {error}") from None
    if not isinstance(content, dict):
        raise EcgbenchError(f"{path} must hold 'key: value' lines.")
    return content


def check_folder(folder: Path, groups: Iterable[str]) -> None:
    """Refuse a user's config files that Hydra would ignore, or that are not valid YAML."""
    paths = [path for group in groups for path in folder.glob(f"{group}/*.y*ml")]
    for path in paths:
        if path.suffix != ".yaml":
            raise EcgbenchError(f"Hydra would ignore {path}. Rename it to end in .yaml.")
        if (CONF / path.relative_to(folder)).exists():
            raise EcgbenchError(
                f"{path} has the name of a built-in {path.parent.name}, so Hydra would ignore it. "
                "Rename it."
            )
        read_yaml(path)
