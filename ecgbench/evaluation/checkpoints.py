"""What a job has finished so far, kept in the cache so that a later try can go on from there."""

import contextlib
import os
import pickle
import secrets
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ecgbench.cache import cache_folder

_RESERVED_BYTES = 16 * 2**20  # holds the result of a few million beats


class Checkpoints:
    """Values under names, for the job with this key. With no key, nothing is kept.

    A value that cannot be written or read is only computed again.
    """

    def __init__(self, key: str | None = None) -> None:
        self._folder = cache_folder() / "unfinished" / key if key else None
        self._reserved: Path | None = None

    def get(self, name: str) -> Any:
        """The value, or None."""
        if self._folder:
            with contextlib.suppress(OSError, zlib.error):
                return pickle.loads(zlib.decompress((self._folder / f"{name}.entry").read_bytes()))
        return None

    def put(self, name: str, value: object, last_resort: bool = False) -> bool:
        """Keep the value, and say whether that worked. A `last_resort` uses the reserved room."""
        if not self._folder:
            return False
        partial = (last_resort and self._reserved) or self._new_file()
        try:
            content = zlib.compress(pickle.dumps(value, protocol=5), level=int(last_resort))
            self._folder.mkdir(parents=True, exist_ok=True)
            with partial.open("r+b" if partial.exists() else "wb") as file:
                file.write(content)
                file.truncate()
            partial.replace(self._folder / f"{name}.entry")
        except (OSError, pickle.PicklingError, AttributeError, TypeError):
            with contextlib.suppress(OSError):
                partial.unlink()
            return False
        return True

    @contextlib.contextmanager
    def reserving(self) -> Iterator[None]:
        """Hold some room on the disk meanwhile, in case it fills up."""
        if self._folder and hasattr(os, "posix_fallocate"):
            self._reserved = self._new_file()
            with contextlib.suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
                with self._reserved.open("wb") as file:
                    os.posix_fallocate(file.fileno(), 0, _RESERVED_BYTES)
        try:
            yield
        finally:
            if self._folder and self._reserved:
                with contextlib.suppress(OSError):
                    self._reserved.unlink(missing_ok=True)
                    self._folder.rmdir()

    def clear(self) -> None:
        """Forget everything."""
        if self._folder:
            with contextlib.suppress(OSError):
                for path in self._folder.iterdir():
                    path.unlink()
                self._folder.rmdir()

    def _new_file(self) -> Path:
        assert self._folder
        return self._folder / f"{secrets.token_hex(8)}.partial"
