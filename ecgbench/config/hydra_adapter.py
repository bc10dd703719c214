"""All that ecgbench needs of Hydra. No other module imports Hydra or OmegaConf.

ecgbench does not use `@hydra.main`, which could not check every job first, skip the finished ones
or list every failure. It calls Hydra's internals instead, so Hydra is pinned to 1.3.

`HydraLoader` parses overrides and composes configs, and gives them back as plain data. `Multirun`
calls the user's callbacks and launchers in the way that Hydra would.
"""

import argparse
import contextlib
import functools
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core import utils as hydra_utils
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override as HydraOverride
from hydra.core.override_parser.types import RangeSweep
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ecgbench.config.overrides import SEARCH_PATH, quote
from ecgbench.config.plugins import use_folder
from ecgbench.config.yaml_files import CONF
from ecgbench.errors import EcgbenchError

SCRIPT = "ecgbench"
USE_SEARCH = (
    "Remove that, and use the command search, which keeps the test patients out of the choice. It "
    "reads hydra.sweeper.params too."
)
_NO_SOURCE = r"provider=.*, path=(.*) is not available"


class UnknownKeyError(EcgbenchError):
    """Hydra found no such key to override."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class Span(NamedTuple):
    """The numbers of a `range`, which ends before `stop`, or of an `interval`, with no step."""

    start: float
    stop: float
    step: float | None


@dataclass(frozen=True)
class Override:
    """One parsed override, such as `+classifier.C=0.1,1`.

    Attributes
    ----------
    key : such as "classifier.C".
    target : the key with any prefix or package, such as "+classifier.C".
    value : its value, or None for a sweep.
    size : the number of its values, which is 1 unless it is a sweep.
    span : its numbers, if it is a range or an interval.
    tags : those of `tag(log, ...)`.
    """

    text: str
    key: str
    target: str
    value: Any
    is_sweep: bool
    size: float
    span: Span | None
    tags: frozenset[str]


class Composed:
    """A config that Hydra has composed, including Hydra's own part of it."""

    def __init__(self, config: DictConfig) -> None:
        self._config = config

    def job_values(self, resolve: bool) -> dict[str, Any]:
        """Return the part that a job receives. With `resolve`, each `${...}` is filled in."""
        keys = [str(key) for key in self._config if key != "hydra"]
        with _hydra_errors():
            part = OmegaConf.masked_copy(self._config, keys)
            values: Any = OmegaConf.to_container(part, resolve=resolve, throw_on_missing=resolve)
        return values

    def hydra_values(self) -> dict[str, Any]:
        """Return Hydra's own part, with each `${...}` as it is."""
        values: Any = OmegaConf.to_container(self._config.hydra)
        return values

    def choice(self, group: str) -> str:
        """Return the option that was chosen in a group."""
        return str(self._config.hydra.runtime.choices.get(group))

    def folders(self, provider: str = "") -> list[Path]:
        """Return the folders of YAML files in Hydra's order, or only those of one provider."""
        return [
            Path(source.path)
            for source in self._config.hydra.runtime.config_sources
            if source.schema == "file" and source.provider.startswith(provider)
        ]

    def has(self, key: str) -> bool:
        """Tell whether a dotted key has a value."""
        with _hydra_errors():
            return OmegaConf.select(self._config, key) is not None

    @property
    def asks_for_multirun(self) -> bool:
        """Whether `hydra.mode` stands in for the option -m."""
        return self._config.hydra.mode == RunMode.MULTIRUN


class HydraLoader:
    """Hydra's parser and composer.

    Parameters
    ----------
    main_folder : a folder that Hydra reads before the built-in one, as for `--config-path`.
    added_folder : a folder that it reads after the built-in one, as for `--config-dir`.
    name : the primary config, from which composing starts.
    """

    def __init__(
        self,
        main_folder: Path | None = None,
        added_folder: Path | None = None,
        name: str = "config",
    ) -> None:
        version.setbase("1.3")
        hydra_utils.setup_globals()
        search_path = create_config_search_path(str(main_folder or CONF))
        before_the_schemas = SearchPathQuery(provider="schema")
        if main_folder:
            search_path.prepend("ecgbench", f"file://{CONF}", before_the_schemas)
        if added_folder:
            search_path.prepend("command-line", f"file://{added_folder}", before_the_schemas)
        self._name = name
        self._loader = ConfigLoaderImpl(search_path)
        self._parser = OverridesParser.create(self._loader)
        self._parsed: dict[str, Override] = {}

    def options(self, group: str, search_path: Sequence[str]) -> list[str]:
        """Return the choices in a group. `search_path` has any override of `hydra.searchpath`."""
        with _hydra_errors():
            return self._loader.get_group_options(
                group, config_name=self._name, overrides=list(search_path)
            )

    def parse(self, text: str) -> Override:
        """Parse an override with Hydra's grammar."""
        if text not in self._parsed:
            parsed = self._parse_with_hydra(text)
            is_sweep = parsed.is_sweep_override()
            value = None if is_sweep else parsed.value()
            key, target = parsed.key_or_group, parsed.get_key_element()
            size, span = _size_of(parsed), _span_of(parsed)
            tags = frozenset(getattr(parsed.value(), "tags", ()))
            self._parsed[text] = Override(text, key, target, value, is_sweep, size, span, tags)
        return self._parsed[text]

    def expand(self, overrides: Sequence[str]) -> list[list[str]]:
        """Return the overrides of each combination of the swept values."""
        with _hydra_errors():
            parsed = [self._parse_with_hydra(text) for text in overrides]
            return BasicSweeper.split_arguments(parsed, None)[0]

    def compose(self, overrides: Sequence[str]) -> Composed:
        """Compose one config."""
        with _hydra_errors():
            config = self._loader.load_configuration(self._name, _for_hydra(overrides), RunMode.RUN)
        return Composed(config)

    def show_config(
        self, overrides: Sequence[str], part: str, package: str | None, resolve: bool
    ) -> None:
        """Print the answer to `--cfg`."""
        with _hydra_errors():
            self._program().show_cfg(self._name, _for_hydra(overrides), part, package, resolve)

    def show_info(self, overrides: Sequence[str], topic: str) -> None:
        """Print the answer to `--info`."""
        with _hydra_errors():
            self._program().show_info(topic, self._name, _for_hydra(overrides))

    def show_hydra_help(self, parser: argparse.ArgumentParser) -> None:
        """Print the answer to `--hydra-help`, with the options of this parser."""
        with _hydra_errors():
            self._program().hydra_help(self._name, parser, argparse.Namespace(overrides=[]))

    def show_completion_script(self, words: Sequence[str]) -> None:
        """Print the answer to `-sc install=bash` and the like."""
        with _hydra_errors():
            self._program().shell_completion(None, list(words))

    def completions(self, line: str) -> list[str]:
        """Return the ways to complete the last word of a line of overrides."""
        from unittest import mock

        plugin = Hydra.get_shell_to_plugin_map(self._loader)["bash"][0]
        # Hydra would pick the overrides out with its own parser, which Python 3.14 refuses.
        parsed = argparse.Namespace(overrides=line.split(), multirun=False)
        with mock.patch("hydra._internal.utils.get_args", return_value=parsed):
            return plugin._query(self._name, line)

    def _program(self) -> Hydra:
        return Hydra(SCRIPT, self._loader)

    def _parse_with_hydra(self, text: str) -> HydraOverride:
        try:
            return self._parser.parse_overrides([text])[0]
        except HydraException as error:
            raise EcgbenchError(
                f"Cannot read '{text}' ({str(error).splitlines()[0]}). Write key=value, or "
                "key=a,b with -m. See: python -m ecgbench --help"
            ) from None


def store_config(name: str, content: Mapping[str, Any], group: str | None = None) -> None:
    """Give Hydra a config that is in no file: an option of a group, or else a primary config."""
    package = "_global_" if group == "experiment" else group
    ConfigStore.instance().store(name, dict(content), group=group, package=package)


class Multirun:
    """Hydra's view of a sweep: its launcher's settings, its callbacks and its folder.

    `folder` is the user's config folder, which may hold the callbacks' modules.
    """

    def __init__(self, loader: HydraLoader, composed: Composed, folder: Path | None) -> None:
        use_folder(folder)
        self._folder = folder
        self._config = composed._config
        self._config.hydra.mode = RunMode.MULTIRUN
        self._context = HydraContext(loader._loader, Callbacks(self._config))

    def launcher_settings(self) -> dict[str, Any]:
        """Return the keys of `hydra.launcher`, with each `${...}` filled in."""
        with _hydra_errors():
            values: Any = OmegaConf.to_container(self._config.hydra.launcher, resolve=True)
        return values

    def set_folder(self, folder: Path) -> None:
        """Set the sweep's folder, in which each job has a folder of its own."""
        self._set_sweep_key("dir", str(folder))

    def use_the_folder_of_a_run(self) -> None:
        """Have the only job use `hydra.run.dir`, as it would without -m."""
        self._set_sweep_key("dir", self._config.hydra.run.dir)
        self._set_sweep_key("subdir", "")

    @contextlib.contextmanager
    def callbacks(self) -> Iterator[None]:
        """Call the callbacks for the start and the end of a multirun around the block."""
        arguments = {"config": self._config, "config_name": self._config.hydra.job.config_name}
        self._context.callbacks.on_multirun_start(**arguments)
        yield
        self._context.callbacks.on_multirun_end(**arguments)

    def as_hydra_job(
        self, call: Callable[[], Any], overrides: Sequence[str], index: int
    ) -> Callable[[], Any]:
        """Wrap a call, so that it gets the callbacks, environment and folder of job `index`."""
        config = self._context.config_loader.load_sweep_config(self._config, _for_hydra(overrides))
        config.hydra.job.num = index
        config.hydra.job.id = str(index)
        return functools.partial(_run_as_hydra_job, call, config, self._config, self._folder)

    def launch(
        self, calls: Sequence[Callable[[], Any]], grid: Sequence[Sequence[str]]
    ) -> list[Any]:
        """Have the launcher's own plug-in make the calls, and return what they returned.

        `grid` has the overrides of each call's job.
        """
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=self._context,
            task_function=functools.partial(_make_this_jobs_call, calls),
            config=self._config,
        )
        jobs = launcher.launch([_for_hydra(overrides) for overrides in grid], initial_job_idx=0)
        return [job.return_value for job in jobs]

    def _set_sweep_key(self, key: str, value: str) -> None:
        self._config.hydra.sweep[key] = value
        # Each job's config is composed again from the overrides.
        self._config.hydra.overrides.hydra.append(f"hydra.sweep.{key}={quote(value)}")


def _run_as_hydra_job(
    call: Callable[[], Any], config: DictConfig, sweep_config: DictConfig, folder: Path | None
) -> Any:
    use_folder(folder)
    context = HydraContext(HydraLoader()._loader, Callbacks(sweep_config))
    folders = "hydra.sweep.dir", "hydra.sweep.subdir"
    return hydra_utils.run_job(lambda _: call(), config, *folders, context).return_value


def _make_this_jobs_call(calls: Sequence[Callable[[], Any]], _config: DictConfig) -> Any:
    return calls[HydraConfig.get().job.num]()


def _for_hydra(overrides: Sequence[str]) -> list[str]:
    """Prefix class weights with `++`, as Hydra would refuse a class that the default ones lack."""
    weights = "classifier.class_weight={"
    return [f"++{text}" if text.startswith(weights) else text for text in overrides]


def _span_of(override: HydraOverride) -> Span | None:
    sweep: Any = override.value()
    if override.is_range_sweep():
        return Span(sweep.start, sweep.stop, sweep.step)
    return Span(sweep.start, sweep.end, None) if override.is_interval_sweep() else None


def _size_of(override: HydraOverride) -> float:
    """Count the values of an override, without listing those of a range."""
    sweep = override.value()
    if isinstance(sweep, RangeSweep):
        if not sweep.step:
            raise EcgbenchError(f"{override.input_line} has a step of 0. Give another.")
        steps = ((sweep.stop or 0) - (sweep.start or 0)) / sweep.step
        return max(math.ceil(steps), 0) if math.isfinite(steps) else math.inf
    if override.is_discrete_sweep():
        return len(list(override.sweep_iterator()))
    return math.inf if override.is_sweep_override() else 1


@contextlib.contextmanager
def _hydra_errors() -> Iterator[None]:
    """Turn Hydra's errors into an `EcgbenchError` that says what to correct."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", _NO_SOURCE)
            yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        reason = str(error).split("Config search path")[0].strip()
        message = f"Cannot compose the config: {reason}"
        if "hydra/sweeper" in reason:
            message = f"A file chooses another hydra/sweeper. {USE_SEARCH}"
        unknown_key = re.match(r"Could not override '([\w.]+)'", reason)
        if unknown_key:
            raise UnknownKeyError(message, unknown_key[1]) from None
        raise EcgbenchError(message) from None
    except UserWarning as warning:
        missing = re.match(_NO_SOURCE, str(warning))
        if missing:
            raise EcgbenchError(f"{SEARCH_PATH} has {missing[1]}, which does not exist.") from None
        raise
