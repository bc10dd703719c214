"""Write the benchmark's folder, without losing an earlier method's output or a person's edits.

`benchmark.json` lists each file that was written, with its hash. It tells what has been edited.
"""

import contextlib
import hashlib
import itertools
import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ecgbench.errors import EcgbenchError
from ecgbench.utils.files import make_writable_folder, write_atomically
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import short_list

FORMAT_VERSION = 1
PAGE = "index.html"
_MANIFEST, _EARLIER = "benchmark.json", "earlier"
_SIGNATURE = b"<title>ecgbench benchmark"
# A folder without a manifest is from release 0.3 if its page has the signature, and has these.
_FILES_OF_0_3 = (
    PAGE, "example.tex", "methods.tex", "methods.txt", "references.bib", "tables/ranking.*",
    "tables/scores.csv", "figures/differences.*", "figures/patients.*",
)  # fmt: skip
_LATER_FILES = (_MANIFEST, "tables/short.*", "figures/cost.*", "repeat")


class _Manifest(NamedTuple):
    """A hash of the method that a folder is about, and the SHA-256 of each file by its path."""

    method: str
    files: dict[str, str]


def check_folder(folder: Path) -> None:
    """Create the folder, and refuse it if the output would replace files that are not its own."""
    make_writable_folder(folder)
    if _read_manifest(folder):
        return
    for pattern in (*_FILES_OF_0_3, *_LATER_FILES):
        for path in folder.glob(pattern):
            raise EcgbenchError(
                f"{path} is not from an earlier benchmark, and could be replaced. Choose another "
                "folder with --out."
            )


def write_folder(folder: Path, files: Mapping[Path, bytes], method: str) -> list[Note]:
    """Write the files, whose paths are within the folder, and say what became of earlier ones.

    The output for another `method` is moved aside. For the same method, an edited file stays as it
    is, and its new version is written beside it.
    """
    earlier, notes = _read_manifest(folder) or _Manifest(method, {}), []
    if earlier.method != method:
        place = _move_aside(folder, earlier)
        notes.append(Note(f"The earlier output in {folder} was moved to {place}, with any edits."))
        earlier = _Manifest(method, {})

    contents, hashes, kept = {}, {}, []
    for path, content in files.items():
        name = path.as_posix()
        while _is_edited(folder, name, earlier) and (folder / name).read_bytes() != content:
            hashes[name] = earlier.files.get(name, "")
            kept.append(name)
            name = Path(name).with_suffix(f".new{path.suffix}").as_posix()
        contents[name], hashes[name] = content, _hash(content)
    outdated = [name for name in earlier.files if name not in hashes]

    # If this is killed, the next try must still know the folder as a benchmark's.
    _write_manifest(folder, _Manifest(method, hashes | earlier.files))
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / name, content)
    for name in outdated:
        if not _is_edited(folder, name, earlier):
            (folder / name).unlink(missing_ok=True)
    _write_manifest(folder, _Manifest(method, hashes))
    if kept:
        text = (
            f"these were kept, as you have changed them: {short_list(kept)}. They may not match "
            "the new results. The new version of each is beside it, with .new in its name."
        )
        notes.append(warning(text))
    return notes


def _is_edited(folder: Path, name: str, manifest: _Manifest) -> bool:
    """Tell whether a file is there, and is not as the benchmark wrote it."""
    path = folder / name
    return path.is_file() and _hash(path.read_bytes()) != manifest.files.get(name)


def _move_aside(folder: Path, manifest: _Manifest) -> Path:
    """Move an earlier output into a new numbered folder, and return that."""
    places = (folder / _EARLIER / str(number) for number in itertools.count(1))
    place = next(place for place in places if not place.exists())
    for name in (*manifest.files, _MANIFEST):
        if (folder / name).is_file():
            (place / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(folder / name, place / name)
    return place


def _read_manifest(folder: Path) -> _Manifest | None:
    """Return what an earlier benchmark has written into the folder, or None if there was none."""
    with contextlib.suppress(OSError, ValueError):
        match json.loads((folder / _MANIFEST).read_bytes()):
            case {"format_version": int(version)} if version > FORMAT_VERSION:
                raise EcgbenchError(
                    f"{folder} is from a newer ecgbench. Choose another with --out."
                )
            case {"method": str(method), "files": dict(files)}:
                inside = [name for name in files if not Path(name).anchor and ".." not in name]
                return _Manifest(method, {name: files[name] for name in inside})
    page = folder / PAGE
    if page.is_file() and _SIGNATURE in page.read_bytes():
        paths = [path for pattern in _FILES_OF_0_3 for path in folder.glob(pattern)]
        return _Manifest("", {path.relative_to(folder).as_posix(): "" for path in paths})
    return None


def _write_manifest(folder: Path, manifest: _Manifest) -> None:
    content = {"format_version": FORMAT_VERSION} | manifest._asdict()
    write_atomically(folder / _MANIFEST, json.dumps(content, indent=1).encode())


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
