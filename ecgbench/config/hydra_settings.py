"""Find what a user's files and overrides change of Hydra's own settings."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ecgbench.config.files import CONF
from ecgbench.config.overrides import key_of
from ecgbench.errors import EcgbenchError

_BOOKKEEPING = ("overrides", "runtime", "searchpath", "mode")
_JOB_BOOKKEEPING = ("name", "config_name", "override_dirname")
_UNSUPPORTED = {
    "sweeper._target_": "Another would choose settings by their test scores. Use tune.grid.",
    "sweeper.max_batch_size": "Limit the workers with hydra.launcher.n_jobs.",
    "help": "Remove it.",
    "hydra_help": "Remove it.",
}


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
    def of(cls, hydra: DictConfig) -> Self:
        """Compare Hydra's part of a config with the built-in one, and refuse what cannot work."""
        usual, own = _built_in(), _keys(hydra)
        changed = {key: value for key, value in own.items() if value != usual.get(key)}
        for key, cure in _UNSUPPORTED.items():
            if any(f"{name}.".startswith(f"{key}.") for name in changed):
                shown = "hydra/sweeper" if key.endswith("_target_") else f"hydra.{key}"
                raise EcgbenchError(f"{shown} is not supported. {cure}")
        params = changed.pop("sweeper.params", None) or {}
        grid = tuple(f"{key}={value}" for key, value in params.items())
        return cls(hydra.mode == RunMode.MULTIRUN, grid, changed)

    def grid_beside(self, overrides: Sequence[str]) -> list[str]:
        """Return the overrides of the `grid` whose keys are not among these overrides."""
        typed = set(map(key_of, overrides))
        return [text for text in self.grid if key_of(text) not in typed]

    def without_launcher(self) -> dict[str, str]:
        """Return each of these settings with a reason, for callers that use no launcher."""
        parts = dict.fromkeys(key.split(".")[0] for key in self.launching)
        return {f"hydra.{part}": "no launcher is used here" for part in parts}


@functools.cache
def _built_in() -> dict[str, Any]:
    loader = ConfigLoaderImpl(create_config_search_path(str(CONF)))
    return _keys(loader.load_configuration("config", [], RunMode.RUN).hydra)


def _keys(hydra: DictConfig) -> dict[str, Any]:
    """Return the settings down to the second level, under keys such as `launcher.n_jobs`."""
    parts: Any = OmegaConf.to_container(hydra)
    found: dict[str, Any] = {}
    for name, part in parts.items():
        if name not in _BOOKKEEPING:
            inner = isinstance(part, dict)
            found |= {f"{name}.{k}": value for k, value in part.items()} if inner else {name: part}
    return {k: v for k, v in found.items() if k.removeprefix("job.") not in _JOB_BOOKKEEPING}
