"""Write a file safely, and notice when one changes."""

import contextlib
import secrets
import tempfile
from pathlib import Path

from ecgbench.errors import EcgbenchError


def write_atomically(path: Path, *parts: bytes) -> None:
    """Write the parts as one file. After a failure or a kill, `path` is as it was before."""
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("wb") as file:
            file.writelines(parts)
        partial.replace(path)
    except BaseException:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise


def make_writable_folder(folder: Path) -> None:
    """Create a folder for output, and check that it takes a file before any work is done."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise EcgbenchError(
            f"Cannot write to {folder} ({error.strerror}). Choose another place with --out."
        ) from None


def file_state(path: Path) -> tuple[object, ...]:
    """Return a value that changes whenever the file does, without reading the file."""
    try:
        stat = path.stat()
    except OSError:
        return (str(path),)
    return str(path), stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
