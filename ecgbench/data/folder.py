"""Find the annotated records in a folder, in WFDB or text form."""

import functools
import hashlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ecgbench.cache import cached, digest
from ecgbench.data import catalogue
from ecgbench.data.patients import apply_table, join
from ecgbench.data.record import (
    MAX_SIGNAL_BYTES,
    MAX_TABLE_BYTES,
    Dataset,
    Entry,
    ReadOptions,
    check_file_size,
)
from ecgbench.data.tables import read_text
from ecgbench.data.wfdb_header import read_header
from ecgbench.data.wfdb_signals import files_of, read_wfdb
from ecgbench.errors import EcgbenchError, some

_TEXT = (".csv", ".tsv", ".txt")
_ANNOTATIONS = re.compile(r"(.+?)[ ._-]?annotations?")


@dataclass(frozen=True)
class _Files:
    """A record's header or signal table, and its annotations. `name` is relative to the folder."""

    name: str
    signal: Path
    annotations: Path | None


def open_folder(
    folder: Path, name: str, options: ReadOptions, only: Sequence[str] | None = None
) -> Dataset:
    """The dataset in `folder`: the records in `only`, else those in RECORDS, else all.

    The listing is kept in memory for as long as no file changes.
    """
    files = _list(folder)
    table = Path(options.patients).expanduser() if options.patients else None
    table = table or next((f for f in files if f.name.lower() == "patients.csv"), None)
    if table:
        check_file_size(table, MAX_TABLE_BYTES)
    state = [_state(file) for file in (*files, table) if file]
    return cached(
        ("folder", name, state, options, only),
        lambda: _open(folder, name, files, table, options, only),
        disk=False,
    )


def _open(
    folder: Path,
    name: str,
    files: list[Path],
    table: Path | None,
    options: ReadOptions,
    only: Sequence[str] | None,
) -> Dataset:
    found = _pair(folder, files, options.annotator)
    index = next((f for f in files if f.parent == folder and f.name.upper() == "RECORDS"), None)
    if only:
        found = [record for record in found if record.name.upper() in only]
    elif index:
        found = _listed(found, index)
    if not any(record.annotations for record in found):
        raise _nothing_found(folder, files, options.annotator)
    if len({Path(record.name).name.lower() for record in found}) == len(found):
        found = [replace(record, name=Path(record.name).name) for record in found]
    names = {record.name for record in found if record.annotations}
    left_out = {f"no .{options.annotator} or annotation table": _unannotated(found)}
    is_mitdb = names >= {*catalogue.DS1, *catalogue.DS2}
    if is_mitdb and not options.paced:
        left_out["paced"] = sorted(names & set(catalogue.PACED))
    dropped = [record for group in left_out.values() for record in group]
    mitdb_names = is_mitdb or names <= set(catalogue.DATABASES["mitdb"].records)
    rate = catalogue.MITDB_RATE if mitdb_names else None
    pairs = [
        _entry(record, record.annotations, options, rate)
        for record in found
        if record.annotations and record.name not in dropped
    ]
    entries = [entry for entry, _ in pairs]
    if is_mitdb:
        splits = dict.fromkeys(catalogue.DS1, "DS1") | dict.fromkeys(catalogue.DS2, "DS2")
        entries = [replace(entry, split=splits.get(entry.name)) for entry in entries]
    if table:
        entries = apply_table(entries, table, dropped)
    entries = join(entries, [signal for _, signal in pairs])  # a copy is the same patient
    if mitdb_names:  # x_108 and the like are excerpts of 108
        same = {catalogue.ONE_PATIENT[1]: catalogue.ONE_PATIENT[0]}
        entries = join(entries, [same.get(e.name, e.name.removeprefix("x_")) for e in entries])
    notes = [
        f"Left out of {name} ({why}): {some(group)}." for why, group in left_out.items() if group
    ]
    return Dataset(name, tuple(entries), tuple(notes), is_mitdb=is_mitdb)


def _list(folder: Path) -> list[Path]:
    files = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        files += [f"{parent}/{name}" for name in names if not name.startswith(".")]
    return [Path(file) for file in sorted(files)]


def _state(path: Path) -> tuple[object, ...]:
    """Changes whenever the file does."""
    try:
        stat = path.stat()
    except OSError:
        return (str(path),)
    return str(path), stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def _pair(folder: Path, files: list[Path], annotator: str) -> list[_Files]:
    """Each header and signal table with its annotations. WFDB wins where a record has both."""
    lower = {str(file).lower(): file for file in files}
    tables = {
        str(file.with_name(match[1])).lower(): file
        for file in files
        if file.suffix.lower() in _TEXT and (match := _ANNOTATIONS.fullmatch(file.stem.lower()))
    }
    found: dict[str, _Files] = {}
    for file in files:
        stem = file.with_suffix("")
        key, name = str(stem).lower(), stem.relative_to(folder).as_posix()
        if file.suffix.lower() == ".hea":
            annotations = lower.get(f"{key}.{annotator.lower()}")
            if annotations or key not in found:
                found[key] = _Files(name, file, annotations)
        elif file.suffix.lower() in _TEXT and key in tables:
            found.setdefault(key, _Files(name, file, tables[key]))
        elif file.suffix.lower() == ".csv" and file.stem.isdigit():
            found.setdefault(key, _Files(name, file, None))
    orphans = [file for key, file in tables.items() if key not in found]
    orphans += [f for k, f in lower.items() if k.endswith(".dat") and k[:-4] not in found
                and f"{k[:-4]}.{annotator.lower()}" in lower]  # fmt: skip
    if orphans:
        raise EcgbenchError(
            f"{orphans[0]} has no header or signal table beside it. Add that file, or remove this."
        )
    return list(found.values())


def _listed(found: list[_Files], index: Path) -> list[_Files]:
    """The records that a RECORDS file names, directly or by their subfolder."""
    by_name = {record.name.lower(): record for record in found}
    kept = set()
    for item in filter(None, map(str.strip, read_text(index).split("\n"))):
        key = item.lower().replace("\\", "/").removeprefix("./").rstrip("/")
        names = [key] if key in by_name else [n for n in by_name if n.startswith(f"{key}/")]
        if not names:
            raise EcgbenchError(
                f"{index} lists the record {item}, which is missing. Add it, or remove the line."
            )
        kept.update(names)
    return [record for name, record in by_name.items() if name in kept]


def _unannotated(found: list[_Files]) -> list[str]:
    """The records without annotations, other than the segments of another record."""
    bare = [record for record in found if not record.annotations]
    headers = [r.signal for r in found if r.annotations and r.signal.suffix.lower() == ".hea"]
    parts = {name for path in headers for name, _ in read_header(path).segments} if bare else set()
    return [record.name for record in bare if Path(record.name).name not in parts]


def _entry(
    record: _Files, annotations: Path, options: ReadOptions, rate: float | None
) -> tuple[Entry, str]:
    """The record's entry, and a hash of its signal files."""
    check_file_size(annotations, MAX_TABLE_BYTES)
    if record.signal.suffix.lower() == ".hea":
        header = read_header(record.signal)
        files, patient = files_of(header), header.patient
        read = functools.partial(read_wfdb, header, annotations, options)
    else:
        from ecgbench.data.text_records import read_text_record

        check_file_size(record.signal, MAX_SIGNAL_BYTES)
        files, patient = [record.signal], None
        read = functools.partial(read_text_record, record.signal, annotations, options, rate)
    hashes = [_content(file) for file in files]
    reading = (options.lead, options.rate, options.units, rate)
    content = digest(hashes, _content(annotations), reading)
    return Entry(record.name, patient or record.name, content, read), digest(hashes[1:] or hashes)


def _content(path: Path) -> str:
    def compute() -> str:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    return cached(("content", _state(path)), compute) if path.stat().st_size > 2**24 else compute()


def _nothing_found(folder: Path, files: list[Path], annotator: str) -> EcgbenchError:
    from ecgbench.data.text_signals import refuse_precut

    for file in [file for file in files if file.suffix.lower() == ".csv"][:10]:
        refuse_precut(file)
    stems = {file.with_suffix("") for file in files if file.suffix.lower() == ".hea"}
    others = {file.suffix[1:].lower() for file in files if file.with_suffix("") in stems}
    others -= {"hea", "dat", "mat", "xws", "hea-"}
    cure = (
        f"Its records have other extensions; try records.annotator={' or '.join(sorted(others))}."
        if others
        else f"A record is NAME.hea with NAME.{annotator}, or NAME.csv with NAMEannotations.txt."
    )
    return EcgbenchError(f"{folder} has no annotated records. {cure}")
