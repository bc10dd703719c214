"""Records to label: a file, or all in a folder. Any annotations beside them are passed over."""

import contextlib
from dataclasses import replace
from pathlib import Path

from ecgbench.data import catalogue
from ecgbench.data.files import (
    FORMS,
    RecordFiles,
    is_paperwork,
    list_files,
    reader_for,
    record_of_table,
    with_short_names,
)
from ecgbench.data.pairing import segments_of
from ecgbench.data.record import Dataset, Lead, ReadOptions, Record
from ecgbench.data.synthetic import synthetic
from ecgbench.errors import EcgbenchError, some


def open_recordings(path: Path, options: ReadOptions, but: Path | None = None) -> Dataset:
    """The records at `path`, outside the folder `but`. A fault shows when its record is read."""
    if path == Path("synthetic") and not path.exists():
        generated = synthetic(cohort=1)  # none of the patients that `dataset=synthetic` trains on
        return replace(generated, records=generated.records[:1])
    path = path.expanduser().absolute()
    found, notes = (
        _in_folder(path, but and but.absolute()) if path.is_dir() else ([_named(path)], [])
    )
    mitdb_names = {r.name for r in found} <= set(catalogue.DATABASES["mitdb"].records)
    honours: set[str] = set()
    for files in found:
        with contextlib.suppress(EcgbenchError):
            honours |= reader_for(files, options, mitdb_names).honours - {"annotator"}

    def record(files: RecordFiles) -> Record:
        def read(rank: int) -> Lead:
            return reader_for(files, options, mitdb_names).read(rank)

        return Record(files.name, files.name, read)

    return Dataset(path.name, tuple(map(record, found)), tuple(notes), frozenset(honours))


def _named(path: Path) -> RecordFiles:
    """The record that one of its files names, or its name without an extension, as in WFDB."""
    if path.is_file() and path.suffix.lower() in FORMS:
        return RecordFiles.at(path.parent, path)
    stem = path.stem if path.is_file() else path.name
    beside = {file.name.lower(): file for file in path.parent.glob("*")}
    for form in FORMS:
        if file := beside.get(f"{stem.lower()}{form}"):
            return RecordFiles.at(path.parent, file)
    problem = "is in no format that is read" if path.exists() else "does not exist"
    raise EcgbenchError(f"{path} {problem}. Give a folder, or a file: {', '.join(FORMS)}.")


def _in_folder(folder: Path, but: Path | None) -> tuple[list[RecordFiles], list[str]]:
    everything = list_files(folder)
    if but and not folder.is_relative_to(but):
        everything = [file for file in everything if not file.is_relative_to(but)]
    files = [
        file
        for file in everything
        if file.suffix.lower() in FORMS and not (is_paperwork(file) or record_of_table(file))
    ]
    segments = segments_of([file for file in files if file.suffix.lower() == ".hea"])
    chosen: dict[str, Path] = {}
    for file in sorted(files, key=lambda file: FORMS.index(file.suffix.lower())):
        if file.with_suffix("") not in segments:
            chosen.setdefault(str(file.with_suffix("")).lower(), file)
    if not chosen:
        seen = some((file.name for file in everything), 5) or "no files"
        raise EcgbenchError(f"{folder} has no record ({seen}). These are read: {', '.join(FORMS)}.")
    taken = set(chosen.values())
    passed = [f.name for f in files if f not in taken and f.with_suffix("") not in segments]
    notes = [f"Passed over, as another file has the same name: {some(passed)}."] if passed else []
    return with_short_names([RecordFiles.at(folder, file) for file in sorted(taken)]), notes
