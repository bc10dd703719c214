"""Work with overrides, which are texts such as `jitter=18` or `+classifier.C=0.1`."""

import collections
import re
from collections.abc import Sequence
from pathlib import Path

from ecgbench.config.settings import DATASET_KEYS, GROUPS
from ecgbench.errors import EcgbenchError

SEARCH_PATH = "hydra.searchpath"
_PATH_KEYS = (*DATASET_KEYS, "records.patients", "test_records.patients")


def normalise_overrides(overrides: Sequence[str]) -> list[str]:
    """Put overrides into Hydra's grammar: quote paths and leads, and drop a `+` before a group."""
    _refuse_spaces(overrides)
    return [_normalised(text) for text in overrides]


def file_overrides(overrides: Sequence[str]) -> list[str]:
    """Return the overrides that choose YAML files, such as `feature=rr`."""
    keys = (*GROUPS, "hydra/launcher", SEARCH_PATH)
    return [text for text in overrides if key_of(text) in keys and text[0] != "~"]


def key_of(override: str) -> str:
    """Return the key that an override sets."""
    return override.split("=")[0].lstrip("+~")


def split_launcher(overrides: Sequence[str]) -> tuple[list[str], list[str]]:
    """Separate a job's overrides from those of Hydra itself. The search path is the job's."""
    of_the_job, of_hydra = [], []
    for text in overrides:
        key = key_of(text)
        if key.startswith(("hydra.", "hydra/")) and key != SEARCH_PATH:
            of_hydra.append(text)
        else:
            of_the_job.append(text)
    return of_the_job, of_hydra


def is_within(key: str, other: str) -> bool:
    """Tell whether a dotted key is the `other` key, or lies under it."""
    return key == other or key.startswith(f"{other}.")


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
    # Backslashes are doubled only where a quote follows them, the closing one included.
    doubled = re.sub(r"(\\+)(?='|$)", r"\1\1", str(value))
    escaped = doubled.replace("'", "\\'")
    return f"'{escaped}'"


def _refuse_spaces(overrides: Sequence[str]) -> None:
    """Refuse a setting that the shell has cut into words, as in `feature=rr, all`."""
    has_fragment = any("=" not in text.strip("=") and text[:1] != "~" for text in overrides)
    as_typed = " ".join(overrides)
    without_spaces = re.sub(r" *([,=]) *", r"\1", as_typed)
    if has_fragment and without_spaces != as_typed:
        sweep = ", and sweep with -m" if "," in without_spaces else ""
        raise EcgbenchError(f"A space ends a setting. Leave it out{sweep}: {without_spaces}")


def _normalised(text: str) -> str:
    key, _, value = text.partition("=")
    if key.lstrip("+") in GROUPS:
        return text.lstrip("+")
    if key.endswith(".units") and value in ("µV", "μV"):
        return f"{key}=uV"
    is_pattern = key.endswith(".patient_pattern") and not _is_quoted(value)
    if is_pattern or _is_odd_lead(key, value) or (key in _PATH_KEYS and _is_odd_path(value)):
        return f"{key}={quote(value)}"
    return text


def _is_quoted(value: str) -> bool:
    return value == "null" or (len(value) > 1 and value[0] == value[-1] and value[0] in "'\"")


def _is_odd_lead(key: str, value: str) -> bool:
    """Tell whether a lead's name, such as `Kanal #2`, has characters that Hydra needs quoted."""
    is_sweep = "," in value or value.startswith("choice(")
    is_odd = bool(re.search(r"[^\0-\x7f]|[#()\[\]]", value)) and not _is_quoted(value)
    return key.endswith((".lead", ".second_lead")) and is_odd and not is_sweep


def _is_odd_path(value: str) -> bool:
    """Tell whether a value is an existing path that Hydra would not read as plain text."""
    if not re.search(r"[^\w/.-]|[^\0-\x7f]|^[\d.]+$", value):
        return False
    try:
        return Path(value).expanduser().exists()
    except (OSError, ValueError, RuntimeError):
        return False
