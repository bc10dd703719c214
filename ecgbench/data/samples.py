"""A lead's samples: in memory, or in a temporary file when there are too many."""

import itertools
import os
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from ecgbench.errors import EcgbenchError
from ecgbench.utils.arrays import Array
from ecgbench.utils.cache import cache_folder

CHUNK_SAMPLES = 1_200_000
_MOST_IN_MEMORY = 4_000_000


class Samples(Protocol):
    """What an array and a temporary file of samples have in common."""

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> Array: ...


def gather(chunks: Iterable[Array]) -> Samples:
    """Join the chunks end to end. A long result is kept in a temporary file."""
    rest, held, length = iter(chunks), [np.empty(0)], 0
    for chunk in rest:
        held.append(chunk)
        length += len(chunk)
        if length > _MOST_IN_MEMORY:
            return _OnDisk(itertools.chain(held, rest))
    return np.concatenate(held)


def in_chunks(samples: Samples) -> Iterator[Array]:
    """Yield the samples, a chunk at a time."""
    return (samples[at : at + CHUNK_SAMPLES] for at in range(0, len(samples), CHUNK_SAMPLES))


def invalid(length: int) -> Iterator[Array]:
    """Yield `length` invalid samples, which are NaN, a chunk at a time."""
    return (np.full(min(left, CHUNK_SAMPLES), np.nan) for left in range(length, 0, -CHUNK_SAMPLES))


def with_gaps(values: Array, missing: Array) -> Iterator[Array]:
    """Yield the values in chunks, with `missing[i]` invalid samples before value i."""
    resumed = np.flatnonzero(missing)
    head, *rest = np.split(values, resumed)
    yield head
    for length, piece in zip(missing[resumed].tolist(), rest, strict=True):
        yield from invalid(length)
        yield piece


class _OnDisk:
    """A nameless file, which goes with this object or its process. It is read, not mapped."""

    _BYTES = np.dtype(float).itemsize

    def __init__(self, chunks: Iterable[Array]) -> None:
        folder, self._lock = cache_folder(), threading.Lock()  # /tmp is often memory
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            for chunk in chunks:
                chunk.astype(float, copy=False).tofile(self._file)
            self._length = self._file.seek(0, os.SEEK_END) // self._BYTES
        except OSError as error:
            raise EcgbenchError(
                f"Cannot unpack a long record in {folder} ({error}). It needs {self._BYTES} bytes "
                "a sample for a while. Set ECGBENCH_CACHE to a writable folder with room."
            ) from None

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Array:
        start, stop, _ = span.indices(self._length)
        with self._lock:
            self._file.seek(start * self._BYTES)
            return np.fromfile(self._file, float, max(stop - start, 0))
