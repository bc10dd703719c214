"""Compose configs with Hydra, and turn its errors into ones that list the valid choices."""

import contextlib
import copy
import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ecgbench.errors import EcgbenchError, unknown

_PACKAGE = Path(__file__).parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
GROUPS = (
    "experiment",
    "feature",
    "classifier",
    "protocol",
    "filter",
    "peaks",
    "augment",
    "selection",
)
_PATH_KEYS = ("dataset", "test_dataset", "also_train", "records.patients", "test_records.patients")
_CLASS_WEIGHTS = "classifier.class_weight={"


@dataclass(frozen=True)
class Config:
    """One composed config as plain data.

    Attributes
    ----------
    choices : the option chosen in each group.
    overrides : as they were typed.
    folder : the user's own config folder.
    """

    values: dict[str, Any]
    choices: dict[str, str]
    overrides: tuple[str, ...]
    folder: Path | None

    @property
    def typed(self) -> list[str]:
        """The key of each override."""
        return [key_of(text) for text in self.overrides]

    def file(self, group: str) -> Path:
        """The YAML file of the option chosen in a group."""
        name = f"{group}/{self.choices[group]}.yaml"
        return self.folder / name if self.folder and not (CONF / name).exists() else CONF / name


class Composer:
    """Hydra over the built-in configs and a user's folder."""

    def __init__(self, config_dir: str | Path | None = None) -> None:
        self.config_dir = Path(config_dir).expanduser().absolute() if config_dir else None
        search_path = create_config_search_path(str(CONF))
        if self.config_dir:
            _check_config_dir(self.config_dir)
            before = SearchPathQuery(provider="schema")
            search_path.prepend("command-line", f"file://{self.config_dir}", before)
        version.setbase("1.3")
        setup_globals()
        self.loader = ConfigLoaderImpl(search_path)
        self._bases: dict[tuple[str, ...], Config] = {}

    def options(self, group: str) -> list[str]:
        """The choices in a config group."""
        return self.loader.get_group_options(group)

    def parse(self, overrides: Sequence[str]) -> list[Override]:
        """Overrides in Hydra's grammar. A path needs no quotes, whatever it contains."""
        parser = OverridesParser.create(self.loader)
        parsed = []
        for text in overrides:
            key, _, value = text.partition("=")
            pattern = key.endswith(".patient_pattern") and not _is_quoted(value)
            if pattern or (key in _PATH_KEYS and _exists(value)):
                text = f"{key}={quote(value)}"
            try:
                parsed += parser.parse_overrides([text])
            except (OverrideParseException, HydraException) as error:
                raise EcgbenchError(
                    f"Cannot read '{text}' ({str(error).splitlines()[0]}). Write key=value, or "
                    "key=a,b with -m. See: python -m ecgbench --help"
                ) from None
        return parsed

    def expand(self, overrides: Sequence[str]) -> list[list[str]]:
        """The overrides of each job of a grid, the swept ones first."""
        parsed = sorted(self.parse(overrides), key=lambda item: not item.is_sweep_override())
        keys = [item.get_key_element() for item in parsed]
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise EcgbenchError(f"'{twice[0]}' is given twice. To try both: -m {twice[0]}=a,b")
        with self._explained(overrides):
            grid = BasicSweeper.split_arguments(parsed, None)[0]
        if not grid:
            raise EcgbenchError("The sweep is empty. A range stops before its end: range(0,19).")
        return grid

    def compose(self, overrides: Sequence[str]) -> DictConfig:
        """The whole config, Hydra's own part included."""
        parsed = self.parse(overrides)
        for item in parsed:
            if item.is_sweep_override():
                raise EcgbenchError(f"{item.input_line} is a sweep. Give one value here.")
            if item.key_or_group in GROUPS and not item.is_delete():
                valid = self.options(item.key_or_group)
                if str(item.value()) not in valid:
                    raise unknown(item.key_or_group, item.value(), valid)
        with self._explained(overrides):
            lines = for_hydra([item.input_line or "" for item in parsed])
            return self.loader.load_configuration("config", lines, RunMode.RUN)

    def config(self, overrides: Sequence[str]) -> Config:
        """Compose one job's config.

        Composing takes longer than a quick job's arithmetic, so a whole-number override of a
        top-level number is applied to the config that the other overrides give.
        """
        pattern = re.compile(r"(jitter|seed|repeats|classes|snr)=(0|[1-9][0-9]*)")
        overrides = [item.input_line or "" for item in self.parse(overrides)]
        numbers = [match for text in overrides if (match := pattern.fullmatch(text))]
        rest = tuple(text for text in overrides if not pattern.fullmatch(text))
        if rest not in self._bases:
            self._bases[rest] = self._plain(rest, resolve=False)
        base = self._bases[rest]
        if "${" in repr(base.values):  # an interpolation may depend on those numbers
            return self._plain(overrides, resolve=True)
        values = copy.deepcopy(base.values) | {match[1]: int(match[2]) for match in numbers}
        return Config(values, base.choices, tuple(overrides), self.config_dir)

    def _plain(self, overrides: Sequence[str], resolve: bool) -> Config:
        whole = self.compose(overrides)
        _check_hydra(whole.hydra, overrides)
        with self._explained(overrides):
            return config_of(without_hydra(whole), whole.hydra, self.config_dir, resolve)

    @contextlib.contextmanager
    def _explained(self, overrides: Sequence[str]) -> Iterator[None]:
        try:
            yield
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            message = str(error).split("Config search path")[0].strip()
            if match := re.match(r"Could not override '([\w.]+)'", message):
                raise self._unknown_key(match[1], overrides) from None
            raise EcgbenchError(f"Cannot compose the config: {message}") from None

    def _unknown_key(self, key: str, overrides: Sequence[str]) -> EcgbenchError:
        groups = [text for text in overrides if text.split("=")[0] in (*GROUPS, "hydra/launcher")]
        node: Any = OmegaConf.to_container(self.compose(groups))
        path = ""
        for part in key.split("."):
            if not isinstance(node.get(part), dict):
                break
            node, path = node[part], f"{path}{part}."
        valid = [
            path + name for name in (*node, *([] if path else ["experiment"])) if name[0] != "_"
        ]
        error = unknown("key", key, [name for name in valid if name != "hydra"])
        return EcgbenchError(f"{error} Prefix + to add a parameter." if path else str(error))


def without_hydra(config: DictConfig) -> DictConfig:
    """The part of a whole config that a job receives."""
    return OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])


def config_of(task: DictConfig, hydra: Any, folder: Path | None, resolve: bool = True) -> Config:
    """A composed config as plain data. `hydra` is Hydra's own part of it."""
    values: Any = OmegaConf.to_container(task, resolve=resolve, throw_on_missing=True)
    choices = {group: str(hydra.runtime.choices.get(group)) for group in GROUPS}
    overrides = [t.replace(f"++{_CLASS_WEIGHTS}", _CLASS_WEIGHTS) for t in hydra.overrides.task]
    return Config(values, choices, tuple(overrides), folder)


def for_hydra(overrides: Sequence[str]) -> list[str]:
    """Overrides as Hydra needs them. It would refuse a class that the default weights lack."""
    return [f"++{text}" if text.startswith(_CLASS_WEIGHTS) else text for text in overrides]


def key_of(override: str) -> str:
    """The key that an override sets."""
    return override.split("=")[0].lstrip("+~")


def split_launcher(overrides: Sequence[str]) -> tuple[list[str], list[str]]:
    """The overrides of jobs, and those of Hydra itself."""
    hydra = [text for text in overrides if key_of(text).startswith(("hydra.", "hydra/"))]
    return [text for text in overrides if text not in hydra], hydra


def combine(base: Sequence[str], changes: Sequence[str]) -> list[str]:
    """`changes`, and then what they leave of `base`. A new choice drops the old one's settings."""
    keys = [key_of(text) for text in changes]
    replaced = tuple(key + end for key in keys for end in "=.")
    return [*changes, *(text for text in base if not text.lstrip("+").startswith(replaced))]


def quote(value: object) -> str:
    """A value as a quoted string in Hydra's grammar."""
    return "'" + re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + "\\'" * bool(m[2]), str(value)) + "'"


@functools.cache
def built_in(name: str) -> dict[str, Any]:
    """One built-in YAML file, as it is written."""
    return yaml.safe_load((CONF / f"{name}.yaml").read_text("utf-8"))


def _check_hydra(hydra: Any, overrides: Sequence[str]) -> None:
    """Refuse the settings of Hydra's own that a job's config cannot act on."""
    if typed := split_launcher(overrides)[1]:
        raise EcgbenchError(f"{typed[0]} has no effect here, as no launcher is used. Remove it.")
    if hydra.sweeper.get("params"):
        raise EcgbenchError("hydra.sweeper.params is not supported. Give the grid with -m key=a,b.")
    launcher = hydra.runtime.choices["hydra/launcher"], hydra.launcher.get("n_jobs")
    if launcher != ("joblib", -1):
        raise EcgbenchError(
            "A launcher's settings have no effect in a config file. Give them on the command "
            "line, as in hydra/launcher=dask or hydra.launcher.n_jobs=2."
        )


def _is_quoted(value: str) -> bool:
    return value == "null" or (len(value) > 1 and value[0] == value[-1] and value[0] in "'\"")


def _exists(path: str) -> bool:
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        return (
            bool(re.search(r"[^\w/.-]|[^\0-\x7f]|^[\d.]+$", path))
            and Path(path).expanduser().exists()
        )
    return False


def _check_config_dir(folder: Path) -> None:
    if not folder.is_dir():
        raise EcgbenchError(f"--config-dir {folder} is not a folder. Check the path.")
    for path in (path for group in GROUPS for path in folder.glob(f"{group}/*.y*ml")):
        if path.suffix != ".yaml":
            raise EcgbenchError(f"Hydra would ignore {path}. Rename it to end in .yaml.")
        if (CONF / path.relative_to(folder)).exists():
            raise EcgbenchError(
                f"{path} has the name of a built-in {path.parent.name}, so Hydra would ignore it. "
                "Rename it."
            )
        try:
            content = yaml.safe_load(path.read_text("utf-8"))
        except (yaml.YAMLError, UnicodeDecodeError) as error:
            raise EcgbenchError(f"{path} is not valid UTF-8 YAML. Correct it: {error}") from None
        if not isinstance(content, dict):
            raise EcgbenchError(f"{path} must hold 'key: value' lines.")
