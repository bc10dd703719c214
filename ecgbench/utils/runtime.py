"""How a process uses its threads and its garbage collector. None of this changes a result."""

import atexit
import collections
import gc
import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")


def thread_map(
    function: Callable[[Any], T],
    items: Iterable[Any],
    threads: int,
    initializer: Callable[[], object] | None = None,
) -> Iterator[T]:
    """Yield `function(item)` for each item, in order, computed on several threads.

    Only a few results are computed ahead, which bounds the memory. Each thread first calls
    `initializer`.
    """
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads, initializer=initializer)
    futures = (pool.submit(function, item) for item in items)
    try:
        ahead = collections.deque(itertools.islice(futures, 2 * threads))
        while ahead:
            yield ahead.popleft().result()
            ahead.extend(itertools.islice(futures, 1))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # so that Ctrl-C need not wait


def one_blas_thread(openmp_threads: int | None = None) -> Any:
    """Return a context in which matrix products use one thread, as their rounding depends on it."""
    return threadpool_limits({"blas": 1, "openmp": openmp_threads})


def collect_garbage_rarely() -> None:
    """Keep the collector from walking the imported libraries again and again.

    At its usual pace it takes a quarter of a command's start, and half a second of its exit.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
