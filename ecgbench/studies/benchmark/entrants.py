"""The methods that a user enters into the benchmark, by their settings or by their predictions."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ecgbench.config.compose import Composer
from ecgbench.config.overrides import key_of
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.studies.benchmark.suite import CONDITIONS, Entry, make_entry
from ecgbench.studies.built_in import METHODS
from ecgbench.utils.shell import IS_WINDOWS

UNSTATED = ""  # the condition of predictions that were given without one


@dataclass(frozen=True)
class Entrant:
    """One of the user's methods.

    Attributes
    ----------
    entry : its jobs. For predictions, only its data count.
    predictions : if it was run elsewhere, the file or folder for each condition, or for UNSTATED.
    saw_test_data : whether the user says that its design has seen the test records.
    """

    name: str
    entry: Entry
    predictions: Mapping[str, Path] = field(default_factory=dict)
    saw_test_data: bool = False


@dataclass(frozen=True)
class TableOptions:
    """How to read all predictions: the options --column, --labels and --extension of `score`."""

    column: str | None = None
    labels: Mapping[str, str] | None = None
    extension: str | None = None


def paths_by_condition(texts: Sequence[str], option: str) -> dict[str, Path]:
    """Read texts such as `detector=d.csv` and `a.csv`, which were given to the `option`."""
    paths = {}
    for text in texts:
        condition, path = UNSTATED, text
        if "=" in text and not _exists(text):
            condition, path = text.split("=", 1)
            if condition not in CONDITIONS:
                raise unknown_value(f"condition in {option}:", condition, CONDITIONS)
        if condition in paths:
            raise EcgbenchError(
                f"{option} has two paths for one condition. Name each one's, as in detector=PATH."
            )
        paths[condition] = Path(path).expanduser()
    return paths


def read_against(composer: Composer, text: str, data: str) -> Entrant:
    """Read one value of --against: a name and a colon, and then settings or paths."""
    name, colon, rest = (part.strip() for part in text.partition(": " if ": " in text else ":"))
    if not (colon and rest) or "=" in name:
        raise EcgbenchError(
            f"--against '{text}' needs a name and a colon, and then settings or predictions. Write "
            'it as in --against "Lab A: feature=rr" or --against "Lab B: b.csv".'
        )
    try:
        words = [rest] if _exists(rest) else _words(rest)
    except ValueError as error:
        raise EcgbenchError(
            f"Cannot read --against '{text}' ({error}). Check its quotes."
        ) from None
    paths = [word for word in words if _is_path(word)]
    if paths and len(paths) < len(words):
        raise EcgbenchError(
            f"--against '{text}' has both settings and a path, {paths[0]}. Give one kind. A "
            "setting has no space beside its = or its commas."
        )
    settings = [] if paths else words
    if not any(key_of(word) == "dataset" for word in settings):
        settings = [*settings, f"dataset={data}"]
    try:
        entry = make_entry(composer, settings)
    except EcgbenchError as error:
        raise EcgbenchError(f"In --against '{name}': {error}") from None
    if entry.data != data:
        raise EcgbenchError(f"--against '{name}' has another dataset than yours. Leave it out.")
    return Entrant(name, entry, paths_by_condition(paths, f"--against '{name}'"))


def check_names(entrants: Sequence[Entrant]) -> None:
    """Refuse a name that is empty, or that could be mistaken for another method's."""
    taken = {method.name for method in METHODS.values()}
    for name in (entrant.name.strip() for entrant in entrants):
        if not name or name in taken:
            raise EcgbenchError(f"The name '{name}' is empty or another method's. Choose another.")
        taken.add(name)


def _words(text: str) -> list[str]:
    return shlex.split(text.replace("\\", "\\\\") if IS_WINDOWS else text)


def _is_path(word: str) -> bool:
    """Tell `a.csv` and `jitter=j.csv` from settings such as `jitter=18`."""
    key, equals, value = word.partition("=")
    return not equals or _exists(word) or (key in CONDITIONS and not value.isdecimal())


def _exists(text: str) -> bool:
    try:
        return Path(text).expanduser().exists()
    except (OSError, ValueError, RuntimeError):
        return False
