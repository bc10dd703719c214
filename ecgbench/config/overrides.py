"""Work with overrides, which are texts such as `jitter=18` or `+classifier.C=0.1`."""

import collections
import contextlib
import re
from collections.abc import Sequence
from pathlib import Path

from ecgbench.config.files import DATASET_KEYS, GROUPS
from ecgbench.errors import EcgbenchError

SEARCH_PATH = "hydra.searchpath"
_PATH_KEYS = (*DATASET_KEYS, "records.patients", "test_records.patients")
_CLASS_WEIGHTS = "classifier.class_weight={"


def normalise_overrides(overrides: Sequence[str]) -> list[str]:
    """Put overrides into Hydra's grammar: quote paths and leads, and drop a `+` before a group."""
    spaced = " ".join(overrides)
    joined = re.sub(r" *([,=]) *", r"\1", spaced)
    if joined != spaced and any(
        "=" not in text.strip("=") and text[:1] != "~" for text in overrides
    ):
        sweep = ", and sweep with -m" if "," in joined else ""
        raise EcgbenchError(f"A space ends a setting. Leave it out{sweep}: {joined}")
    found = []
    for text in overrides:
        key, _, value = text.partition("=")
        pattern = key.endswith(".patient_pattern") and not _is_quoted(value)
        if key.endswith(".units") and value in ("µV", "μV"):
            text = f"{key}=uV"
        elif pattern or _is_odd_lead(key, value) or (key in _PATH_KEYS and _exists(value)):
            text = f"{key}={quote(value)}"
        found.append(text.lstrip("+") if key.lstrip("+") in GROUPS else text)
    return found


def from_hydra(overrides: Sequence[str]) -> list[str]:
    """Undo `for_hydra`."""
    return [text.replace(f"++{_CLASS_WEIGHTS}", _CLASS_WEIGHTS) for text in overrides]


def file_overrides(overrides: Sequence[str]) -> list[str]:
    """Return the overrides that choose YAML files, such as `feature=rr`."""
    keys = (*GROUPS, "hydra/launcher", SEARCH_PATH)
    return [text for text in overrides if key_of(text) in keys and text[0] != "~"]


def for_hydra(overrides: Sequence[str]) -> list[str]:
    """Prefix class weights with `++`, as Hydra would refuse a class that the default ones lack."""
    return [f"++{text}" if text.startswith(_CLASS_WEIGHTS) else text for text in overrides]


def key_of(override: str) -> str:
    """Return the key that an override sets."""
    return override.split("=")[0].lstrip("+~")


def split_launcher(overrides: Sequence[str]) -> tuple[list[str], list[str]]:
    """Separate a job's overrides from those of Hydra itself. The search path is the job's."""
    hydra = [text for text in overrides if key_of(text).startswith(("hydra.", "hydra/"))]
    hydra = [text for text in hydra if key_of(text) != SEARCH_PATH]
    return [text for text in overrides if text not in hydra], hydra


def combine(base: Sequence[str], changes: Sequence[str]) -> list[str]:
    """Return `changes`, and then the overrides of `base` that they do not replace.

    A new choice for a group also drops the old one's settings: `classifier=ld` drops
    `classifier.C=1`.
    """
    keys = [key_of(text) for text in changes]
    replaced = tuple(key + end for key in keys for end in "=.")
    return [*changes, *(text for text in base if not text.lstrip("+").startswith(replaced))]


def swept_keys(grid: Sequence[Sequence[str]]) -> dict[str, str]:
    """Return the keys in which the jobs' overrides differ, each with its longest value."""
    uses = collections.Counter(text for job in grid for text in job)
    longest: dict[str, str] = {}
    for text in (text for text, count in uses.items() if count < len(grid)):
        key = key_of(text)
        longest[key] = max(longest.get(key, ""), text.partition("=")[2], key=len)
    return longest


def quote(value: object) -> str:
    """Write a value as a quoted string in Hydra's grammar."""
    return "'" + re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + "\\'" * bool(m[2]), str(value)) + "'"


def _is_quoted(value: str) -> bool:
    return value == "null" or (len(value) > 1 and value[0] == value[-1] and value[0] in "'\"")


def _is_odd_lead(key: str, value: str) -> bool:
    """Tell whether a lead's name, such as `Kanal #2`, has characters that Hydra needs quoted."""
    is_sweep = "," in value or value.startswith("choice(")
    is_odd = bool(re.search(r"[^\0-\x7f]|[#()\[\]]", value)) and not _is_quoted(value)
    return key.endswith((".lead", ".second_lead")) and is_odd and not is_sweep


def _exists(path: str) -> bool:
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        return (
            bool(re.search(r"[^\w/.-]|[^\0-\x7f]|^[\d.]+$", path))
            and Path(path).expanduser().exists()
        )
    return False
