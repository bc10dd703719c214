"""The benchmark's fixed settings, and the jobs that they make of a method."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from ecgbench.config.compose import Composer, Config
from ecgbench.config.overrides import combine, is_within, key_of
from ecgbench.config.settings import defaults, flatten, role_of
from ecgbench.config.yaml_files import built_in_yaml
from ecgbench.errors import EcgbenchError
from ecgbench.utils.schema import Role, as_typed

_DEFINITION = built_in_yaml("benchmark")
VERSION: int = _DEFINITION["version"]
STILL_READ: dict[int, str] = _DEFINITION["still_read"]
JITTER: int = _DEFINITION["jitter"]
# The conditions, and their headings. The rotation starts from the raw signal. In the others, a
# method is trained on DS1 alone, and gets its beats' positions in one of three ways.
HEADLINE = "rotation"
CONDITIONS = {
    HEADLINE: "Rotation",
    "annotated": "Annotated",
    "jitter": f"δ = {JITTER}",
    "detector": "Detector",
}
_PROTOCOL = "de_chazal"


@dataclass(frozen=True)
class Entry:
    """A method as the suite runs it.

    Attributes
    ----------
    data : "mitdb" for the real databases, or "synthetic".
    jobs : the overrides of its job in each of the `CONDITIONS`.
    replaced : the suite's overrides that replace settings of the method's preset.
    preset : its choice of `experiment`.
    saw_test_data : its setting of that name.
    """

    data: str
    jobs: dict[str, list[str]]
    replaced: list[str]
    preset: str
    saw_test_data: bool

    def jobs_for(self, conditions: Collection[str]) -> dict[str, list[str]]:
        """Return the jobs for these conditions. A rotation's first model is the detector's."""
        spared = "detector" if HEADLINE in conditions else None
        return {key: job for key, job in self.jobs.items() if key in conditions and key != spared}


def make_entry(composer: Composer, overrides: Sequence[str]) -> Entry:
    """Give a method the suite's settings, and refuse any typed one that contradicts them."""
    given = composer.config(overrides)
    if given.settings.assist:
        raise EcgbenchError(
            "The benchmark ranks automatic methods, so assist would make it unfair. Leave it out. "
            "To measure what it gains, run with also_test=svdb, and use compare."
        )
    data = "synthetic" if given.settings.dataset == "synthetic" else "mitdb"
    fixed = _fixed_settings(data)
    changes = _differences(given, fixed)
    _refuse_unfair([key for key in changes if _is_typed(given, key)], fixed)
    pinned = [f"{key}={as_typed(fixed[key])}" for key in changes]
    common = [text for text in given.overrides if key_of(text) not in (*changes, "profile")]
    common += pinned
    _refuse_unfair(_differences(composer.config(common), fixed), fixed)

    annotated, detected = common, combine(common, [f"peaks={_DEFINITION['detector']}"])
    if given.settings.peaks:
        annotated, detected = combine(common, ["peaks=annotated"]), common
    jobs = {
        HEADLINE: combine(detected, [*_as_overrides(_DEFINITION[HEADLINE][data]), "profile=true"]),
        "annotated": annotated,
        "jitter": combine(annotated, [f"jitter={JITTER}"]),
        "detector": detected,
    }
    replaced = [text for text in pinned if key_of(text) not in _DEFINITION["data"][data]]
    return Entry(data, jobs, replaced, given.choices["experiment"], given.settings.saw_test_data)


def scoring_overrides(data: str, condition: str) -> list[str]:
    """Return the overrides with which `score` scores predictions for a condition."""
    values = {"protocol": _PROTOCOL, "jitter": JITTER if condition == "jitter" else 0}
    values |= _DEFINITION["data"][data]
    return _as_overrides(values | (_DEFINITION[HEADLINE][data] if condition == HEADLINE else {}))


def _as_overrides(values: dict[str, Any]) -> list[str]:
    return [f"{key}={as_typed(value)}" for key, value in values.items()]


def _fixed_settings(data: str) -> dict[str, Any]:
    """Return the value of every key that is not a method's own."""
    own_roles = Role.METHOD, Role.COST
    usual = {key: value for key, value in defaults().items() if role_of(key) not in own_roles}
    return {"protocol": _PROTOCOL} | usual | _DEFINITION["data"][data]


def _differences(config: Config, fixed: dict[str, Any]) -> list[str]:
    """Return the fixed keys that have another value in the config."""
    values = flatten(config.values) | config.values
    is_protocol_kept = values["protocol"] == built_in_yaml(f"protocol/{_PROTOCOL}")
    values["protocol"] = _PROTOCOL if is_protocol_kept else None
    return [key for key, value in fixed.items() if as_typed(values.get(key)) != as_typed(value)]


def _is_typed(config: Config, key: str) -> bool:
    """Tell whether an override sets this key, a part of it, or a dictionary that holds it."""
    return any(is_within(key, typed) or is_within(typed, key) for typed in config.typed)


def _refuse_unfair(keys: Sequence[str], fixed: dict[str, Any]) -> None:
    if keys:
        settings = " ".join(f"{key}={as_typed(fixed[key])}" for key in keys)
        raise EcgbenchError(
            f"Your {' and '.join(keys)} would make the comparison unfair, as the built-in methods "
            f"were run with {settings}. Leave {'them' if keys[1:] else 'it'} out. For other data "
            "or settings, run the methods yourself and use compare."
        )
