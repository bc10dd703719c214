"""Write a file safely, and notice when one changes."""

import contextlib
import secrets
from pathlib import Path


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


def file_state(path: Path) -> tuple[object, ...]:
    """Return a value that changes whenever the file does, without reading the file."""
    try:
        stat = path.stat()
    except OSError:
        return (str(path),)
    return str(path), stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
