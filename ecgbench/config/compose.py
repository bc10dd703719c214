"""Compose configs with Hydra, and turn its errors into ones that list the valid choices."""

import contextlib
import math
import os
import pickle
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, RangeSweep
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ecgbench.config.files import CONF, GROUPS, check_folder, read_yaml
from ecgbench.config.hydra_settings import HydraSettings
from ecgbench.config.overrides import (
    SEARCH_PATH,
    file_overrides,
    for_hydra,
    from_hydra,
    key_of,
    normalise_overrides,
    split_launcher,
)
from ecgbench.config.stored import STORED, register
from ecgbench.errors import EcgbenchError, unknown_value

_MOST_JOBS = 20_000
_NEED_SLURM = ("hydra/launcher=submitit_slurm", "hydra/launcher=submitit_local")
_NO_SOURCE = r"provider=.*, path=(.*) is not available"


@dataclass(frozen=True)
class Config:
    """One job's composed config, as plain data that can be sent to a worker.

    Attributes
    ----------
    choices : the option chosen in each group.
    overrides : as they were typed.
    folder : the user's own folder, whose modules the targets may name.
    search : the folders of YAML files, in the order in which Hydra reads them.
    primary : the file that `--config-path` and `--config-name` put in the built-in one's place.
    hydra : what the user's files change of Hydra's own settings.
    """

    values: dict[str, Any]
    choices: dict[str, str]
    overrides: tuple[str, ...]
    folder: Path | None
    search: tuple[Path, ...] = ()
    primary: str | None = None
    hydra: HydraSettings = field(default_factory=HydraSettings)

    @property
    def name(self) -> str:
        """The name of its run: the overrides, the swept ones first, and any primary file."""
        primary = [f"from {self.primary}"] if self.primary else []
        return " ".join([*self.overrides, *primary]) or "default"

    @property
    def typed(self) -> list[str]:
        """The key of each override, which is to say the settings that the user typed."""
        return [key_of(text) for text in self.overrides]

    def file(self, group: str, option: str | None = None) -> Path:
        """Return the YAML file of an option, by default the chosen one. It may not exist."""
        name = f"{group}/{option or self.choices[group]}.yaml"
        return next((part / name for part in self.search if (part / name).exists()), CONF / name)


class Composer:
    """Composes configs from the built-in YAML files and a user's own.

    Its arguments are Hydra's options `--config-dir`, `--config-path` and `--config-name`.
    """

    def __init__(
        self,
        config_dir: str | Path | None = None,
        config_path: str | Path | None = None,
        config_name: str | None = None,
    ) -> None:
        added, main = _folder("--config-dir", config_dir), _folder("--config-path", config_path)
        self.config_dir, self.name, self.primary = added or main, "config", None
        search_path = create_config_search_path(str(main or CONF))
        last = SearchPathQuery(provider="schema")
        if main:
            search_path.prepend("ecgbench", f"file://{CONF}", last)
        if added and added != main:
            check_folder(added)
            search_path.prepend("command-line", f"file://{added}", last)
        version.setbase("1.3")
        setup_globals()
        if main or config_name not in (None, "config", "config.yaml"):
            file = _primary_file(main or added, config_name or "config")
            self.primary = f"{file.parent.name}/{file.name}"
            self.name = (
                (config_name or "config") if "defaults" in read_yaml(file) else register(file)
            )
        self.loader = ConfigLoaderImpl(search_path)
        self._parser = OverridesParser.create(self.loader)
        self._parsed: dict[str, Override] = {}
        self._bases: dict[tuple[str, ...], Config] = {}
        self._settings: dict[tuple[str, ...], HydraSettings] = {}

    def options(self, group: str, overrides: Sequence[str] = ()) -> list[str]:
        """Return the choices in a config group. `overrides` may add to the search path."""
        paths = [text for text in overrides if key_of(text) == SEARCH_PATH]
        with self.hydra_errors(()):
            found = self.loader.get_group_options(group, config_name=self.name, overrides=paths)
        return [name for name in found if not name.startswith(STORED)]

    def parse(self, overrides: Sequence[str]) -> list[Override]:
        """Parse overrides with Hydra's grammar."""
        texts = normalise_overrides(overrides)
        for text in (text for text in texts if text not in self._parsed):
            try:
                self._parsed[text] = self._parser.parse_overrides([text])[0]
            except (OverrideParseException, HydraException) as error:
                raise EcgbenchError(
                    f"Cannot read '{text}' ({str(error).splitlines()[0]}). Write key=value, or "
                    "key=a,b with -m. See: python -m ecgbench --help"
                ) from None
        return [self._parsed[text] for text in texts]

    def expand(self, overrides: Sequence[str]) -> list[list[str]]:
        """Expand overrides such as `jitter=0,9` into a list for each job, the swept ones first."""
        parsed = sorted(self.parse(overrides), key=lambda item: not item.is_sweep_override())
        keys = [item.get_key_element() for item in parsed]
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise EcgbenchError(f"'{twice[0]}' is given twice. To try both: -m {twice[0]}=a,b")
        with self.hydra_errors(overrides):
            _check_size(math.prod(map(_size_of, parsed)))
            grid = BasicSweeper.split_arguments(parsed, None)[0]
        if not grid:
            raise EcgbenchError("The sweep is empty. A range stops before its end: range(0,19).")
        return grid

    def jobs(self, overrides: Sequence[str], multirun: bool) -> list[list[str]]:
        """Return each job's overrides for a command line, with any grid from a YAML file."""
        own, launcher = split_launcher(overrides)
        grid = self.expand(own)
        settings = [self.settings([*file_overrides(job), *launcher]) for job in grid]
        if not (multirun or any(found.multirun for found in settings)):
            if swept := [item.input_line for item in self.parse(own) if item.is_sweep_override()]:
                raise EcgbenchError(f"{swept[0]} is a sweep. Add -m to run every combination.")
            if any(key_of(text).startswith("hydra.sweeper.params") for text in launcher):
                raise EcgbenchError("hydra.sweeper.params is a sweep. Add -m to run it.")
            return grid
        jobs = []
        for job, found in zip(grid, settings, strict=True):
            more = found.grid_beside(job)
            jobs += self.expand([*more, *job]) if more else [job]
            _check_size(len(jobs))
        return jobs

    def compose(self, overrides: Sequence[str]) -> DictConfig:
        """Compose the whole config with Hydra, including Hydra's own settings."""
        parsed = self.parse(overrides)
        for item in parsed:
            if item.is_sweep_override():
                raise EcgbenchError(f"{item.input_line} is a sweep. Give one value here.")
            if item.input_line in _NEED_SLURM and item.value() not in self.options(
                "hydra/launcher"
            ):
                raise EcgbenchError(f'{item.input_line} needs an extra: pip install ".[slurm]"')
            if item.key_or_group in GROUPS and not item.is_delete():
                valid = self.options(item.key_or_group, overrides)
                if str(item.value()) not in valid:
                    raise _unknown_choice(item.key_or_group, str(item.value()), valid)
        with self.hydra_errors(overrides):
            lines = for_hydra([item.input_line or "" for item in parsed])
            return self.loader.load_configuration(self.name, lines, RunMode.RUN)

    def settings(self, overrides: Sequence[str]) -> HydraSettings:
        """Return what the user's files and these overrides change of Hydra's own settings."""
        if not (self.config_dir or any(key_of(text).startswith("hydra") for text in overrides)):
            return HydraSettings()  # no built-in file changes any
        if (key := tuple(overrides)) not in self._settings:
            hydra = self.compose(overrides).hydra
            for source in hydra.runtime.config_sources:
                if source.provider.startswith(SEARCH_PATH) and source.schema == "file":
                    check_folder(Path(source.path))
            self._settings[key] = HydraSettings.of(hydra)
        return self._settings[key]

    def config(self, overrides: Sequence[str]) -> Config:
        """Compose one job's config.

        Hydra takes about 0.1 s for a config, which is a third of a quick job. So jobs that differ
        only in numbers are composed once, and each gets a copy with its own numbers.
        """
        parsed = self.parse(overrides)
        overrides = [item.input_line or "" for item in parsed]
        numbers = {item.key_or_group: item.value() for item in parsed if _is_number(item)}
        rest = tuple(item.input_line or "" for item in parsed if not _is_number(item))
        if rest not in self._bases:
            try:
                self._bases[rest] = self._compose_plain(rest, resolve=False)
            except EcgbenchError:
                if not numbers:  # else they may be what it lacks
                    raise
        base = self._bases.get(rest)
        others = tuple(f"{key_of(text)}." for text in rest if key_of(text) not in GROUPS)
        # An interpolation may depend on the numbers, and another override may replace them.
        if base and "${" not in repr(base.values):
            independent = not any(f"{key}.".startswith(others) for key in numbers)
            if independent and (values := _with_numbers(base.values, numbers)):
                return replace(base, values=values, overrides=tuple(overrides))
        return self._compose_plain(overrides, resolve=True)

    def _compose_plain(self, overrides: Sequence[str], resolve: bool) -> Config:
        if typed := split_launcher(overrides)[1]:
            raise EcgbenchError(
                f"{typed[0]} has no effect here, as no launcher is used. Remove it."
            )
        whole, settings = self.compose(overrides), self.settings(file_overrides(overrides))
        with self.hydra_errors(overrides):
            found = config_of(without_hydra(whole), whole.hydra, self.config_dir, resolve)
        return replace(found, primary=self.primary, hydra=settings)

    @contextlib.contextmanager
    def hydra_errors(self, overrides: Sequence[str]) -> Iterator[None]:
        """Turn Hydra's errors into an `EcgbenchError` that says what to correct."""
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("error", _NO_SOURCE)
                yield
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            message = str(error).split("Config search path")[0].strip()
            if match := re.match(r"Could not override '([\w.]+)'", message):
                raise self._unknown_key(match[1], overrides, message) from None
            raise EcgbenchError(f"Cannot compose the config: {message}") from None
        except UserWarning as warning:
            if match := re.match(_NO_SOURCE, str(warning)):
                raise EcgbenchError(
                    f"{SEARCH_PATH} has {match[1]}, which does not exist."
                ) from None
            raise

    def _unknown_key(self, key: str, overrides: Sequence[str], message: str) -> EcgbenchError:
        groups = file_overrides(overrides)
        if len(groups) == len(overrides):  # so no typed key is at fault, but a file
            return EcgbenchError(f"Cannot compose the config: {message}")
        node: Any = OmegaConf.to_container(self.compose(groups))
        path = ""
        for part in key.split("."):
            if not isinstance(node.get(part), dict):
                break
            node, path = node[part], f"{path}{part}."
        valid = [
            path + name for name in (*node, *([] if path else ["experiment"])) if name[0] != "_"
        ]
        error = unknown_value("key", key, [name for name in valid if name != "hydra"])
        return EcgbenchError(f"{error} Prefix + to add a parameter." if path else str(error))


def _unknown_choice(group: str, name: str, valid: Sequence[str]) -> EcgbenchError:
    """Return the error for a choice that no config folder has, which may be the user's own."""
    file = f"{group}/{name}.yaml"
    folders = [Path(), *sorted(Path().glob("*"))]
    if found := next((folder for folder in folders if os.access(folder / file, os.R_OK)), None):
        return EcgbenchError(
            f"{group}={name} is in {found / file}, which ecgbench was not told to read. Add "
            f"--config-dir {found}, or in Python config_dir={str(found)!r}."
        )
    return EcgbenchError(
        f"{unknown_value(group, name, valid)} For one of your own, write FOLDER/{file} and add "
        "--config-dir FOLDER."
    )


def without_hydra(config: DictConfig) -> DictConfig:
    """Return the part of a whole config that a job receives."""
    return OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])


def config_of(task: DictConfig, hydra: Any, folder: Path | None, resolve: bool = True) -> Config:
    """Convert a composed config to plain data. `hydra` is Hydra's own part of it."""
    values: Any = OmegaConf.to_container(task, resolve=resolve, throw_on_missing=True)
    chosen = hydra.runtime.choices
    choices = {group: str(chosen.get(group)).removeprefix(STORED) for group in GROUPS}
    paths = dict.fromkeys(text for text in hydra.overrides.hydra if key_of(text) == SEARCH_PATH)
    sources = hydra.runtime.config_sources
    search = tuple(Path(source.path).absolute() for source in sources if source.schema == "file")
    return Config(values, choices, (*from_hydra(hydra.overrides.task), *paths), folder, search)


def _is_number(override: Override) -> bool:
    """Tell whether an override sets one of the job's own keys to a single number."""
    key = override.key_or_group
    is_plain = override.get_key_element() == key and key.split(".")[0] != "hydra"
    is_choice = key in GROUPS or "/" in key
    return is_plain and not is_choice and type(override.value()) in (int, float)


def _with_numbers(values: dict[str, Any], numbers: dict[str, Any]) -> dict[str, Any] | None:
    """Return a copy with these numbers set, or None if a dotted key holds no number now."""
    values = pickle.loads(pickle.dumps(values))  # several times quicker than copy.deepcopy
    for key, number in numbers.items():
        *path, name = key.split(".")
        node: Any = values
        for part in path:
            node = node.get(part) if isinstance(node, dict) else None
        if not isinstance(node, dict) or type(node.get(name)) not in (int, float):
            return None
        node[name] = number
    return values


def _size_of(override: Override) -> int:
    """Count the values of an override, without listing those of a range."""
    if isinstance(sweep := override.value(), RangeSweep):
        if not sweep.step:
            raise EcgbenchError(f"{override.input_line} has a step of 0. Give another.")
        steps = ((sweep.stop or 0) - (sweep.start or 0)) / sweep.step
        return max(math.ceil(steps), 0) if math.isfinite(steps) else _MOST_JOBS + 1
    if override.is_discrete_sweep():
        return len(list(override.sweep_iterator()))
    if override.is_sweep_override():
        raise EcgbenchError(f"{override.input_line} has no end. List values, or give a range.")
    return 1


def _check_size(jobs: int) -> None:
    if jobs > _MOST_JOBS:
        raise EcgbenchError(
            f"This sweep has {jobs:,} jobs or more, beyond the limit of {_MOST_JOBS:,}. Give a "
            "range a step, as in range(0,100,5), or run it in parts."
        )


def _folder(option: str, path: str | Path | None) -> Path | None:
    folder = Path(path).expanduser().absolute() if path else None
    if folder and folder.is_file() and option == "--config-path":
        cure = f"--config-path {folder.parent} --config-name {folder.stem}"
        raise EcgbenchError(f"{option} {folder} is a file. Write: {cure}")
    if folder and not folder.is_dir():
        raise EcgbenchError(f"{option} {folder} is not a folder. Check the path.")
    return folder


def _primary_file(folder: Path | None, name: str) -> Path:
    if folder is None:
        raise EcgbenchError(f"--config-name {name} needs its folder. Add --config-path FOLDER.")
    file = folder / f"{name.removesuffix('.yaml')}.yaml"
    if not (file.is_file() and file.is_relative_to(folder)):
        found = [path.stem for path in sorted(folder.glob("*.yaml"))]
        raise unknown_value(
            f"--config-name in {folder}:", name, found or ["none, as it has no .yaml file"]
        )
    return file
