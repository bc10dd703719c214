"""A folder of annotated records as a dataset."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ecgbench.cache import cached
from ecgbench.data import catalogue
from ecgbench.data.files import (
    ANNOTATION_TABLE,
    TEXT,
    Reader,
    RecordFiles,
    content_of,
    list_files,
    read_unchanged,
    reader_for,
    state_of,
    with_short_names,
)
from ecgbench.data.formats.limits import MAX_TABLE_BYTES, check_file_size
from ecgbench.data.formats.tables import read_text
from ecgbench.data.formats.wfdb_header import read_header
from ecgbench.data.patients import Patients
from ecgbench.data.record import Dataset, ReadOptions, Record
from ecgbench.errors import EcgbenchError, some
from ecgbench.versions import digest


def open_folder(
    folder: Path, name: str, options: ReadOptions, only: Sequence[str] | None = None
) -> Dataset:
    """The dataset in `folder`: the records in `only`, else those in RECORDS, else all.

    The listing is kept in memory for as long as no file changes.
    """
    files = list_files(folder)
    tables = [file for file in files if file.name.lower() == "patients.csv"]
    if options.patients:
        tables = [Path(options.patients).expanduser().absolute()]
    for table in tables:
        check_file_size(table, MAX_TABLE_BYTES)
    state = [state_of(file) for file in (*files, *tables)]
    return cached(
        ("folder", name, state, options, only),
        lambda: _open(folder, name, files, tables, options, only),
        disk=False,
    )


def _open(
    folder: Path,
    name: str,
    files: list[Path],
    tables: list[Path],
    options: ReadOptions,
    only: Sequence[str] | None,
) -> Dataset:
    everything = found = _pair(folder, files, options.annotator)
    index = next((f for f in files if f.parent == folder and f.name.upper() == "RECORDS"), None)
    if only:
        found = [record for record in found if record.name.upper() in only]
    elif index:
        found = _listed(found, index)
    if not any(record.annotations for record in found):
        raise _nothing_found(folder, files, options.annotator)
    found = with_short_names(found)
    names = {record.name for record in found if record.annotations}
    left_out = {f"no .{options.annotator} or annotation table": _unannotated(found)}
    is_mitdb = names >= {*catalogue.DS1, *catalogue.DS2}
    paced = sorted(names & set(catalogue.PACED)) if is_mitdb else []
    left_out["paced"] = [] if options.paced else paced
    kept = [r for r in found if r.annotations and r.name not in left_out["paced"]]
    mitdb_names = is_mitdb or names <= set(catalogue.DATABASES["mitdb"].records)

    readers = [reader_for(record, options, mitdb_names) for record in kept]
    hashed = [_record(*pair, options, mitdb_names) for pair in zip(kept, readers, strict=True)]
    records, contents = zip(*hashed, strict=True)
    signals = [digest(hashes[1:-1] or hashes[0]) for hashes in contents]  # without a header
    patients = Patients(kept, [reader.patient for reader in readers])
    if is_mitdb:
        splits = dict.fromkeys(catalogue.DS1, "DS1") | dict.fromkeys(catalogue.DS2, "DS2")
        patients.splits = [splits.get(record.name) for record in kept]
    for table in tables:
        patients.read_table(table, everything)
    if options.patient_pattern:
        patients.match(options.patient_pattern)
    patients.join(signals, "by equal signal files")
    if mitdb_names and not (is_mitdb and options.split_201_202):
        patients.join_mitdb()
    described = zip(records, patients.names, patients.splits, strict=True)

    notes = [
        f"Left out of {name} ({why}): {some(group)}." for why, group in left_out.items() if group
    ]
    notes += patients.notes + ([] if only else patients.account(name))
    honours = {"patients"}.union(*(reader.honours for reader in readers))
    honours |= {"patient_pattern"} if patients.matched else set()
    honours |= {"paced"} if paced else set()
    honours |= {"split_201_202"} if is_mitdb else set()
    content = [
        hashes for record, hashes in zip(kept, contents, strict=True) if record.name not in paced
    ]
    return Dataset(
        name,
        tuple(replace(record, patient=who, split=split) for record, who, split in described),
        tuple(notes),
        frozenset(honours),
        digest(content, [content_of(table) for table in tables]),
        is_mitdb=is_mitdb,
    )


def _record(
    files: RecordFiles, reader: Reader, options: ReadOptions, mitdb_names: bool
) -> tuple[Record, list[str]]:
    """The record, and the hash of each of its files, the annotations last."""
    assert files.annotations
    check_file_size(files.annotations, MAX_TABLE_BYTES)
    states = {file: state_of(file) for file in (*reader.files, files.annotations)}
    hashes = [content_of(file) for file in (*reader.files, files.annotations)]
    reading = (options.lead, options.rate, options.units, options.gain, options.zero, mitdb_names)
    content = digest(hashes, reading, *([options.second_lead] if options.second_lead else []))
    read = functools.partial(read_unchanged, reader.read, states)
    return Record(files.name, files.name, read, content), hashes


def _pair(folder: Path, files: list[Path], annotator: str) -> list[RecordFiles]:
    """Each signal with its annotations. WFDB wins where a record has several forms."""
    lower = {str(file).lower(): file for file in files}
    tables = {
        str(file.with_name(match[1])).lower(): file
        for file in files
        if file.suffix.lower() in TEXT and (match := ANNOTATION_TABLE.fullmatch(file.stem.lower()))
    }
    found: dict[str, RecordFiles] = {}
    for file in files:  # in sorted order, so an .edf comes before its .hea
        key, suffix = str(file.with_suffix("")).lower(), file.suffix.lower()
        if suffix in (".hea", ".edf"):
            annotations = lower.get(f"{key}.{annotator.lower()}")
            if annotations or key not in found:
                found[key] = RecordFiles.at(folder, file, annotations)
        elif suffix in TEXT and key in tables:
            found.setdefault(key, RecordFiles.at(folder, file, tables[key]))
        elif suffix == ".csv" and file.stem.isdigit():
            found.setdefault(key, RecordFiles.at(folder, file))
    orphans = [file for key, file in tables.items() if key not in found]
    orphans += [f for k, f in lower.items() if k.endswith(".dat") and k[:-4] not in found
                and f"{k[:-4]}.{annotator.lower()}" in lower]  # fmt: skip
    if orphans:
        raise EcgbenchError(
            f"{orphans[0]} has no header or signal table beside it. Add that file, or remove this."
        )
    return list(found.values())


def _listed(found: list[RecordFiles], index: Path) -> list[RecordFiles]:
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


def _unannotated(found: list[RecordFiles]) -> list[str]:
    """The records without annotations, other than the segments of another record."""
    bare = [record for record in found if not record.annotations]
    headers = [r.signal for r in found if r.annotations and r.is_wfdb]
    parts = {name for path in headers for name, _ in read_header(path).segments} if bare else set()
    return [record.name for record in bare if Path(record.name).name not in parts]


def _nothing_found(folder: Path, files: list[Path], annotator: str) -> EcgbenchError:
    from ecgbench.data.formats.text_signals import refuse_precut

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
