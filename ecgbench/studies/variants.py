"""Run named variants of a method as one sweep. Every study runs its jobs in this way."""

import contextlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from ecgbench.config.compose import Composer
from ecgbench.parallel.backend import Failure
from ecgbench.utils.shell import command_line

if TYPE_CHECKING:
    from ecgbench.evaluation.result import Result
    from ecgbench.sweeps.sweep import Sweep
    from ecgbench.tracking.stored_run import Run

Name = TypeVar("Name", bound=Hashable)


@dataclass(frozen=True)
class VariantRuns(Generic[Name]):
    """How the variants ended.

    Attributes
    ----------
    runs : the run of each variant that finished, in the variants' order.
    failed : the names of the others.
    """

    sweep: "Sweep"
    runs: dict[Name, "Run"]
    failed: list[Name]

    def result(self, name: Name) -> "Result":
        """Return a variant's result. An assisted one has its beats, which a comparison needs."""
        run = self.runs[name]
        return self.sweep.store.result(run, with_beats="assisted" in run.caveats)


@dataclass
class Runner:
    """Runs variants without a word. The commands use a subclass that reports to the terminal.

    Attributes
    ----------
    arguments : those of the command line, which the store keeps with the sweep.
    hydra_overrides : those for the launcher, such as "hydra.launcher.n_jobs=2".
    force : whether to run jobs again that have a finished run.
    """

    composer: Composer
    arguments: Sequence[str]
    hydra_overrides: Sequence[str] = ()
    force: bool = False

    @property
    def command(self) -> str:
        """The command line as it would be typed."""
        return command_line(*self.arguments)

    def run(self, variants: Mapping[Name, Sequence[str]]) -> VariantRuns[Name]:
        """Run a job for each variant's overrides, and return when all have ended."""
        configs = [self.composer.config(overrides) for overrides in variants.values()]

        # Only now, so that a spelling mistake does not wait for the slow libraries to load.
        from ecgbench.sweeps.sweep import finish_sweep, start_sweep

        sweep = start_sweep(self.composer, configs, self.command, self.hydra_overrides, self.force)
        with self.watching(sweep):
            finish_sweep(sweep)
        runs, failed = {}, []
        for name, outcome in zip(variants, sweep.outcomes, strict=True):
            if isinstance(outcome, Failure):
                failed.append(name)
            else:
                runs[name] = outcome
        return VariantRuns(sweep, runs, failed)

    def watching(self, sweep: "Sweep") -> contextlib.AbstractContextManager[None]:
        """Return a context that lasts while the sweep's jobs run."""
        return contextlib.nullcontext()
