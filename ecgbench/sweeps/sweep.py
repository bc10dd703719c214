"""A list of jobs: check them all, skip the finished ones, launch the rest."""

import contextlib
import shutil
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from joblib import cpu_count

from ecgbench import cache
from ecgbench.config.compose import Composer
from ecgbench.config.effects import idle_notes
from ecgbench.errors import WARNING
from ecgbench.sweeps.job import jobs_of
from ecgbench.sweeps.launch import Launch, LauncherError
from ecgbench.sweeps.stages import NOT_LOGGED, Stages
from ecgbench.sweeps.task import Task
from ecgbench.sweeps.workers import Worker
from ecgbench.tracking.client import StoreError
from ecgbench.tracking.liveness import is_stale
from ecgbench.tracking.run import Run
from ecgbench.tracking.store import Store

_POLL_SECONDS = 2


class Sweep:
    """A job for each list of overrides. Bad input is refused before any of them starts.

    Attributes
    ----------
    closed : how many abandoned runs were closed first.
    size : the number of distinct jobs. Equal ones run once.
    todo : the places of the jobs that have no finished run yet.
    """

    def __init__(
        self,
        composer: Composer,
        grid: Sequence[Sequence[str]],
        command: str,
        launcher: Sequence[str] = (),
        force: bool = False,
    ) -> None:
        configs = [composer.config(overrides) for overrides in grid]
        self._launch, self._force = Launch(composer, launcher, configs), force
        self.jobs = jobs_of(configs)
        self._keys = [job.key for job in self.jobs]
        self._numbers: dict[str, int] = {}
        for number, key in enumerate(self._keys):
            self._numbers.setdefault(key, number)
        self.size = len(self._numbers)

        cache.prune()
        self.store = Store()
        self.closed = self.store.close_stale()
        self.id = self.store.new_sweep(command, self.size)
        self._outcomes: dict[int, Run | str] = {}
        for key, run in self.store.finished(() if force else self._numbers).items():
            self.store.enlist(run, self.id, self._numbers[key])
            self._outcomes[self._numbers[key]] = run
        self.todo = [number for number in self._numbers.values() if number not in self._outcomes]
        self._folder = Path("multirun", self.id)
        self.stages = Stages(self._folder.absolute() / "progress")

    @property
    def outcomes(self) -> list[Run | str]:
        """For each job that was asked for, its run or the reason that it failed."""
        return [self._outcomes[self._numbers[key]] for key in self._keys]

    @property
    def runs(self) -> list[Run]:
        """The finished runs, each once."""
        return list({run.id: run for run in self.outcomes if isinstance(run, Run)}.values())

    @property
    def strays(self) -> list[Run]:
        """The runs whose code, config or data was not what this process saw at the start."""
        pairs = zip(self._keys, self.outcomes, strict=True)
        return [run for key, run in pairs if isinstance(run, Run) and run.tags["job"] != key]

    @property
    def notes(self) -> list[str]:
        """Settings without effect in any job, doubts about patients, and how the jobs will run."""
        first, *rest = self.jobs
        idle = {key: why for key, why in first.idle.items() if all(key in job.idle for job in rest)}
        doubts = [note for job in self.jobs for note in job.plan.notes if note.startswith(WARNING)]
        launching = self._launch.notes([self.jobs[number] for number in self.todo])
        return [*idle_notes(idle), *dict.fromkeys(doubts), *launching]

    def run(self, started: list[Worker]) -> None:
        """Run the jobs that are left, beginning with any workers that have been `started`."""
        if not self.todo:
            return
        self.stages.folder.mkdir(parents=True, exist_ok=True)
        first, jobs = self.jobs[0].config, [self.jobs[number] for number in self.todo]
        about = self.stages, first.folder, first.primary, self._force
        task = Task(self.store, self.id, self.todo, *about)
        try:
            with self._launch.sweeping(self._folder, self.size):
                if self.size == 1 and self._launch.is_default:
                    self._outcomes[0] = replace(task, threads=cpu_count()).run(first, 0)
                else:
                    self._launch.run(task, jobs, self._settle, started)
        except LauncherError as error:
            self._settle_the_rest(str(error))
        finally:
            with contextlib.suppress(StoreError):  # the next sweep closes them
                self.store.close(self.store.running(self.id), "KILLED")
            shutil.rmtree(self.stages.folder, ignore_errors=True)
            for empty in (*self._folder.glob("*"), self._folder, self._folder.parent):
                with contextlib.suppress(OSError):
                    empty.rmdir()

    def _settle(self, number: int, outcome: Run | str) -> None:
        self._outcomes[number] = outcome
        if isinstance(outcome, str) and not outcome.startswith(NOT_LOGGED):
            self.stages.finish(number, outcome)
            with contextlib.suppress(StoreError):  # its process may not have lived to say so
                place = f"sweep.{self.id}", str(number)
                own = [run for run in self.store.running(self.id) if place in run.tags.items()]
                self.store.close(own, "FAILED")

    def _settle_the_rest(self, failure: str) -> None:
        """Wait for the jobs that are still at work, and find out how each went."""
        while not all(is_stale(run.tags) for run in self.store.running(self.id)):
            time.sleep(_POLL_SECONDS)
        ended = self.stages.read()[1]
        runs = {int(run.tags[f"sweep.{self.id}"]): run for run in self.store.members(self.id)}
        for number in self.todo:
            self._settle(number, runs.get(number) or ended.get(number) or failure)
