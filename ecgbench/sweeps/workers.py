"""Run jobs in joblib's worker processes on this machine.

Each worker is a pool of its own, so that a job that crashes or overruns takes no other with it.
"""

import collections
import contextlib
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from pathlib import Path
from typing import Generic, TypeVar

import joblib
import psutil
from joblib.externals.loky import ProcessPoolExecutor, process_executor

from ecgbench.collecting import collect_less_often
from ecgbench.tracking.liveness import is_alive, this_process

T = TypeVar("T")

_CRASHED = "Its worker process died. Look for a lack of memory, or a crash in compiled code."
_THREAD_LIMITS = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")]
_POLL_SECONDS = 0.2
_CGROUP = Path("/sys/fs/cgroup")


def free_memory() -> int:
    """The bytes that new processes can take, within any container's limit."""
    free = psutil.virtual_memory().available
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):  # no such limit
            free = min(free, int((_CGROUP / name).read_text()) - psutil.Process().memory_info().rss)
    return free


class Worker:
    """A process, and the job that it has. Its first future is only its start."""

    def __init__(self) -> None:
        limits = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS}
        self._pool = ProcessPoolExecutor(
            1, initializer=_start, initargs=(this_process(),), env=limits
        )
        self.future: Future = self._pool.submit(os.getpid)
        self.job: int | None = None
        self.since, self.had_company = 0.0, False
        self._pid: int | None = None

    def take(self, job: int, call: Callable[[], object]) -> None:
        """Begin a job."""
        self._pid = self._pid or self.future.result()
        self.job, self.since, self.had_company = job, time.monotonic(), False
        self.future = self._pool.submit(call)

    def memory(self) -> int:
        """The bytes that it holds, or 0 before its first job."""
        with contextlib.suppress(psutil.Error):
            return psutil.Process(self._pid).memory_info().rss if self._pid else 0
        return 0

    def end(self) -> None:
        """Kill it, with any processes that it has started."""
        self._pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def head_start(wanted: bool) -> Iterator[list[Worker]]:
    """A worker that imports its libraries while the driver checks the jobs, if a core is free.

    `Workers.run` takes it from the list. If it is still there at the end, it is ended.
    """
    started = [Worker()] if wanted and joblib.cpu_count() > 1 else []
    try:
        yield started
    finally:
        while started:
            started.pop().end()


class Workers(Generic[T]):
    """Up to `count` workers. With a `budget` of bytes, fewer once jobs are seen to need more.

    `settle` is given each job's number, and what it returned or why it returned nothing.
    """

    def __init__(
        self,
        count: int,
        budget: int | None,
        timeout: float | None,
        settle: Callable[[int, T | str], None],
    ) -> None:
        self._count, self._budget, self._timeout, self._settle = count, budget, timeout, settle
        self._workers: list[Worker] = []

    def run(self, calls: Mapping[int, Callable[[], T]], started: list[Worker]) -> None:
        """Make the calls. One that is killed beside others, as for memory, is made again alone."""
        try:
            while started:
                self._workers.append(started.pop())
            suspects = self._work_through(calls)
            self._count = 1
            self._work_through({job: calls[job] for job in suspects})
        finally:
            while self._workers:
                self._workers.pop().end()

    def _work_through(self, calls: Mapping[int, Callable[[], T]]) -> list[int]:
        waiting, suspects = collections.deque(calls), list[int]()
        while waiting or self._workers:
            idle = sum(worker.job is None for worker in self._workers)
            for _ in range(min(self._count - len(self._workers), len(waiting) - idle)):
                self._workers.append(Worker())
            wait([worker.future for worker in self._workers], _POLL_SECONDS, FIRST_COMPLETED)
            self._watch()
            for worker in list(self._workers):
                if not worker.future.done():
                    self._enforce_time_limit(worker)
                    continue
                usable = self._collect(worker, waiting, suspects)
                if usable and waiting and len(self._workers) <= self._count:
                    worker.take(job := waiting.popleft(), calls[job])
                else:
                    self._retire(worker)
        return suspects

    def _collect(
        self, worker: Worker, waiting: collections.deque[int], suspects: list[int]
    ) -> bool:
        """Settle a worker's job, and say whether it can take another."""
        error = worker.future.exception()
        if isinstance(error, KeyboardInterrupt):
            raise error
        if worker.job is None:
            if error and waiting:  # a job pays for it, so that this cannot go on for ever
                self._settle(waiting.popleft(), f"Its worker process did not start: {error!r}")
        elif error is None:
            self._settle(worker.job, worker.future.result())
        elif not isinstance(error, BrokenExecutor):
            self._settle(worker.job, f"Its worker failed: {error!r}")
        elif worker.had_company and "SIGKILL" in str(error):
            suspects.append(worker.job)
        else:
            self._settle(worker.job, _CRASHED)
        return error is None

    def _enforce_time_limit(self, worker: Worker) -> None:
        limit = self._timeout
        if limit and worker.job is not None and time.monotonic() - worker.since > limit:
            self._retire(worker)
            self._settle(worker.job, f"It ran for over hydra.launcher.timeout={limit:g} seconds.")

    def _watch(self) -> None:
        for worker in self._workers:
            worker.had_company |= len(self._workers) > 1
            if self._budget and (used := worker.memory()):
                self._count = min(self._count, max(self._budget // used, 1))

    def _retire(self, worker: Worker) -> None:
        self._workers.remove(worker)
        worker.end()


def _start(driver: str) -> None:
    """Make a worker ready, and have it end as soon as its driver is gone, however that went."""

    def watch() -> None:
        while is_alive(driver) is not False:
            time.sleep(0.3)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    # joblib's own way to start processes does not work for a plug-in's `multiprocessing.Process`.
    multiprocessing.set_start_method(None, force=True)
    # It would take the signals that a worker caches for a leak, and start the worker again.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    collect_less_often()
    # So that a job's time limit does not pay for them.
    import ecgbench.reporting.plots
    import ecgbench.sweeps.task  # noqa: F401
