"""A folder of annotated records as a dataset."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ecgbench.data import catalogue
from ecgbench.data.formats.wfdb_header import read_header
from ecgbench.data.formats.wfdb_signals import files_of
from ecgbench.data.limits import MAX_TABLE_BYTES, check_file_size
from ecgbench.data.pairing import Pairing, listed_in, nothing_found, pair, parts_of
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


class _Mitdb(NamedTuple):
    """What the names of a folder's records have to do with MIT-BIH.

    Attributes
    ----------
    is_whole : whether it has all of DS1 and DS2.
    has_its_names : whether it is whole, or has no other names than MIT-BIH's.
    paced : the paced records that it has, if it is whole.
    """

    is_whole: bool
    has_its_names: bool
    paced: list[str]

    @classmethod
    def among(cls, names: set[str]) -> "_Mitdb":
        if names >= {*catalogue.DS1, *catalogue.DS2}:
            return cls(True, True, sorted(names & set(catalogue.PACED)))
        return cls(False, names <= set(catalogue.DATABASES["mitdb"].records), [])


class _HashedRecord(NamedTuple):
    """A record, and the hashes of its files. Any header is first, and the annotations last."""

    files: RecordFiles
    record: Record
    hashes: list[str]

    @property
    def signal_digest(self) -> str:
        """A hash of the signal files alone."""
        return digest(self.hashes[1:-1] or self.hashes[0])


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
    annotated = [record for record in found if record.annotations]
    mitdb = _Mitdb.among({record.name for record in annotated})
    left_out_paced = [] if options.paced else mitdb.paced
    kept = [record for record in annotated if record.name not in left_out_paced]
    hashed = [_hashed_record(record, options, mitdb.has_its_names) for record in kept]
    patients = _find_patients(hashed, mitdb, tables, paired, options)

    notes = _left_out(name, f"no .{options.annotator} or annotation table", _unannotated(found))
    notes += _left_out(name, "paced", left_out_paced) + missing_notes + patients.notes
    if not only:
        notes += patients.summary_notes(name)
    records = [
        replace(entry.record, dataset=name, patient=patient, split=split)
        for entry, patient, split in zip(hashed, patients.names, patients.splits, strict=True)
    ]
    # The dataset keeps its digest, whether or not the paced records are asked for.
    content = [entry.hashes for entry in hashed if entry.files.name not in mitdb.paced]
    return Dataset(
        name,
        tuple(records),
        tuple(notes),
        _used_options(records, patients, mitdb),
        digest(content, [file_digest(table) for table in tables]),
        is_mitdb=mitdb.is_whole,
    )


def _find_patients(
    hashed: list[_HashedRecord],
    mitdb: _Mitdb,
    tables: list[Path],
    paired: Pairing,
    options: ReadOptions,
) -> Patients:
    """Use every clue to which records are of one patient, and to their splits."""
    kept = [entry.files for entry in hashed]
    patients = Patients(kept, [entry.record.patient for entry in hashed])
    if mitdb.is_whole:
        splits = dict.fromkeys(catalogue.DS1, "DS1") | dict.fromkeys(catalogue.DS2, "DS2")
        patients.splits = [splits.get(record.name) for record in kept]
    for table in tables:
        patients.read_table(table, paired.records)
    if options.patient_pattern:
        patients.match(options.patient_pattern)
    patients.join([entry.signal_digest for entry in hashed], "by equal signal files")
    keeps_201_and_202_apart = mitdb.is_whole and options.split_201_202
    if mitdb.has_its_names and not keeps_201_and_202_apart:
        patients.join_mitdb()
    in_qtdb = [catalogue.QTDB_SAME_PATIENT.get(record.name, record.name) for record in kept]
    patients.join(in_qtdb, "as in the QT Database")
    return patients


def _left_out(dataset: str, reason: str, records: list[str]) -> list[Note]:
    return [Note(f"Left out of {dataset} ({reason}): {short_list(records)}.")] if records else []


def _used_options(records: list[Record], patients: Patients, mitdb: _Mitdb) -> frozenset[str]:
    """Return the names of the `ReadOptions` that can have an effect on this folder."""
    used = {"patients"}
    for record in records:
        used.update(record.used_options)
    if patients.matched:
        used.add("patient_pattern")
    if mitdb.paced:
        used.add("paced")
    if mitdb.is_whole:
        used.add("split_201_202")
    return frozenset(used)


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
        found, missing = listed_in(index, found)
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


def _hashed_record(files: RecordFiles, options: ReadOptions, mitdb_names: bool) -> _HashedRecord:
    """Make the record, with a digest of its files and of how they are read."""
    assert files.annotations
    record = record_from_files(files, options, mitdb_names)
    if files.annotations != files.signal:
        check_file_size(files.annotations, MAX_TABLE_BYTES)
    states = {file: file_state(file) for file in (*record.files, files.annotations)}
    hashes = [file_digest(file) for file in (*record.files, files.annotations)]
    reading = (options.lead, options.rate, options.units, options.gain, options.zero, mitdb_names)
    content = digest(hashes, reading, *([options.second_lead] if options.second_lead else []))
    read = functools.partial(_read_unchanged, record.read, states)
    return _HashedRecord(files, replace(record, read=read, digest=content), hashes)


def _read_unchanged(
    read: Callable[[int], Lead], states: dict[Path, tuple[object, ...]], lead_number: int
) -> Lead:
    """Read a lead, and refuse it if a file has changed since it was hashed."""
    lead = read(lead_number)
    for path, state in states.items():
        if file_state(path) != state:
            raise EcgbenchError(f"{path} changed while the job was running. Run it again.")
    return lead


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
