"""List the files of a folder, and tell which of them make up a record."""

import collections
import hashlib
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from ecgbench.utils.cache import cached
from ecgbench.utils.files import file_state
from ecgbench.utils.text import printable

TEXT = (".csv", ".tsv", ".txt")  # the endings of tables that are text
_ANNOTATION_TABLE = re.compile(r"(.+?)[ ._-]?annotations?")
_METADATA = re.compile(r"patients|predictions|records|readme.*|licen[cs]e.*|\w+sums|annotators")
_HIDDEN = (".", "~$", "__MACOSX")
_LARGE_BYTES = 2**24  # the hash of a larger file is kept for as long as the file is unchanged


@dataclass(frozen=True)
class RecordFiles:
    """A record's header, EDF file or signal table, and its annotations.

    Attributes
    ----------
    path : the record's path in its folder, without an extension.
    name : `path`, or only its last part if that is distinct within the folder.
    annotators : the extensions of its other WFDB annotation files.
    """

    name: str
    path: str
    signal: Path
    annotations: Path | None = None
    annotators: tuple[str, ...] = ()

    @classmethod
    def at(cls, folder: Path, signal: Path, annotations: Path | None = None) -> "RecordFiles":
        """Name a record after the path of its `signal` file within `folder`."""
        path = printable(signal.with_suffix("").relative_to(folder).as_posix())
        return cls(path, path, signal, annotations)

    @property
    def is_wfdb(self) -> bool:
        """Whether `signal` is a WFDB header."""
        return self.signal.suffix.lower() == ".hea"


def list_files(folder: Path) -> list[Path]:
    """Return every file in and below the folder that is not hidden, sorted by path."""
    return walk(folder)[0]


def walk(folder: Path, excluded: Path | None = None) -> tuple[list[Path], dict[str, list[Path]]]:
    """Return `list_files`, and for each reason the files and folders that it leaves out.

    Linked folders are followed, but each folder is listed only once, and `excluded` never.
    """
    files, skipped = list[Path](), collections.defaultdict[str, list[Path]](list)
    waiting, seen = collections.deque([folder]), set[Path]()
    while waiting:
        parent = waiting.popleft()
        if excluded and parent.resolve() == excluded.resolve():
            continue
        if parent.resolve() in seen:
            skipped["they link to a folder that is read already"].append(parent)
            continue
        seen.add(parent.resolve())
        try:
            paths = sorted(parent.iterdir())
        except OSError:
            skipped["they cannot be opened"].append(parent)
            continue
        for path in paths:
            if path.name.startswith(_HIDDEN):
                skipped["they are hidden"].append(path)
            elif not os.path.isdir(path):  # noqa: PTH112 (it never raises)
                files.append(path)
            elif path.is_symlink():  # last, so that a folder keeps its own path
                waiting.append(path)
            else:
                waiting.appendleft(path)
    return sorted(files, key=Path.as_posix), dict(skipped)


def record_of_table(file: Path) -> str | None:
    """If the file is a table of annotations, return its record's name in lower case."""
    match = _ANNOTATION_TABLE.fullmatch(file.stem.lower())
    return match[1] if match and file.suffix.lower() in TEXT else None


def is_metadata_file(file: Path) -> bool:
    """Tell whether a text file, such as a README, describes the records and is not one."""
    return file.suffix.lower() in TEXT and bool(_METADATA.fullmatch(file.stem.lower()))


def with_short_names(records: list[RecordFiles]) -> list[RecordFiles]:
    """Drop the subfolders from the records' names, if the names then remain distinct."""
    if len({Path(record.path).name.lower() for record in records}) < len(records):
        return records
    return [replace(record, name=Path(record.path).name) for record in records]


def file_digest(path: Path) -> str:
    """Return the SHA-256 of the file's content."""

    def compute() -> str:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    large = path.stat().st_size > _LARGE_BYTES
    return cached(("content", file_state(path)), compute) if large else compute()
