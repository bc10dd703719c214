"""Records to label: files, or all in some folders. Any annotations beside them are ignored."""

import collections
import contextlib
import functools
import itertools
import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from ecgbench.data import catalogue
from ecgbench.data.pairing import listed_in, parts_of
from ecgbench.data.readers import SIGNAL_SUFFIXES, is_signal_file, record_from_files
from ecgbench.data.record import Dataset, Lead, ReadOptions, Record
from ecgbench.data.record_files import (
    RecordFiles,
    is_metadata_file,
    record_of_table,
    walk,
    with_short_names,
)
from ecgbench.data.synthetic import synthetic
from ecgbench.errors import EcgbenchError
from ecgbench.utils.notes import Note
from ecgbench.utils.text import printable, short_list


def open_recordings(
    paths: Sequence[Path], options: ReadOptions, excluded: Path | None = None
) -> tuple[Dataset, dict[str, list[str]]]:
    """Return the records at `paths`, and for each reason the files that are not read for it.

    Files in the folder `excluded` do not count. A bad file raises no error here, but only when its
    record is read.
    """
    if list(paths) == [Path("synthetic")] and not paths[0].exists():
        generated = synthetic(cohort=1)  # none of the patients that `dataset=synthetic` trains on
        return replace(generated, records=generated.records[:1]), {}
    paths = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (links stay as they are)
    root = Path(os.path.commonpath([path if path.is_dir() else path.parent for path in paths]))
    signals, others, skipped = _list(paths, excluded and excluded.absolute())
    named = {_named(path) for path in paths if not path.is_dir()}
    chosen = _one_of_each_name(signals, named)
    if not chosen:
        seen = short_list((file.name for file in others), 5) or "no files"
        raise EcgbenchError(
            f"{root} has no record ({seen}). These are read: {', '.join(SIGNAL_SUFFIXES)}."
        )
    found = with_short_names(_with_distinct_paths([RecordFiles.at(root, file) for file in chosen]))
    mitdb_names = {r.name for r in found} <= set(catalogue.DATABASES["mitdb"].records)
    options = replace(options, guesses_gain=True)
    records = tuple(_record(files, root.name, options, mitdb_names) for files in found)

    used = {file for record in records for file in record.files}
    reasons = {"another file has the same name": signals, "they are no recordings": others}
    unread = {
        why: [printable(file.relative_to(root).as_posix()) for file in files if file not in used]
        for why, files in (reasons | skipped).items()
    }
    unread = {why: names for why, names in unread.items() if names}
    notes = tuple(Note(f"Ignored, as {why}: {short_list(names)}.") for why, names in unread.items())
    used_options = frozenset().union(*(record.used_options for record in records))
    return Dataset(root.name, records, notes, used_options), unread


def _list(
    paths: Sequence[Path], excluded: Path | None
) -> tuple[list[Path], list[Path], dict[str, list[Path]]]:
    """Return the files that may be recordings, the other files, and what `walk` has skipped."""
    signals, others, skipped = list[Path](), list[Path](), dict[str, list[Path]]()
    for path in paths:
        if not path.is_dir():
            signals.append(_named(path))
            continue
        files, own = walk(path, None if excluded and path.is_relative_to(excluded) else excluded)
        for why, places in own.items():
            skipped.setdefault(why, []).extend(places)
        found: list[Path] = []
        for file in files:
            is_about_others = is_metadata_file(file) or record_of_table(file)
            (found if is_signal_file(file) and not is_about_others else others).append(file)
        unlisted = _not_in_the_index(path, files, found)
        signals += [file for file in found if file not in unlisted]
        skipped.setdefault("RECORDS does not list them", []).extend(sorted(unlisted))
    return list(dict.fromkeys(signals)), others, skipped


def _not_in_the_index(folder: Path, files: Sequence[Path], signals: Sequence[Path]) -> set[Path]:
    """Return the signals that the folder's file RECORDS leaves out, if it has one."""
    index = next((f for f in files if f.parent == folder and f.name.upper() == "RECORDS"), None)
    if index is None:
        return set()
    records = [RecordFiles.at(folder, file) for file in signals]
    listed = {record.name.lower() for record in listed_in(index, records)[0]}
    return {record.signal for record in records if record.name.lower() not in listed}


def _named(path: Path) -> Path:
    """Return the signal that a file names, or its name without an extension, as in WFDB."""
    stem = path.stem if path.is_file() else path.name
    beside = {file.name.lower(): file for file in path.parent.glob("*")}
    has_header = path.suffix.lower() == ".mat" and f"{stem.lower()}.hea" in beside
    if path.is_file() and is_signal_file(path) and not has_header:
        return path
    for form in SIGNAL_SUFFIXES:
        if (file := beside.get(f"{stem.lower()}{form}")) and is_signal_file(file):
            return file
    problem = "is in no format that is read" if path.exists() else "does not exist"
    raise EcgbenchError(
        f"{path} {problem}. Give a folder, or a file: {', '.join(SIGNAL_SUFFIXES)}."
    )


def _one_of_each_name(signals: Sequence[Path], named: Collection[Path]) -> list[Path]:
    """Choose among the formats of each record, and drop the parts of WFDB records.

    Files that the user has `named` are all kept.
    """
    parts = parts_of([file for file in signals if file.suffix.lower() == ".hea"])
    chosen: dict[str, Path] = {}
    for file in sorted(signals, key=lambda file: SIGNAL_SUFFIXES.index(file.suffix.lower())):
        if file not in parts:
            chosen.setdefault(str(file.with_suffix("")).lower(), file)
    return sorted({*chosen.values(), *named} - parts)


def _with_distinct_paths(records: Sequence[RecordFiles]) -> list[RecordFiles]:
    """Tell apart the records whose files differ only in their ending, or in the case of letters."""
    counts = collections.Counter(record.path.lower() for record in records)
    taken, distinct = set(counts), []
    for record in records:
        path = record.path
        if counts[path.lower()] > 1:
            path = stem = f"{path}_{record.signal.suffix[1:]}"
            for number in itertools.count(2):
                if path.lower() not in taken:
                    break
                path = f"{stem}_{number}"
            taken.add(path.lower())
        distinct.append(replace(record, name=path, path=path))
    return distinct


def _record(files: RecordFiles, dataset: str, options: ReadOptions, mitdb_names: bool) -> Record:
    """Return a record that raises any error in its files only when it is read."""
    record = Record(
        files.name,
        files.name,
        functools.partial(_read, files, options, mitdb_names),
        dataset=dataset,
        patient_id=files.name,
        files=(files.signal,),
        second_lead_is_chosen=options.second_lead is not None,
    )
    with contextlib.suppress(EcgbenchError):
        opened = record_from_files(files, options, mitdb_names)
        return replace(record, files=opened.files, used_options=opened.used_options)
    return record


def _read(files: RecordFiles, options: ReadOptions, mitdb_names: bool, lead_number: int) -> Lead:
    return record_from_files(files, options, mitdb_names).read(lead_number)
