"""A folder of annotated records as a dataset."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ecgbench.data import catalogue
from ecgbench.data.formats.tables import read_text
from ecgbench.data.formats.wfdb_header import read_header
from ecgbench.data.formats.wfdb_signals import files_of
from ecgbench.data.limits import MAX_TABLE_BYTES, check_file_size
from ecgbench.data.pairing import Pairing, nothing_found, pair, parts_of
from ecgbench.data.patients import Patients
from ecgbench.data.readers import record_from_files
from ecgbench.data.record import Dataset, Lead, ReadOptions, Record
from ecgbench.data.record_files import RecordFiles, file_digest, list_files, with_short_names
from ecgbench.errors import EcgbenchError, NoSignalError
from ecgbench.utils.cache import cached
from ecgbench.utils.files import file_state
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import short_list
from ecgbench.utils.versions import digest


def open_folder(
    folder: Path, name: str, options: ReadOptions, only: Sequence[str] | None = None
) -> Dataset:
    """Return the dataset in `folder`: the records in `only`, else those in RECORDS, else all.

    No signal is read. The result stays in memory for as long as no file changes.
    """
    files = list_files(folder)
    tables = [file for file in files if file.name.lower() == "patients.csv"]
    if options.patients:
        tables = [Path(options.patients).expanduser().absolute()]
    for table in tables:
        check_file_size(table, MAX_TABLE_BYTES)
    state = [file_state(file) for file in (*files, *tables)]
    return cached(
        ("folder", name, state, options, only),
        lambda: _read_folder(folder, name, files, tables, options, only),
        disk=False,
    )


def _read_folder(
    folder: Path,
    name: str,
    files: list[Path],
    tables: list[Path],
    options: ReadOptions,
    only: Sequence[str] | None,
) -> Dataset:
    """Pair the files into records, hash them, and give each record its patient and split."""
    paired = pair(folder, files, options.annotator)
    found, missing_notes = _choose_records(folder, name, files, paired, options.annotator, only)
    names = {record.name for record in found if record.annotations}
    is_mitdb = names >= {*catalogue.DS1, *catalogue.DS2}
    mitdb_names = is_mitdb or names <= set(catalogue.DATABASES["mitdb"].records)
    paced = sorted(names & set(catalogue.PACED)) if is_mitdb else []
    left_out = {
        f"no .{options.annotator} or annotation table": _unannotated(found),
        "paced": [] if options.paced else paced,
    }
    kept = [r for r in found if r.annotations and r.name not in left_out["paced"]]
    hashed = [_hashed_record(record, options, mitdb_names) for record in kept]
    records, hashes = zip(*hashed, strict=True)

    patients = Patients(kept, [record.patient for record in records])
    if is_mitdb:
        splits = dict.fromkeys(catalogue.DS1, "DS1") | dict.fromkeys(catalogue.DS2, "DS2")
        patients.splits = [splits.get(record.name) for record in kept]
    for table in tables:
        patients.read_table(table, paired.records)
    if options.patient_pattern:
        patients.match(options.patient_pattern)
    signals = [digest(own[1:-1] or own[0]) for own in hashes]  # without header and annotations
    patients.join(signals, "by equal signal files")
    if mitdb_names and not (is_mitdb and options.split_201_202):
        patients.join_mitdb()
    same = catalogue.QTDB_SAME_PATIENT
    patients.join([same.get(r.name, r.name) for r in kept], "as in the QT Database")

    notes = [
        Note(f"Left out of {name} ({why}): {short_list(group)}.")
        for why, group in left_out.items()
        if group
    ]
    notes += missing_notes + patients.notes + ([] if only else patients.summary_notes(name))
    used_options = {"patients"}.union(*(record.used_options for record in records))
    used_options |= {"patient_pattern"} if patients.matched else set()
    used_options |= {"paced"} if paced else set()
    used_options |= {"split_201_202"} if is_mitdb else set()
    content = [own for record, own in zip(kept, hashes, strict=True) if record.name not in paced]
    return Dataset(
        name,
        tuple(
            replace(record, dataset=name, patient=patient, split=split)
            for record, patient, split in zip(records, patients.names, patients.splits, strict=True)
        ),
        tuple(notes),
        frozenset(used_options),
        digest(content, [file_digest(table) for table in tables]),
        is_mitdb=is_mitdb,
    )


def _choose_records(
    folder: Path,
    name: str,
    files: list[Path],
    paired: Pairing,
    annotator: str,
    only: Sequence[str] | None,
) -> tuple[list[RecordFiles], list[Note]]:
    """Return the records that belong to the dataset, and warnings about those that lack a file."""
    found, missing = paired.records, list[str]()
    index = next((f for f in files if f.parent == folder and f.name.upper() == "RECORDS"), None)
    if only:
        wanted = {name.lower() for name in only}
        found = [record for record in found if record.name.lower() in wanted]
    elif index:
        found, missing = _listed(found, index)
    if not any(record.annotations for record in found):
        raise nothing_found(folder, files, paired, annotator)
    empty = {} if only else _without_signal(found)
    found = [record for record in found if record.path not in empty]
    if not any(record.annotations for record in found):
        raise next(iter(empty.values()))
    incomplete = {
        "listed in RECORDS, but missing": missing,
        "no signal, or no file of it": list(empty),
        "no header or signal beside it": [] if only else [file.name for file in paired.orphans],
    }
    notes = [
        warning(f"left out of {name} ({why}): {short_list(group)}.")
        for why, group in incomplete.items()
        if group
    ]
    return with_short_names(found), notes


def _hashed_record(
    files: RecordFiles, options: ReadOptions, mitdb_names: bool
) -> tuple[Record, list[str]]:
    """Return the record with its digest, and the hash of each file, with the annotations last."""
    assert files.annotations
    record = record_from_files(files, options, mitdb_names)
    if files.annotations != files.signal:
        check_file_size(files.annotations, MAX_TABLE_BYTES)
    states = {file: file_state(file) for file in (*record.files, files.annotations)}
    hashes = [file_digest(file) for file in (*record.files, files.annotations)]
    reading = (options.lead, options.rate, options.units, options.gain, options.zero, mitdb_names)
    content = digest(hashes, reading, *([options.second_lead] if options.second_lead else []))
    read = functools.partial(_read_unchanged, record.read, states)
    return replace(record, read=read, digest=content), hashes


def _read_unchanged(
    read: Callable[[int], Lead], states: dict[Path, tuple[object, ...]], lead_number: int
) -> Lead:
    """Read a lead, and refuse it if a file has changed since it was hashed."""
    lead = read(lead_number)
    for path, state in states.items():
        if file_state(path) != state:
            raise EcgbenchError(f"{path} changed while the job was running. Run it again.")
    return lead


def _listed(found: list[RecordFiles], index: Path) -> tuple[list[RecordFiles], list[str]]:
    """Return the records that a RECORDS file names, and its lines that name none."""
    by_name = {record.name.lower(): record for record in found}
    kept, missing = set(), []
    for item in filter(None, map(str.strip, read_text(index).split("\n"))):
        key = item.lower().replace("\\", "/").removeprefix("./").rstrip("/")
        key = key if key in by_name else key.removesuffix(".edf")
        names = [key] if key in by_name else [n for n in by_name if n.startswith(f"{key}/")]
        kept.update(names)
        missing += [] if names else [item]
    if missing and not kept:
        raise EcgbenchError(
            f"{index} lists no record that is there: {short_list(missing)}. Remove it."
        )
    return [record for name, record in by_name.items() if name in kept], missing


def _without_signal(records: list[RecordFiles]) -> dict[str, NoSignalError]:
    """Find the WFDB records whose header describes no signal, or whose signal file is missing."""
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
    """Return the names of the records without annotations, other than another's segments."""
    bare = [record for record in found if not record.annotations]
    parts = parts_of([r.signal for r in found if r.annotations and r.is_wfdb] if bare else [])
    return [record.name for record in bare if record.signal not in parts]
