"""The cache of derived data, in memory and under `$ECGBENCH_CACHE`.

All work that is reused goes through `cached`, from a filtered signal to the result of a fold. Only
finished runs are kept elsewhere, in MLflow.

Entries have a checksum, are written atomically, and are computed under a lock. So any number of
processes can share the folder, and a damaged entry is simply computed again.
"""

import contextlib
import os
import pickle
import threading
import uuid
import weakref
import zlib
from collections import OrderedDict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import platformdirs
from filelock import FileLock

from ecgbench.errors import EcgbenchError
from ecgbench.utils.files import write_atomically
from ecgbench.utils.versions import digest, environment_digest

T = TypeVar("T")

MEMORY_BYTES = 400 * 2**20
DISK_BYTES = 10 * 2**30

# Each value with its size in bytes, the least recently used first.
_memory: OrderedDict[str, tuple[Any, int]] = OrderedDict()
_memory_lock = threading.Lock()
_refusals = 0  # the calls of `keep_nothing_under_way` so far


def cache_folder() -> Path:
    """Return the cache's folder. It lies in the working folder if the user's own is read-only."""
    if chosen := os.environ.get("ECGBENCH_CACHE"):
        return Path(chosen).expanduser()
    default = platformdirs.user_cache_path("ecgbench") / "derived"
    nearest = next(path for path in (default, *default.parents) if os.path.lexists(path))
    writable = nearest.is_dir() and os.access(nearest, os.W_OK)
    return default if writable else Path(".ecgbench-cache").absolute()


def cached(key: object, compute: Callable[[], T], *, disk: bool = True, memory: bool = True) -> T:
    """Return the value stored under `key`, and call `compute` only if there is none.

    An entry serves only the code and the library versions that made it. If `key` is None, nothing
    is stored. `disk` and `memory` say where the value is kept.
    """
    if key is None:
        return compute()
    name = _name_of(key)
    with _memory_lock:
        if name in _memory:
            _memory.move_to_end(name)
            return _memory[name][0]

    if disk:
        value, size = _read_or_compute(_path_of(name), compute)
    else:
        value, pickled = _computed(compute)
        size = len(pickled)
    if memory and size:
        with _memory_lock:
            _memory[name] = value, size
            while sum(size for _, size in _memory.values()) > MEMORY_BYTES:
                _memory.popitem(last=False)
    return value


def keep_nothing_under_way() -> None:
    """Keep the values now being computed out of the cache, as their keys are incomplete."""
    global _refusals
    _refusals += 1


def is_on_disk(key: object) -> bool:
    """Tell whether the cache's folder has an entry under this key."""
    return _path_of(_name_of(key)).is_file()


def remove_from_disk(keys: Iterable[object]) -> None:
    """Delete the entries under these keys from the cache's folder, if there are any."""
    for key in keys:
        path = _path_of(_name_of(key))
        for file in (path, path.with_suffix(".lock")):
            with contextlib.suppress(OSError):
                file.unlink()


def move_to_disk(value: T) -> Callable[[], T]:
    """Move a value out of memory, and return a function that reads it back from the cache's folder.

    Its file is deleted with that function. If it cannot be written, the value stays in memory.
    """
    path = _path_of(f"aside-{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _write_entry(path, pickle.dumps(value, protocol=5))
    except OSError:
        return lambda: value

    def read() -> T:
        if entry := _read_entry(path):
            return entry[0]
        raise EcgbenchError(f"{path} was deleted while the job needed it. Run the job again.")

    weakref.finalize(read, path.unlink, missing_ok=True)
    return read


def prune() -> None:
    """Delete the least recently used files, until the cache is no larger than `DISK_BYTES`."""
    with contextlib.suppress(OSError):  # another sweep may be pruning too
        patterns = ("*.entry", ".*.partial", "unfinished/*/*")  # the last are of earlier releases
        paths = [path for pattern in patterns for path in cache_folder().glob(pattern)]
        total = 0
        for path in sorted(paths, key=lambda path: -path.stat().st_mtime):
            total += path.stat().st_size
            if total > DISK_BYTES:
                path.unlink()


class Memory:
    """This cache behind the interface of `joblib.Memory`, for estimators that take one.

    `hits` counts the calls that the cache answered.
    """

    def __init__(self) -> None:
        self.hits = 0

    def __deepcopy__(self, memo: object) -> "Memory":
        return self  # so that the clones of an estimator share one count

    def cache(self, function: Callable[..., T]) -> Callable[..., T]:
        """Wrap `function` so that it runs only once for equal arguments."""
        import joblib

        def wrapper(*args: object) -> T:
            def compute() -> T:
                self.hits -= 1
                return function(*args)

            self.hits += 1
            return cached((function.__qualname__, joblib.hash(args, "sha1")), compute)

        return wrapper


def _name_of(key: object) -> str:
    return digest(key, environment_digest())


def _path_of(name: str) -> Path:
    return cache_folder() / f"{name}.entry"


def _read_or_compute(path: Path, compute: Callable[[], T]) -> tuple[T, int]:
    """Return an entry's value and size. Other processes wait while this one computes it."""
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
        if entry := _read_entry(path):
            return entry
        value, pickled = _computed(compute)
        if pickled:
            with contextlib.suppress(OSError):  # a full disk costs time, but not the result
                _write_entry(path, pickled)
        return value, len(pickled)
    finally:
        lock.release()


def _read_entry(path: Path) -> tuple[Any, int] | None:
    """Return the value in a file and its size in bytes, or None if it is missing or damaged."""
    with contextlib.suppress(OSError):
        stored = memoryview(path.read_bytes())
        if len(stored) > 4 and stored[:4] == _checksum(stored[4:]):
            path.touch()  # marks it as recently used
            return pickle.loads(stored[4:]), len(stored)
    return None


def _write_entry(path: Path, pickled: bytes) -> None:
    """Write a pickled value for `_read_entry`."""
    write_atomically(path, _checksum(pickled), pickled)


def _computed(compute: Callable[[], T]) -> tuple[T, bytes]:
    """Return a new value, and its bytes. They are empty if it cannot be kept, or must not be."""
    refusals_before = _refusals
    value = compute()
    if _refusals != refusals_before:
        return value, b""
    try:
        return value, pickle.dumps(value, protocol=5)
    except (pickle.PicklingError, AttributeError, TypeError):  # as for a lambda
        return value, b""


def _checksum(content: bytes | memoryview) -> bytes:
    return zlib.crc32(content).to_bytes(4)
