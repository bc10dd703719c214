"""Run jobs in joblib's worker processes on this machine.

Each worker is a pool of its own, so a job that crashes or overruns takes no other job with it.
"""

import collections
import contextlib
import importlib
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from pathlib import Path
from typing import Any, TypeVar

import psutil
from joblib.externals.loky import ProcessPoolExecutor, process_executor

from ecgbench.sweeps.status import Failure
from ecgbench.tracking.liveness import is_alive, this_process
from ecgbench.utils.garbage import collect_garbage_rarely

T = TypeVar("T")

_DIED = Failure("Its worker process died. Look for a lack of memory, or a crash in compiled code.")
_THREAD_LIMITS = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")]
_POLL_SECONDS = 0.2
_CGROUP = Path("/sys/fs/cgroup")


def free_memory() -> int:
    """Return the bytes that new processes can take, within any container's limit."""
    free = psutil.virtual_memory().available
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):  # there is no such limit
            limit = int((_CGROUP / name).read_bytes())
            free = min(free, limit - psutil.Process().memory_info().rss)
    return free


def run_in_workers(
    calls: Mapping[int, Callable[[], T]],
    count: int,
    memory: int | None,
    timeout: float | None,
    imports: Sequence[str] = (),
) -> Iterator[tuple[int, T | Failure]]:
    """Make the calls in worker processes, and yield each one's number and result when it ends.

    A call that is killed while others run, as happens when memory runs out, is repeated alone at
    the end.

    Parameters
    ----------
    count : the most workers at a time.
    memory : the bytes that all may use. Fewer workers are kept if they turn out to need more.
    timeout : the seconds after which a call fails.
    imports : the modules that a worker loads first, so that they do not count towards that time.
    """
    waiting, killed = collections.deque(calls), list[int]()
    workers: list[_Worker] = []
    may_repeat = min(count, len(calls)) > 1
    try:
        while waiting or workers:
            starting = sum(worker.job is None for worker in workers)
            for _ in range(min(count - len(workers), len(waiting) - starting)):
                workers.append(_Worker(imports))
            wait([worker.future for worker in workers], _POLL_SECONDS, FIRST_COMPLETED)
            largest = max(worker.memory() for worker in workers)
            if memory and largest:
                count = min(count, max(memory // largest, 1))

            for worker in [w for w in workers if w.future.done() or w.is_overdue(timeout)]:
                number, result = worker.job, worker.result(timeout)
                if number is None and not worker.is_usable and waiting:
                    number = waiting.popleft()  # one call fails, or workers would start for ever
                if may_repeat and worker.job is not None and worker.was_killed:
                    killed.append(worker.job)
                    number = None
                if worker.is_usable and waiting and len(workers) <= count:
                    next_number = waiting.popleft()
                    worker.start(next_number, calls[next_number])
                else:
                    workers.remove(worker)
                    worker.stop()
                if number is not None:
                    yield number, result
    finally:
        for worker in workers:
            worker.stop()
    if killed:
        again = {number: calls[number] for number in killed}
        yield from run_in_workers(again, 1, None, timeout, imports)


class _Worker:
    """One process. While `job` is None, `future` is the start of the process itself."""

    def __init__(self, imports: Sequence[str]) -> None:
        limits = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS}
        self._pool = ProcessPoolExecutor(
            1, initializer=_prepare_process, initargs=(this_process(), imports), env=limits
        )
        self.future: Future = self._pool.submit(os.getpid)
        self.job: int | None = None
        self._started = 0.0
        self._pid: int | None = None

    @property
    def is_usable(self) -> bool:
        """Whether its last call returned, so that it can take another."""
        return self.future.done() and self.future.exception() is None

    @property
    def was_killed(self) -> bool:
        """Whether the process was ended from outside."""
        error = self.future.exception() if self.future.done() else None
        return isinstance(error, BrokenExecutor) and "SIGKILL" in str(error)

    def start(self, job: int, call: Callable[[], object]) -> None:
        """Begin a call."""
        self._pid = self._pid or self.future.result()
        self.job, self._started = job, time.monotonic()
        self.future = self._pool.submit(call)

    def is_overdue(self, timeout: float | None) -> bool:
        """Tell whether its call has run for longer than `timeout` seconds."""
        return bool(timeout and self.job is not None and time.monotonic() - self._started > timeout)

    def result(self, timeout: float | None) -> Any:
        """Return what its call returned, or a `Failure` if the call failed or is overdue."""
        if not self.future.done():
            return Failure(f"It ran for over hydra.launcher.timeout={timeout:g} seconds.")
        error = self.future.exception()
        if error is None:
            return self.future.result()
        if isinstance(error, KeyboardInterrupt):
            raise error
        if self.job is None:
            return Failure(f"Its worker process did not start: {error!r}")
        return (
            _DIED if isinstance(error, BrokenExecutor) else Failure(f"Its worker failed: {error!r}")
        )

    def memory(self) -> int:
        """Return the bytes that it holds, or 0 before its first call."""
        with contextlib.suppress(psutil.Error):
            return psutil.Process(self._pid).memory_info().rss if self._pid else 0
        return 0

    def stop(self) -> None:
        """Kill the process, and any processes that it has started."""
        self._pool.shutdown(kill_workers=True)


def _prepare_process(parent: str, imports: Sequence[str]) -> None:
    """Make a new worker ready, and have it end as soon as the `parent` process is gone."""

    def watch_parent() -> None:
        while is_alive(parent) is not False:
            time.sleep(0.3)
        os._exit(1)

    threading.Thread(target=watch_parent, daemon=True).start()
    # joblib's own way to start processes does not work for a plug-in's `multiprocessing.Process`.
    multiprocessing.set_start_method(None, force=True)
    # joblib would mistake the signals that a worker caches for a leak, and restart the worker.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    collect_garbage_rarely()
    for module in imports:
        importlib.import_module(module)
