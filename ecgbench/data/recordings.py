"""Records to label: a file, or all in a folder. Any annotations beside them are ignored."""

import contextlib
from dataclasses import replace
from pathlib import Path

from ecgbench.data import catalogue
from ecgbench.data.files import (
    RecordFiles,
    is_metadata_file,
    list_files,
    record_of_table,
    with_short_names,
)
from ecgbench.data.pairing import segments_of
from ecgbench.data.readers import SIGNAL_SUFFIXES, record_from_files
from ecgbench.data.record import Dataset, Lead, ReadOptions, Record
from ecgbench.data.synthetic import synthetic
from ecgbench.errors import EcgbenchError
from ecgbench.utils.notes import Note
from ecgbench.utils.text import short_list


def open_recordings(path: Path, options: ReadOptions, excluded: Path | None = None) -> Dataset:
    """Return the records at `path` that lie outside the folder `excluded`.

    A bad file raises no error here, but only when its record is read.
    """
    if path == Path("synthetic") and not path.exists():
        generated = synthetic(cohort=1)  # none of the patients that `dataset=synthetic` trains on
        return replace(generated, records=generated.records[:1])
    path = path.expanduser().absolute()
    found, notes = (
        _in_folder(path, excluded and excluded.absolute())
        if path.is_dir()
        else ([_named(path)], [])
    )
    mitdb_names = {r.name for r in found} <= set(catalogue.DATABASES["mitdb"].records)
    used_options: set[str] = set()
    for files in found:
        with contextlib.suppress(EcgbenchError):
            used_options |= record_from_files(files, options, mitdb_names).used_options - {
                "annotator"
            }

    def record(files: RecordFiles) -> Record:
        def read(lead_number: int) -> Lead:
            return record_from_files(files, options, mitdb_names).read(lead_number)

        return Record(
            files.name,
            files.name,
            read,
            dataset=path.name,
            patient_id=files.name,
            second_lead_is_chosen=options.second_lead is not None,
        )

    return Dataset(path.name, tuple(map(record, found)), tuple(notes), frozenset(used_options))


def _named(path: Path) -> RecordFiles:
    """The record that one of its files names, or its name without an extension, as in WFDB."""
    if path.is_file() and path.suffix.lower() in SIGNAL_SUFFIXES:
        return RecordFiles.at(path.parent, path)
    stem = path.stem if path.is_file() else path.name
    beside = {file.name.lower(): file for file in path.parent.glob("*")}
    for form in SIGNAL_SUFFIXES:
        if file := beside.get(f"{stem.lower()}{form}"):
            return RecordFiles.at(path.parent, file)
    problem = "is in no format that is read" if path.exists() else "does not exist"
    raise EcgbenchError(
        f"{path} {problem}. Give a folder, or a file: {', '.join(SIGNAL_SUFFIXES)}."
    )


def _in_folder(folder: Path, excluded: Path | None) -> tuple[list[RecordFiles], list[Note]]:
    everything = list_files(folder)
    if excluded and not folder.is_relative_to(excluded):
        everything = [file for file in everything if not file.is_relative_to(excluded)]
    files = [
        file
        for file in everything
        if file.suffix.lower() in SIGNAL_SUFFIXES
        and not (is_metadata_file(file) or record_of_table(file))
    ]
    segments = segments_of([file for file in files if file.suffix.lower() == ".hea"])
    chosen: dict[str, Path] = {}
    for file in sorted(files, key=lambda file: SIGNAL_SUFFIXES.index(file.suffix.lower())):
        if file.with_suffix("") not in segments:
            chosen.setdefault(str(file.with_suffix("")).lower(), file)
    if not chosen:
        seen = short_list((file.name for file in everything), 5) or "no files"
        raise EcgbenchError(
            f"{folder} has no record ({seen}). These are read: {', '.join(SIGNAL_SUFFIXES)}."
        )
    taken = set(chosen.values())
    ignored = [f.name for f in files if f not in taken and f.with_suffix("") not in segments]
    notes = []
    if ignored:
        notes.append(Note(f"Ignored, as another file has the same name: {short_list(ignored)}."))
    return with_short_names([RecordFiles.at(folder, file) for file in sorted(taken)]), notes
