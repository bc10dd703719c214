"""How a setting is declared. A dataclass has a field for each one:

    samples: int = setting(Role.SCORING, Whole(0, 10**9), "The samples to drop at each end.")

From that follow the check of its value, its warning when it has no effect, its line in `--help` and
in the manual, and whether `benchmark` allows it. `config/settings.py` joins all such classes.

Hydra's structured configs have no ranges, and neither their errors nor pydantic's name a cure or
the nearest valid value. So the few kinds of value that are needed are defined here.
"""

import dataclasses
import enum
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.utils.shell import shell_quote


class Role(enum.Enum):
    """What a setting is about. `benchmark` lets users choose only those of their method."""

    METHOD = "The method"
    DATA = "The records that are trained on and tested"
    SCORING = "The beats that are scored"
    DISTURBANCE = "Disturbances and repeats"
    COST = "What is measured besides the scores"
    ASSISTANCE = "Help from the test records' annotations"


class Kind:
    """The values that a setting may have."""

    def describe(self) -> str:
        """Name the values in a few words, or return "" if the setting's help does."""
        return ""

    def read(self, value: Any, key: str) -> Any:
        """Return the value as the code uses it, or refuse it with an error that names `key`."""
        return value


@dataclass(frozen=True)
class NoEffect:
    """Why a setting may have no effect, as a clause that can follow "has no effect, as".

    `when` is given the object that has the setting as a field. It is None where that depends on
    the data or the protocol, which then report it themselves.
    """

    reason: str
    when: Callable[[Any], object] | None = None


@dataclass(frozen=True)
class Setting:
    """The declaration of one setting."""

    role: Role
    kind: Kind
    help: str
    no_effect: NoEffect | None = None


def setting(
    role: Role,
    kind: Kind,
    help: str,
    no_effect: NoEffect | None = None,
    default: Any = dataclasses.MISSING,
) -> Any:
    """Declare a dataclass's field as a setting.

    Users get the default in `conf/config.yaml`. `default` is for code that makes the class itself.
    """
    declaration = Setting(role, kind, help, no_effect)
    return dataclasses.field(default=default, metadata={"setting": declaration})


def settings_in(section: type) -> dict[str, Setting]:
    """Return the declarations of a dataclass by the names of its fields."""
    fields = dataclasses.fields(section)
    return {field.name: field.metadata["setting"] for field in fields if field.metadata}


def walk(section: type, prefix: str = "") -> Iterator[tuple[str, Setting]]:
    """Yield every dotted key with its declaration. A section is followed by its own settings."""
    for name, declaration in settings_in(section).items():
        yield prefix + name, declaration
        if isinstance(declaration.kind, Section):
            yield from walk(declaration.kind.section, f"{prefix}{name}.")


def as_typed(value: object) -> str:
    """Write a value as it would be typed on the command line."""
    if isinstance(value, list):
        return f"[{','.join(map(as_typed, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_typed(item)}" for key, item in value.items()) + "}"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return str(value)


@dataclass(frozen=True)
class Number(Kind):
    """A number from `low` to `high`."""

    low: float
    high: float

    def describe(self) -> str:
        return f"a number from {self.low:g} to {self.high:g}"

    def read(self, value: Any, key: str) -> Any:
        if self._has_right_type(value) and self.low <= value <= self.high:
            return value
        message = f"Set {key} to {self.describe()}. It is '{value}'."
        meant_range = re.fullmatch(r"(-?\d+)(?:-|–|:|\.\.\.?)(-?\d+)", str(value))  # as in 0-18
        if meant_range:
            sweep = f"{key}=range({meant_range[1]},{int(meant_range[2]) + 1})"
            message += f" To sweep it: -m {shell_quote(sweep)}"
        raise EcgbenchError(message)

    def _has_right_type(self, value: Any) -> bool:
        return type(value) is int or (type(value) is float and math.isfinite(value))


class Whole(Number):
    """A whole number from `low` to `high`."""

    def describe(self) -> str:
        return f"a whole number from {self.low} to {self.high}"

    def _has_right_type(self, value: Any) -> bool:
        return type(value) is int


class OneOf(Kind):
    """One of some texts, or true or false. A number counts as its text, as in `classes=3`."""

    def __init__(self, *choices: str | bool) -> None:
        self.choices = choices

    def describe(self) -> str:
        return "one of " + ", ".join(map(as_typed, self.choices))

    def read(self, value: Any, key: str) -> Any:
        choice = value if isinstance(value, bool) else str(value)
        if choice not in self.choices:
            raise unknown_value(key, value, map(as_typed, self.choices))
        return choice


SWITCH = OneOf(True, False)


class Text(Kind):
    """Any text. A number counts as its text, as a lead may be named 1."""

    def read(self, value: Any, key: str) -> str:
        return str(value)


class Arguments(Kind):
    """The arguments of a user's function, under any names."""

    def read(self, value: Any, key: str) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise EcgbenchError(f"{key} holds other keys. Add one, as in +{key}.NAME=VALUE.")
        return value


@dataclass(frozen=True)
class Pattern(Kind):
    """A regular expression. An error shows the `example`."""

    example: str

    def describe(self) -> str:
        return "a regular expression"

    def read(self, value: Any, key: str) -> str:
        try:
            return re.compile(str(value)).pattern
        except re.error as error:
            raise EcgbenchError(
                f"{key} is not a regular expression ({error}). {self.example}"
            ) from None


@dataclass(frozen=True)
class OrNull(Kind):
    """A value of another kind, or null."""

    kind: Kind

    def describe(self) -> str:
        return self.kind.describe()

    def read(self, value: Any, key: str) -> Any:
        return None if value is None else self.kind.read(value, key)


@dataclass(frozen=True)
class Group(Kind):
    """One of Hydra's config groups, which has a YAML file for each choice.

    The value is the chosen file's content. `details` has the kinds of some keys that it may have.
    """

    details: Mapping[str, Kind] = dataclasses.field(default_factory=dict)

    def read(self, value: Any, key: str) -> Any:
        if not isinstance(value, dict):
            raise EcgbenchError(
                f"A file sets {key} to '{value}'. To choose that, put it in the file's defaults "
                f"list: defaults: [override /{key}: {value}]"
            )
        for name, kind in self.details.items():
            if name in value:
                kind.read(value[name], f"{key}.{name}")
        return value


@dataclass(frozen=True)
class Section(Kind):
    """Some settings under one key, such as `trim`. The dataclass `section` declares them."""

    section: type

    def read(self, value: Any, key: str) -> Any:
        prefix = f"{key}." if key else ""
        declared = settings_in(self.section)
        unknown = [key]
        if isinstance(value, dict):
            unknown = [f"{prefix}{name}" for name in value if name not in declared]
        if unknown:
            raise unknown_value("key", unknown[0], dict(walk(self.section, prefix)))

        fields = {}
        for name, declaration in declared.items():
            if name not in value:
                raise EcgbenchError(
                    f"The key '{prefix}{name}' is missing. Override it instead of deleting it."
                )
            fields[name] = declaration.kind.read(value[name], prefix + name)
        return self.section(**fields)


@dataclass(frozen=True)
class Changes(Kind):
    """Other values for some settings of a section. Null changes nothing, and "default" resets."""

    section: type

    def read(self, value: Any, key: str) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise EcgbenchError(f"{key} holds other keys. Set one of them, as in {key}.KEY=VALUE.")
        declared, changes = settings_in(self.section), {}
        for name, new_value in value.items():
            if name not in declared:
                raise unknown_value(f"key in {key}:", name, declared)
            if new_value == "default":
                changes[name] = getattr(self.section, name)
            elif new_value is not None:
                changes[name] = declared[name].kind.read(new_value, f"{key}.{name}")
        return changes
