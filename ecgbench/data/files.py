"""Which files in a folder make up a record, and how to read it."""

import functools
import hashlib
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ecgbench.cache import cached
from ecgbench.data import catalogue
from ecgbench.data.formats.edf import lacks_units, read_edf
from ecgbench.data.formats.leads import MILLIVOLTS
from ecgbench.data.formats.limits import MAX_SIGNAL_BYTES, check_file_size
from ecgbench.data.formats.tables import TEXT
from ecgbench.data.formats.wfdb_header import read_header
from ecgbench.data.formats.wfdb_signals import channels_of, files_of, read_wfdb
from ecgbench.data.record import Lead, ReadOptions
from ecgbench.errors import EcgbenchError, printable

FORMS = (".hea", ".edf", *TEXT)  # where a record has several, the first wins
_ANNOTATION_TABLE = re.compile(r"(.+?)[ ._-]?annotations?")
_PAPERWORK = re.compile(r"patients|predictions|records|readme.*|licen[cs]e.*|\w+sums|annotators")
_LARGE_BYTES = 2**24  # the hash of a larger file is kept for as long as the file is unchanged
_LEADS = ("lead", "second_lead")


@dataclass(frozen=True)
class RecordFiles:
    """A record's header, EDF file or signal table, and its annotations.

    `path` is relative to the folder, with no extension. `name` is that, or its last part.
    `annotators` are the extensions of its other WFDB annotation files.
    """

    name: str
    path: str
    signal: Path
    annotations: Path | None = None
    annotators: tuple[str, ...] = ()

    @classmethod
    def at(cls, folder: Path, signal: Path, annotations: Path | None = None) -> "RecordFiles":
        """The files of the record at `signal`."""
        path = printable(signal.with_suffix("").relative_to(folder).as_posix())
        return cls(path, path, signal, annotations)

    @property
    def is_wfdb(self) -> bool:
        """Whether `signal` is a WFDB header."""
        return self.signal.suffix.lower() == ".hea"


@dataclass(frozen=True)
class Reader:
    """How to read a record, and what its header tells without reading it.

    Attributes
    ----------
    files : those that hold its signals, a header first.
    honours : the read options that can make a difference to it.
    patient : the one that its header names.
    """

    read: Callable[[int], Lead]
    files: list[Path]
    honours: set[str]
    patient: str | None = None


def reader_for(record: RecordFiles, options: ReadOptions, mitdb_names: bool) -> Reader:
    """The reader for the record's format."""
    signal, annotations = record.signal, record.annotations
    named = annotations and annotations.name.lower().endswith(options.annotator.lower())
    honours = {*_LEADS, "annotator"} if named else set(_LEADS)
    if record.is_wfdb:
        header = read_header(signal)
        if any(channel.units.lower() not in MILLIVOLTS for channel in channels_of(header)):
            honours.add("units")
        read = functools.partial(read_wfdb, header, annotations, options)
        return Reader(read, files_of(header), honours, header.patient)
    check_file_size(signal, MAX_SIGNAL_BYTES)
    if signal.suffix.lower() == ".edf":
        honours |= {"units"} if lacks_units(signal) else set()
        return Reader(functools.partial(read_edf, signal, annotations, options), [signal], honours)
    from ecgbench.data.formats.text_records import read_text_record  # pandas is slow to import

    rate = catalogue.MITDB_RATE if mitdb_names else None
    read = functools.partial(read_text_record, signal, annotations, options, rate)
    return Reader(read, [signal], honours | {"rate", "units", "gain", "zero"})


def list_files(folder: Path) -> list[Path]:
    """Every file in and below the folder, but for hidden ones."""
    files = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        files += [f"{parent}/{name}" for name in names if not name.startswith((".", "~$"))]
    return [Path(file) for file in sorted(files)]


def record_of_table(file: Path) -> str | None:
    """The name of the record whose table of annotations a file is, in lower case, or None."""
    match = _ANNOTATION_TABLE.fullmatch(file.stem.lower())
    return match[1] if match and file.suffix.lower() in TEXT else None


def is_paperwork(file: Path) -> bool:
    """Whether a text file is about the records, and not a part of one."""
    return file.suffix.lower() in TEXT and bool(_PAPERWORK.fullmatch(file.stem.lower()))


def with_short_names(records: list[RecordFiles]) -> list[RecordFiles]:
    """The records without their subfolders in their names, if that leaves those distinct."""
    if len({Path(record.path).name.lower() for record in records}) < len(records):
        return records
    return [replace(record, name=Path(record.path).name) for record in records]


def state_of(path: Path) -> tuple[object, ...]:
    """Changes whenever the file does."""
    try:
        stat = path.stat()
    except OSError:
        return (str(path),)
    return str(path), stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def content_of(path: Path) -> str:
    """The file's SHA-256."""

    def compute() -> str:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    large = path.stat().st_size > _LARGE_BYTES
    return cached(("content", state_of(path)), compute) if large else compute()


def read_unchanged(
    read: Callable[[int], Lead], states: dict[Path, tuple[object, ...]], rank: int
) -> Lead:
    """`read(rank)`, provided that the files are still those that were hashed."""
    lead = read(rank)
    for path, state in states.items():
        if state_of(path) != state:
            raise EcgbenchError(f"{path} changed while the job was running. Run it again.")
    return lead
