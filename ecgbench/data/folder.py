"""A folder of annotated records as a dataset."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ecgbench.cache import cached
from ecgbench.data import catalogue
from ecgbench.data.files import (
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
from ecgbench.data.formats.wfdb_signals import files_of
from ecgbench.data.pairing import nothing_found, pair, segments_of
from ecgbench.data.patients import Patients
from ecgbench.data.record import Dataset, ReadOptions, Record
from ecgbench.errors import WARNING, EcgbenchError, NoSignalError, some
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
    paired = pair(folder, files, options.annotator)
    found, missing = paired.records, list[str]()
    index = next((f for f in files if f.parent == folder and f.name.upper() == "RECORDS"), None)
    if only:
        found = [record for record in found if record.name.upper() in only]
    elif index:
        found, missing = _listed(found, index)
    if not any(record.annotations for record in found):
        raise nothing_found(folder, files, paired, options.annotator)
    empty = {} if only else _without_signal(found)
    found = [record for record in found if record.path not in empty]
    if not any(record.annotations for record in found):
        raise next(iter(empty.values()))
    strays = {
        "listed in RECORDS, but missing": missing,
        "no signal, or no file of it": list(empty),
        "no header or signal beside it": [] if only else [file.name for file in paired.orphans],
    }
    found = with_short_names(found)
    names = {record.name for record in found if record.annotations}
    left_out = {f"no .{options.annotator} or annotation table": _unannotated(found)}
    is_mitdb = names >= {*catalogue.DS1, *catalogue.DS2}
    paced = sorted(names & set(catalogue.PACED)) if is_mitdb else []
    left_out["paced"] = [] if options.paced else paced
    kept = [r for r in found if r.annotations and r.name not in left_out["paced"]]
    mitdb_names = is_mitdb or names <= set(catalogue.DATABASES["mitdb"].records)

    readers = [reader_for(record, options, mitdb_names) for record in kept]
    hashed = [_record(*both, options, mitdb_names) for both in zip(kept, readers, strict=True)]
    records, contents = zip(*hashed, strict=True)
    signals = [digest(hashes[1:-1] or hashes[0]) for hashes in contents]  # without a header
    patients = Patients(kept, [reader.patient for reader in readers])
    if is_mitdb:
        splits = dict.fromkeys(catalogue.DS1, "DS1") | dict.fromkeys(catalogue.DS2, "DS2")
        patients.splits = [splits.get(record.name) for record in kept]
    for table in tables:
        patients.read_table(table, paired.records)
    if options.patient_pattern:
        patients.match(options.patient_pattern)
    patients.join(signals, "by equal signal files")
    if mitdb_names and not (is_mitdb and options.split_201_202):
        patients.join_mitdb()
    described = zip(records, patients.names, patients.splits, strict=True)

    notes = [
        f"Left out of {name} ({why}): {some(group)}." for why, group in left_out.items() if group
    ]
    notes += [
        f"{WARNING}left out of {name} ({why}): {some(group)}."
        for why, group in strays.items()
        if group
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
    if files.annotations != files.signal:
        check_file_size(files.annotations, MAX_TABLE_BYTES)
    states = {file: state_of(file) for file in (*reader.files, files.annotations)}
    hashes = [content_of(file) for file in (*reader.files, files.annotations)]
    reading = (options.lead, options.rate, options.units, options.gain, options.zero, mitdb_names)
    content = digest(hashes, reading, *([options.second_lead] if options.second_lead else []))
    read = functools.partial(read_unchanged, reader.read, states)
    return Record(files.name, files.name, read, content, annotators=files.annotators), hashes


def _listed(found: list[RecordFiles], index: Path) -> tuple[list[RecordFiles], list[str]]:
    """The records that a RECORDS file names, or whose subfolder it names, and its other lines."""
    by_name = {record.name.lower(): record for record in found}
    kept, missing = set(), []
    for item in filter(None, map(str.strip, read_text(index).split("\n"))):
        key = item.lower().replace("\\", "/").removeprefix("./").rstrip("/")
        key = key if key in by_name else key.removesuffix(".edf")
        names = [key] if key in by_name else [n for n in by_name if n.startswith(f"{key}/")]
        kept.update(names)
        missing += [] if names else [item]
    if missing and not kept:
        raise EcgbenchError(f"{index} lists no record that is there: {some(missing)}. Remove it.")
    return [record for name, record in by_name.items() if name in kept], missing


def _without_signal(records: list[RecordFiles]) -> dict[str, NoSignalError]:
    """The WFDB records whose header has no signal, or lacks its file."""
    found = {}
    for record in (record for record in records if record.annotations and record.is_wfdb):
        try:
            files_of(read_header(record.signal))
        except NoSignalError as error:
            found[record.path] = error
        except EcgbenchError:
            continue  # a record that is kept is refused when it is opened
    return found


def _unannotated(found: list[RecordFiles]) -> list[str]:
    """The records without annotations, other than the segments of another record."""
    bare = [record for record in found if not record.annotations]
    parts = segments_of([r.signal for r in found if r.annotations and r.is_wfdb] if bare else [])
    return [record.name for record in bare if record.signal.with_suffix("") not in parts]
