"""Run calls in worker processes on this machine, which joblib's loky starts.

A process pool would fail all of its calls when one worker dies. Here each worker has a pipe of its
own, so a call that crashes or overruns takes no other call with it.
"""

import collections
import contextlib
import importlib
import multiprocessing
import multiprocessing.connection
import multiprocessing.resource_tracker
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import psutil
from joblib import wrap_non_picklable_objects
from joblib.externals.loky.backend import get_context, resource_tracker

from ecgbench.parallel.backend import Backend, Calls, Failure, Outcomes
from ecgbench.utils.runtime import collect_garbage_rarely

_DIED = Failure("Its worker process died. Look for a lack of memory, or a crash in compiled code.")
_THREAD_LIMITS = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")]
_POLL_SECONDS = 0.2
_KILLED = -9  # the exit code after SIGKILL, which the system sends when memory runs out
_CGROUP = Path("/sys/fs/cgroup")


def free_memory() -> int:
    """Return the bytes that new processes can take, within any container's limit."""
    free = psutil.virtual_memory().available
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):  # there is no such limit
            limit = int((_CGROUP / name).read_bytes())
            free = min(free, limit - psutil.Process().memory_info().rss)
    return free


class LocalWorkers(Backend):
    """Worker processes that each make one call at a time.

    A call that is killed while others run, as happens when memory runs out, is repeated alone at
    the end.

    Parameters
    ----------
    count : the most workers at a time.
    memory : the bytes that all may use. Fewer workers are kept if they turn out to need more.
    timeout : the seconds after which a call fails.
    imports : the modules that a worker loads first, so that they do not count towards that time.
    """

    def __init__(
        self,
        count: int,
        memory: int | None = None,
        timeout: float | None = None,
        imports: Sequence[str] = (),
    ) -> None:
        self.count = count
        self._memory = memory
        self._timeout = timeout
        self._imports = imports
        self._busy: list[_Worker] = []
        self._idle: list[_Worker] = []  # kept for further calls, as one takes seconds to start

    def run(self, calls: Calls) -> Outcomes:
        run_together = min(self.count, len(calls)) > 1
        waiting = collections.deque(calls)
        to_repeat = {}
        while waiting or self._busy:
            self._start_calls(waiting, calls)
            ended = []
            for worker in self._wait_for_workers():
                if worker.was_killed and run_together:
                    to_repeat[worker.number] = calls[worker.number]
                else:
                    ended.append((worker.number, worker.outcome))
                self._release(worker)
            self._start_calls(waiting, calls)  # first, as the caller may take its time
            yield from ended

        if to_repeat:
            self.cancel()
            self.count = 1
            yield from self.run(to_repeat)

    def cancel(self) -> None:
        for workers in (self._busy, self._idle):
            while workers:
                workers.pop().stop()

    def _start_calls(self, waiting: collections.deque[int], calls: Calls) -> None:
        while waiting and len(self._busy) < self.count:
            worker = self._idle.pop() if self._idle else _Worker(self._imports, self._timeout)
            self._busy.append(worker)
            number = waiting.popleft()
            worker.assign(number, calls[number])

    def _release(self, worker: "_Worker") -> None:
        """Keep a worker whose call has ended, unless it is broken or there are too many."""
        self._busy.remove(worker)
        if worker.is_usable and len(self._busy) + len(self._idle) < self.count:
            self._idle.append(worker)
        else:
            worker.stop()

    def _wait_for_workers(self) -> list["_Worker"]:
        """Wait briefly, lower `count` if memory is short, and return those whose calls ended."""
        multiprocessing.connection.wait([worker.pipe for worker in self._busy], _POLL_SECONDS)
        largest = max(worker.memory() for worker in self._busy)
        if self._memory and largest:
            self.count = min(self.count, max(self._memory // largest, 1))
        return [worker for worker in self._busy if worker.poll()]


class _Worker:
    """One process, and the call that it has been assigned.

    Attributes
    ----------
    number, outcome : those of its call. The outcome is known once `poll` has returned True.
    is_usable : False once the process has died or overrun, so that it can take no other call.
    """

    def __init__(self, imports: Sequence[str], timeout: float | None) -> None:
        context = get_context("loky")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(
            target=_serve,
            args=(far_end, os.getpid(), imports),
            env={name: os.environ.get(name, "1") for name in _THREAD_LIMITS},
        )
        with _ctrl_c_held_back():
            self._process.start()
        far_end.close()
        self.number = -1
        self.outcome: Any = None
        self.is_usable = True
        self._timeout = timeout
        self._call: Callable[[], object] | None = None
        self._sent_at: float | None = None  # None until the process has said that it is ready

    @property
    def was_killed(self) -> bool:
        """Whether the process was ended from outside."""
        return self._process.exitcode == _KILLED and not self.is_usable

    def assign(self, number: int, call: Callable[[], object]) -> None:
        """Give it a call, which begins as soon as the process is ready."""
        self.number = number
        self._call = call
        if self._sent_at is not None:
            self._send_call()

    def poll(self) -> bool:
        """Look for news from the process, and tell whether its call has ended."""
        is_alive = self._process.is_alive()
        if self.pipe.poll():
            return self._receive()
        if not is_alive:  # a process that it started may still hold the pipe open
            return self._fail(_DIED)
        if self._timeout and self._sent_at and time.monotonic() - self._sent_at > self._timeout:
            limit = f"hydra.launcher.timeout={self._timeout:g}"
            return self._fail(Failure(f"It ran for over {limit} seconds."))
        return False

    def memory(self) -> int:
        """Return the bytes that the process holds."""
        try:
            return psutil.Process(self._process.pid).memory_info().rss
        except psutil.Error:
            return 0

    def stop(self) -> None:
        """Kill the process, and any processes that it has started."""
        if self._process.is_alive():
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(self._process.pid)
                for member in (*process.children(recursive=True), process):
                    with contextlib.suppress(psutil.Error):
                        member.kill()
        self._process.join()
        self.pipe.close()

    def _receive(self) -> bool:
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            self._process.join(1)  # for its exit code
            return self._fail(_DIED)
        if self._sent_at is None:  # the first message only says that the process is ready
            self._send_call()
            return False
        self.outcome = message
        return True

    def _send_call(self) -> None:
        self._sent_at = time.monotonic()
        with contextlib.suppress(OSError):  # the process has died, which `poll` will find
            self.pipe.send(wrap_non_picklable_objects(self._call, keep_wrapper=False))

    def _fail(self, failure: Failure) -> bool:
        self.outcome = failure
        self.is_usable = False
        return True


@contextlib.contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Delay Ctrl-C until the block ends. A process that is started in it never gets one.

    It could otherwise be interrupted while it loads its modules, and print a traceback.
    """
    if sys.platform == "win32":
        yield
        return
    for tracker in (resource_tracker, multiprocessing.resource_tracker):
        tracker.ensure_running()  # now, as starting one lets the signal through again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any, parent_id: int, imports: Sequence[str]) -> None:
    """Be a worker: receive calls and send back their outcomes, until the process is stopped."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the parent stops its workers
    threading.Thread(target=_exit_with_parent, args=(parent_id,), daemon=True).start()
    # loky's way to start processes does not work for a plug-in's `multiprocessing.Process`.
    multiprocessing.set_start_method(None, force=True)
    collect_garbage_rarely()
    for module in imports:
        importlib.import_module(module)
    with contextlib.suppress(OSError):  # the parent has gone
        pipe.send("ready")
        while True:
            try:
                call = pipe.recv()
                pipe.send(call())
            except Exception as error:
                pipe.send(Failure(f"Its worker failed: {error!r}"))


def _exit_with_parent(parent_id: int) -> None:
    """End this process as soon as its parent is gone, as after a kill."""
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.3)
    os._exit(1)
