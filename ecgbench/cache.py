"""Derived data, kept in memory and under `$ECGBENCH_CACHE`.

Entries are checksummed, written atomically and computed under a lock, so any number of
processes can share the folder, and a damaged entry is only ever recomputed.
"""

import contextlib
import os
import pickle
import threading
import zlib
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import platformdirs
from filelock import FileLock

from ecgbench.errors import EcgbenchError
from ecgbench.versions import code_digest, digest

T = TypeVar("T")

MEMORY_BYTES = 400 * 2**20
DISK_BYTES = 10 * 2**30

_memory: OrderedDict[str, tuple[Any, int]] = OrderedDict()
_memory_lock = threading.Lock()


def cache_folder() -> Path:
    """Where derived data goes. For a user who has no cache folder, that is the working folder."""
    if chosen := os.environ.get("ECGBENCH_CACHE"):
        return Path(chosen).expanduser()
    default = platformdirs.user_cache_path("ecgbench") / "derived"
    nearest = next(path for path in (default, *default.parents) if os.path.lexists(path))
    writable = nearest.is_dir() and os.access(nearest, os.W_OK)
    return default if writable else Path(".ecgbench-cache").absolute()


def cached(
    key: object,
    compute: Callable[[], T],
    *,
    disk: bool = True,
    packages: tuple[str, ...] = ("data", "beats", "methods"),
) -> T:
    """The value of `compute`, stored under `key` and the code of the `packages` that it runs.

    With None for a key, nothing is stored.
    """
    if key is None:
        return compute()
    name = digest(key, code_digest(packages))
    with _memory_lock:
        if name in _memory:
            _memory.move_to_end(name)
            return _memory[name][0]
    if disk:
        value, size = _from_disk(cache_folder() / f"{name}.entry", compute)
    else:
        value = compute()
        size = len(pickle.dumps(value, protocol=5))
    with _memory_lock:
        _memory[name] = value, size
        while sum(size for _, size in _memory.values()) > MEMORY_BYTES:
            _memory.popitem(last=False)
    return value


def _from_disk(path: Path, compute: Callable[[], T]) -> tuple[T, int]:
    lock = FileLock(path.with_suffix(".lock"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except OSError as error:
        raise EcgbenchError(
            f"Cannot write to the cache {path.parent} ({error.strerror}). "
            "Set ECGBENCH_CACHE to a writable folder."
        ) from None
    try:
        with contextlib.suppress(OSError):
            stored = memoryview(path.read_bytes())
            if len(stored) > 4 and stored[:4] == zlib.crc32(stored[4:]).to_bytes(4):
                path.touch()
                return pickle.loads(stored[4:]), len(stored)
        value = compute()
        payload = pickle.dumps(value, protocol=5)
        with contextlib.suppress(OSError):  # a full disk costs time, not the result
            partial = path.with_suffix(".partial")
            with partial.open("wb") as file:
                file.writelines([zlib.crc32(payload).to_bytes(4), payload])
            partial.replace(path)
        return value, len(payload)
    finally:
        lock.release()


def prune() -> None:
    """Delete the least recently used entries beyond `DISK_BYTES`."""
    with contextlib.suppress(OSError):  # another sweep may be pruning too
        entries = [
            (path.stat(), path)
            for path in (*cache_folder().glob("*.entry"), *cache_folder().glob("unfinished/*/*"))
        ]
        total = 0
        for stat, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            total += stat.st_size
            if total > DISK_BYTES:
                path.unlink()


class Memory:
    """This cache behind the interface of `joblib.Memory`, for estimators that take one."""

    def __init__(self) -> None:
        self.hits = 0

    def __deepcopy__(self, memo: object) -> "Memory":
        return self  # clones of an estimator count into one tally

    def cache(self, function: Callable[..., T]) -> Callable[..., T]:
        """Wrap `function` so that equal arguments compute once."""
        import joblib

        def wrapper(*args: object) -> T:
            def compute() -> T:
                self.hits -= 1
                return function(*args)

            self.hits += 1
            key = function.__qualname__, joblib.hash(args, "sha1")
            return cached(key, compute, packages=("classifiers",))

        return wrapper
