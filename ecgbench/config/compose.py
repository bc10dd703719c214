"""Turn a command's overrides into one checked `Config` for each job."""

import copy
import functools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from ecgbench.config.feature_sets import block_specs
from ecgbench.config.hydra_adapter import (
    USE_SEARCH,
    Composed,
    HydraLoader,
    Override,
    UnknownKeyError,
)
from ecgbench.config.overrides import (
    SEARCH_PATH,
    file_overrides,
    is_within,
    key_of,
    normalise_overrides,
    split_launcher,
)
from ecgbench.config.settings import DATASET_KEYS, GROUPS, Settings, read_settings, with_defaults
from ecgbench.config.stored import STORED, register
from ecgbench.config.yaml_files import CONF, check_folder, read_yaml
from ecgbench.data.datasets import check_name
from ecgbench.errors import EcgbenchError, unknown_value

_MOST_JOBS = 20_000
_NEED_SLURM = ("hydra/launcher=submitit_slurm", "hydra/launcher=submitit_local")
# Hydra fills in these keys under `hydra` itself, so they are no settings of the user's.
_BOOKKEEPING = (
    "overrides", "runtime", "searchpath", "mode", "job.name", "job.config_name",
    "job.override_dirname",
)  # fmt: skip
# For a key under `hydra` that must not change, what users call it, and the cure.
_UNSUPPORTED = {
    "sweeper._target_": ("Another hydra/sweeper", USE_SEARCH),
    "sweeper.max_batch_size": (
        "hydra.sweeper.max_batch_size",
        "Limit the workers with hydra.launcher.n_jobs.",
    ),
    "help": ("hydra.help", "Remove it."),
    "hydra_help": ("hydra.hydra_help", "Remove it."),
}


class NeedsSearchError(EcgbenchError):
    """A sweep was asked for that only the command `search` can run."""


@dataclass(frozen=True)
class HydraSettings:
    """The settings under `hydra` that differ from the built-in ones.

    Attributes
    ----------
    multirun : whether `hydra.mode` asks for a sweep.
    grid : `hydra.sweeper.params` as overrides.
    launching : the other changed keys under `hydra`, which only a launcher acts on.
    """

    multirun: bool = False
    grid: tuple[str, ...] = ()
    launching: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, composed: Composed) -> Self:
        """Compare Hydra's part of a config with the built-in one, and refuse what cannot work."""
        built_in = _built_in_hydra_keys()
        changed = {k: v for k, v in _hydra_keys(composed).items() if v != built_in.get(k)}
        for key, (name, cure) in _UNSUPPORTED.items():
            if any(is_within(changed_key, key) for changed_key in changed):
                raise EcgbenchError(f"{name} is not supported. {cure}")
        params = changed.pop("sweeper.params", None) or {}
        grid = tuple(f"{key}={value}" for key, value in params.items())
        return cls(composed.asks_for_multirun, grid, changed)

    def grid_beside(self, overrides: Sequence[str]) -> list[str]:
        """Return the overrides of the `grid` whose keys are not among these overrides."""
        typed = set(map(key_of, overrides))
        return [text for text in self.grid if key_of(text) not in typed]

    def without_launcher(self) -> dict[str, str]:
        """Return each of these settings with a reason, for callers that use no launcher."""
        parts = dict.fromkeys(key.split(".")[0] for key in self.launching)
        return {f"hydra.{part}": "no launcher is used here" for part in parts}


@dataclass(frozen=True)
class Config:
    """One job's composed config, as plain data that can be sent to a worker.

    Attributes
    ----------
    values : as Hydra composed them. They are what a run stores. Code reads `settings` instead.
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
    search: tuple[Path, ...]
    primary: str | None
    hydra: HydraSettings

    @functools.cached_property
    def settings(self) -> Settings:
        """The values as checked, typed fields."""
        return read_settings(self.values)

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
        for folder in self.search:
            if (folder / name).exists():
                return folder / name
        return CONF / name

    def with_values(self, **changes: Any) -> Self:
        """Return a copy in which these keys at the top level have other values."""
        return replace(self, values=self.values | changes)

    def block_specs(self) -> dict[str, Any]:
        """Return the definition of each feature block in use, by its name."""
        return block_specs(self.settings.feature, self.choices["feature"])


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
        added_folder = _existing_folder("--config-dir", config_dir)
        main_folder = _existing_folder("--config-path", config_path)
        self.config_dir = added_folder or main_folder
        if added_folder == main_folder:
            added_folder = None
        if added_folder:
            check_folder(added_folder, GROUPS)

        name, self._primary = config_name or "config", None
        if main_folder or name not in ("config", "config.yaml"):
            file = _primary_file(main_folder or added_folder, name)
            self._primary = f"{file.parent.name}/{file.name}"
            if "defaults" not in read_yaml(file):  # as in a run's stored config
                name = register(file)
        self.loader = HydraLoader(main_folder, added_folder, name)
        self._templates: dict[tuple[str, ...], Config] = {}
        self._hydra_settings: dict[tuple[str, ...], HydraSettings] = {}

    def options(self, group: str, overrides: Sequence[str] = ()) -> list[str]:
        """Return the choices in a config group. `overrides` may add to the search path."""
        search_path = [text for text in overrides if key_of(text) == SEARCH_PATH]
        names = self.loader.options(group, search_path)
        return [name for name in names if not name.startswith(STORED)]

    def jobs(self, overrides: Sequence[str], multirun: bool) -> list[list[str]]:
        """Return each job's overrides for a command line, with any grid from a YAML file."""
        of_the_jobs, of_hydra = split_launcher(overrides)
        for text in of_hydra:
            if key_of(text).startswith("hydra/sweeper") and text != "hydra/sweeper=basic":
                raise NeedsSearchError(f"{text} would choose settings by their test scores.")
        typed_grid = self.expand(of_the_jobs)
        settings = [self.hydra_settings([*file_overrides(job), *of_hydra]) for job in typed_grid]
        if not multirun and not any(own.multirun for own in settings):
            self._refuse_sweeps(of_the_jobs, "Add -m to run every combination.")
            if any(is_within(key_of(text), "hydra.sweeper.params") for text in of_hydra):
                raise EcgbenchError("hydra.sweeper.params is a sweep. Add -m to run it.")
            return typed_grid

        grid = []
        for job, own in zip(typed_grid, settings, strict=True):
            from_files = own.grid_beside(job)
            grid += self.expand([*from_files, *job]) if from_files else [job]
            _check_size(len(grid))
        return grid

    def expand(self, overrides: Sequence[str]) -> list[list[str]]:
        """Expand overrides such as `jitter=0,9` into a list for each job, the swept ones first."""
        parsed = sorted(self.parse(overrides), key=lambda override: not override.is_sweep)
        targets = [override.target for override in parsed]
        for override in parsed:
            if targets.count(override.target) > 1:
                key = override.target
                raise EcgbenchError(f"'{key}' is given twice. To try both: -m {key}=a,b")
            if override.span and override.span.step is None:
                raise NeedsSearchError(f"{override.text} is an interval, which no grid can list.")
            if override.size == math.inf:
                raise EcgbenchError(f"{override.text} has no end. List values, or give a range.")
        _check_size(math.prod(int(override.size) for override in parsed))
        grid = self.loader.expand([override.text for override in parsed])
        if not grid:
            raise EcgbenchError("The sweep is empty. A range stops before its end: range(0,19).")
        return grid

    def config(self, overrides: Sequence[str]) -> Config:
        """Compose one job's config, and check all that can be checked without building it.

        This is the one shortcut for large sweeps. Hydra takes 0.1 s for a config, which is a third
        of a quick job. So a job that differs from an earlier one only in numbers gets a copy of
        that job's config, with its own numbers.
        """
        parsed = self.parse(overrides)
        texts = tuple(override.text for override in parsed)
        numbers = _replaceable_numbers(parsed)
        shape = tuple(own.key if own.key in numbers else own.text for own in parsed)

        template = self._templates.get(shape)
        if template:
            values = _with_numbers(template.values, numbers)
            config = replace(template, values=values, overrides=texts)
        else:
            composed = self._compose_job(texts)
            config = self._config_of(composed, texts)
            if _can_be_template(composed, numbers):
                self._templates[shape] = config
        _check(config)
        return config

    def compose(self, overrides: Sequence[str]) -> Composed:
        """Compose the whole config with Hydra, including Hydra's own settings."""
        self._refuse_sweeps(overrides, "Give one value here.")
        parsed = self.parse(overrides)
        for override in parsed:
            self._check_choice(override, overrides)
        try:
            return self.loader.compose([override.text for override in parsed])
        except UnknownKeyError as error:
            choices = file_overrides(overrides)
            if len(choices) == len(overrides):  # no typed key is at fault, but a file
                raise
            raise _unknown_key(error.key, self.compose(choices)) from None

    def hydra_settings(self, overrides: Sequence[str]) -> HydraSettings:
        """Return what the user's files and these overrides change of Hydra's own settings."""
        if not (self.config_dir or any(key_of(text).startswith("hydra") for text in overrides)):
            return HydraSettings()  # no built-in file changes any
        key = tuple(overrides)
        if key not in self._hydra_settings:
            composed = self.compose(overrides)
            for folder in composed.folders(provider=SEARCH_PATH):
                check_folder(folder, GROUPS)
            self._hydra_settings[key] = HydraSettings.of(composed)
        return self._hydra_settings[key]

    def parse(self, overrides: Sequence[str]) -> list[Override]:
        """Parse overrides, which may be sweeps."""
        return [self.loader.parse(text) for text in normalise_overrides(overrides)]

    def _refuse_sweeps(self, overrides: Sequence[str], cure: str) -> None:
        for override in self.parse(overrides):
            if override.is_sweep:
                raise EcgbenchError(f"{override.text} is a sweep. {cure}")

    def _check_choice(self, override: Override, overrides: Sequence[str]) -> None:
        """Refuse an override that chooses an option which its group does not have."""
        choice = str(override.value)
        if override.text in _NEED_SLURM and choice not in self.options("hydra/launcher"):
            raise EcgbenchError(f'{override.text} needs an extra: pip install ".[slurm]"')
        if override.key in GROUPS and not override.text.startswith("~"):
            valid = self.options(override.key, overrides)
            if choice not in valid:
                raise _unknown_choice(override.key, choice, valid)

    def _compose_job(self, overrides: Sequence[str]) -> Composed:
        _, of_hydra = split_launcher(overrides)
        if of_hydra:
            raise EcgbenchError(
                f"{of_hydra[0]} has no effect here, as no launcher is used. Remove it."
            )
        return self.compose(overrides)

    def _config_of(self, composed: Composed, overrides: tuple[str, ...]) -> Config:
        values = composed.job_values(resolve=True)
        if self._primary:  # a file that was written for an earlier release lacks the newer keys
            values = with_defaults(values)
        return Config(
            values=values,
            choices={group: composed.choice(group).removeprefix(STORED) for group in GROUPS},
            overrides=overrides,
            folder=self.config_dir,
            search=tuple(folder.absolute() for folder in composed.folders()),
            primary=self._primary,
            hydra=self.hydra_settings(file_overrides(overrides)),
        )


def _check(config: Config) -> None:
    """Refuse a mistyped key, value, feature block or dataset. This needs no slow library."""
    settings = config.settings
    config.block_specs()
    for key in DATASET_KEYS:
        name = getattr(settings, key)
        # Only a typed name is checked: a stored config may name one that training never opens.
        if key in config.typed and name and isinstance(name, str):
            check_name(name)


def _replaceable_numbers(overrides: Sequence[Override]) -> dict[str, float]:
    """Return the numbers that the overrides set, but for those that another override touches."""
    numbers = {}
    for override in overrides:
        is_choice = override.key in GROUPS or "/" in override.key
        if is_choice or override.target != override.key:
            continue
        touching = [
            other
            for other in overrides
            if is_within(override.key, other.key) and other.key not in GROUPS
        ]
        if type(override.value) in (int, float) and touching == [override]:
            numbers[override.key] = override.value
    return numbers


def _can_be_template(composed: Composed, numbers: Mapping[str, float]) -> bool:
    """Tell whether other numbers would change nothing but these keys of the config."""
    values = composed.job_values(resolve=False)
    has_interpolation = "${" in repr(values)
    return not has_interpolation and all(_has_key(values, key) for key in numbers)


def _has_key(values: Any, key: str) -> bool:
    """Tell whether a dotted key leads through dictionaries alone, and not through a list."""
    for part in key.split("."):
        if not isinstance(values, dict) or part not in values:
            return False
        values = values[part]
    return True


def _with_numbers(values: dict[str, Any], numbers: Mapping[str, float]) -> dict[str, Any]:
    """Return a copy of the values, in which these dotted keys have these numbers."""
    copied = copy.deepcopy(values)
    for key, number in numbers.items():
        *path, name = key.split(".")
        section = copied
        for part in path:
            section = section[part]
        section[name] = number
    return copied


def _unknown_key(key: str, composed: Composed) -> EcgbenchError:
    """Return the error for a mistyped key, with the valid keys of the deepest section it names."""
    section, prefix = composed.job_values(resolve=False), ""
    if key.startswith("hydra."):
        section = {"hydra": composed.hydra_values()}
    for part in key.split("."):
        if not isinstance(section.get(part), dict):
            break
        section = section[part]
        prefix += f"{part}."
    valid = [f"{prefix}{name}" for name in section if not str(name).startswith("_")]
    if not prefix:
        return unknown_value("key", key, [*valid, "experiment"])
    return EcgbenchError(f"{unknown_value('key', key, valid)} Prefix + to add a parameter.")


def _unknown_choice(group: str, name: str, valid: Sequence[str]) -> EcgbenchError:
    """Return the error for a choice that no config folder has, which may be the user's own."""
    file = f"{group}/{name}.yaml"
    for folder in (Path(), *sorted(Path().glob("*"))):
        if os.access(folder / file, os.R_OK):
            return EcgbenchError(
                f"{group}={name} is in {folder / file}, which ecgbench was not told to read. Add "
                f"--config-dir {folder}, or in Python config_dir={str(folder)!r}."
            )
    return EcgbenchError(
        f"{unknown_value(group, name, valid)} For one of your own, write FOLDER/{file} and add "
        "--config-dir FOLDER."
    )


def _check_size(jobs: int) -> None:
    if jobs > _MOST_JOBS:
        raise EcgbenchError(
            f"This sweep has {jobs:,} jobs or more, beyond the limit of {_MOST_JOBS:,}. Give a "
            "range a step, as in range(0,100,5), or run it in parts."
        )


def _existing_folder(option: str, path: str | Path | None) -> Path | None:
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


@functools.cache
def _built_in_hydra_keys() -> dict[str, Any]:
    return _hydra_keys(HydraLoader().compose([]))


def _hydra_keys(composed: Composed) -> dict[str, Any]:
    """Return Hydra's settings down to the second level, under keys such as `launcher.n_jobs`."""
    keys = {}
    for name, part in composed.hydra_values().items():
        if isinstance(part, dict):
            keys.update({f"{name}.{key}": value for key, value in part.items()})
        else:
            keys[name] = part
    return {
        key: value
        for key, value in keys.items()
        if not any(is_within(key, ignored) for ignored in _BOOKKEEPING)
    }
