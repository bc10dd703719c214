"""Work shared among threads, with the results of one."""

import collections
import functools
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


def in_order(
    function: Callable[[Any], T],
    items: Iterable[Any],
    threads: int,
    initializer: Callable[[], object] | None = None,
) -> Iterator[T]:
    """`map` on threads, which keep only a few results ahead, and each begin with `initializer`."""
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


def cached_in_thread(size: int) -> Callable[[Callable[[Any], T]], Callable[[Any], T]]:
    """`functools.lru_cache`, with a cache for each thread."""

    def decorate(function: Callable[[Any], T]) -> Callable[[Any], T]:
        own = threading.local()

        @functools.wraps(function)
        def call(argument: Any) -> T:
            if not hasattr(own, "cached"):
                own.cached = functools.lru_cache(size)(function)
            return own.cached(argument)

        return call

    return decorate
