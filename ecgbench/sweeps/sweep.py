"""A list of jobs: check them all, skip the finished ones, launch the rest."""

import contextlib
import shutil
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from pathlib import Path

from joblib import cpu_count

from ecgbench import cache
from ecgbench.config.compose import Composer
from ecgbench.sweeps.job import Job, refuse_idle_test_dataset
from ecgbench.sweeps.launch import Launch
from ecgbench.sweeps.stages import Stages
from ecgbench.sweeps.task import Task
from ecgbench.tracking.run import Run
from ecgbench.tracking.store import Store

_CRASHED = "Its worker process died. Look for a lack of memory, or a crash in compiled code."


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
        self._launch = Launch(composer, launcher, configs)
        self.jobs = list(map(Job, configs))
        refuse_idle_test_dataset(self.jobs)
        self._keys = [job.key for job in self.jobs]
        self._numbers: dict[str, int] = {}
        for number, key in enumerate(self._keys):
            self._numbers.setdefault(key, number)
        self.size = len(self._numbers)

        cache.prune()
        self.store = Store()
        self.closed = self.store.close_stale()
        reuse = not force and bool(self.store.sweeps())
        self.id = self.store.new_sweep(command, self.size)
        self._outcomes: dict[int, Run | str] = {}
        for key, number in self._numbers.items() if reuse else ():
            if run := self.store.finished(key):
                self.store.enlist(run, self.id, number)
                self._outcomes[number] = run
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

    def run(self) -> None:
        """Run the jobs that are left."""
        if not self.todo:
            return
        self.stages.folder.mkdir(parents=True, exist_ok=True)
        first = self.jobs[0].config
        task = Task(self.store, self.id, self.todo, self.stages, first.folder, first.primary)
        try:
            with self._launch.sweeping(self._folder, self.size):
                if self.size == 1 and self._launch.is_default:
                    self._outcomes[0] = replace(task, threads=cpu_count()).run(first, 0)
                else:
                    self._run_in_workers(task)
        finally:
            self.store.close(self.store.running(self.id), "KILLED")
            shutil.rmtree(self.stages.folder, ignore_errors=True)
            for empty in (*self._folder.glob("*"), self._folder, self._folder.parent):
                with contextlib.suppress(OSError):
                    empty.rmdir()

    def _run_in_workers(self, task: Task) -> None:
        """A worker that dies takes joblib's pool with it, so its suspects are tried again alone."""
        batches = [self.todo]
        while batches:
            batch = batches.pop(0)
            configs = [self.jobs[number].config for number in batch]
            try:
                returned = self._launch(replace(task, numbers=batch), configs)
                self._outcomes |= zip(batch, returned, strict=True)
            except BrokenExecutor:
                batches += self._after_crash(batch)

    def _after_crash(self, batch: list[int]) -> list[list[int]]:
        """Settle the jobs of a batch that have ended, and return the batches still to run."""
        running, ended = self.stages.read()
        alone = len(batch) == 1
        self.store.close(self.store.running(self.id), "FAILED" if alone else "KILLED")
        for number in batch:
            if alone or number in ended:
                run = ended.get(number) or self.store.finished(self._keys[number])
                self._outcomes[number] = run or _CRASHED
                self.stages.finish(number)
        left = [number for number in batch if number not in self._outcomes]
        suspects = [number for number in left if number in running] or left[:1]
        rest = [number for number in left if number not in suspects]
        return [[number] for number in suspects] + ([rest] if rest else [])
