"""The folder that `label` writes. It never replaces or deletes a file that `label` did not write.

The new output is made in a hidden work folder, and replaces the earlier one only when it is whole.
"""

import contextlib
import csv
import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ecgbench.data.formats.predictions import (
    EXTENSION,
    IN_TRAINING,
    MANIFEST_FILE,
    WFDB_FOLDER,
    read_manifest,
)
from ecgbench.data.formats.tables import LABEL_COLUMNS
from ecgbench.data.record import ReadOptions
from ecgbench.errors import EcgbenchError
from ecgbench.labelling.answers import AnswerLog, answers_file
from ecgbench.labelling.following import Entry, follow_recordings
from ecgbench.labelling.record_result import RecordResult
from ecgbench.labelling.summary import Overview
from ecgbench.utils.files import make_writable_folder, write_atomically
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import escape_formula, short_list

FORMAT_VERSION = 2  # the first had no manifest
TABLE_FILE, PAGE_FILE, PAGES_FOLDER = "predictions.csv", "index.html", "pages"
_WORK_FOLDER = ".unfinished"
_PAGE_TITLE = b"<title>ecgbench labels"
_NO_ANNOTATIONS = b"\0\0"


def annotation_file(record: str) -> str:
    """Return the path of a record's WFDB annotations within the folder."""
    return f"{WFDB_FOLDER}/{record}.{EXTENSION}"


@dataclass(frozen=True)
class Origin:
    """What the labels were made from. The manifest keeps it, so that a review can repeat the work.

    Attributes
    ----------
    model_file : None for the built-in model.
    settings : the overrides that were given.
    files : the file of each record, unless the record was generated.
    options : how the files were read.
    not_read : for each reason, the files that were found but not taken for recordings.
    """

    model_file: Path | None
    model_hash: str
    settings: list[str]
    files: dict[str, Path]
    options: ReadOptions
    not_read: dict[str, list[str]]

    @property
    def model_name(self) -> str:
        """What the pages call the model."""
        return self.model_file.name if self.model_file else "holter (built in)"


class OutputFolder:
    """The folder, and the results in it of a try that was interrupted."""

    def __init__(self, path: Path) -> None:
        self.path, self._work = path, path / _WORK_FOLDER

    def result(self, key: str) -> RecordResult:
        """Return the place for the result of a recording, whose labels depend on `key` alone."""
        return RecordResult(self._work / key)

    @contextlib.contextmanager
    def claimed(self, records: Sequence[str], force: bool) -> Iterator[None]:
        """Check that these records' files may be written, and keep other commands out meanwhile.

        Earlier labels are an error without `force`. The work folder goes when the block ends,
        unless it holds results.
        """
        if self._earlier_files() and not force:
            raise EcgbenchError(
                f"{self.path} holds labels already. Choose another folder with --out, or replace "
                "them with --force."
            )
        self._refuse_others([TABLE_FILE, PAGE_FILE, MANIFEST_FILE, *map(annotation_file, records)])
        make_writable_folder(self._work)
        try:
            lock = FileLock(self._work / "lock").acquire(timeout=0)
        except Timeout:
            raise EcgbenchError(
                f"Another label is writing to {self.path}. Wait for it, or choose another --out."
            ) from None
        with lock:
            yield
        if not any(self._work.glob("*.json")):
            self.clear_work()

    def clear_work(self) -> None:
        """Delete the work folder, with the results in it."""
        shutil.rmtree(self._work, ignore_errors=True)

    def publish(
        self,
        results: Sequence[tuple[Overview, RecordResult]],
        pages: Iterator[tuple[str, str]],
        origin: Origin,
        failures: Mapping[str, str],
    ) -> list[Note]:
        """Write the labels, the `pages`, which are pairs of a path and HTML, and a manifest.

        A recording that has failed keeps any labels that it had. The notes say so, and what has
        become of a review's files.
        """
        draft, before = self._work / "new", (read_manifest(self.path) or {}).get("records", [])
        _write_draft(draft, results, pages)
        failed = {name: origin.files.get(name) for name in failures}
        kept = self._keep_earlier_labels(draft, failed, before)
        files = sorted(f.relative_to(draft).as_posix() for f in draft.rglob("*") if f.is_file())
        self._refuse_others(files)
        outdated = self._earlier_files() - {*files, MANIFEST_FILE}
        records = [self._entry(overview, origin) for overview, _ in results] + kept
        manifest = self._manifest(records, origin, failures)
        notes = follow_recordings(self.path, before, records, origin.options)

        # If this is killed, the next try must still know the old files and the new as its own.
        self._write_manifest(manifest | {"files": [*files, *sorted(outdated)]})
        for name in files:
            shutil.move(draft / name, _with_parent(self.path / name))
        for name in outdated:
            (self.path / name).unlink(missing_ok=True)
        self._write_manifest(manifest | {"files": files})
        if kept:
            names = short_list(entry["name"] for entry in kept)
            notes.append(warning(f"these failed now, and keep their earlier labels: {names}."))
        return notes

    def _keep_earlier_labels(
        self, draft: Path, failed: Mapping[str, Path | None], before: Sequence[Entry]
    ) -> list[dict[str, Any]]:
        """Copy the earlier labels of the failed recordings into the draft.

        `before` lists the records of the earlier manifest. Return the new entries of those kept.
        """
        entries, new_names, own = [], {}, self._earlier_files()
        for name, file in failed.items():
            places = self._places_of(file) or []
            same_file = (
                e for e in before if any(place in (e.get("file") or ()) for place in places)
            )
            entry = next(same_file, None if before else {"name": name})  # format 1 has only names
            if entry and annotation_file(entry.get("name", "")) in own:
                annotations = self.path / annotation_file(entry["name"])
                shutil.copyfile(annotations, _with_parent(draft / annotation_file(name)))
                new_names[escape_formula(entry["name"])] = escape_formula(name)
                unknown = {"signal": self._answered_signal(entry["name"]), "rate": 0}
                entries.append({**unknown, **entry, "name": name, "file": places})
        if new_names and TABLE_FILE in own:
            _append_rows(self.path / TABLE_FILE, draft / TABLE_FILE, new_names)
        return entries

    def _answered_signal(self, name: str) -> str | None:
        """Return the signal of a record's answers, which release 0.3 left out of the manifest."""
        with contextlib.suppress(EcgbenchError):
            return AnswerLog(answers_file(self.path, name)).signal
        return None

    def _entry(self, overview: Overview, origin: Origin) -> dict[str, Any]:
        return {
            "name": overview.name,
            "signal": overview.signal,
            "leads": overview.leads,
            "rate": overview.rate,
            IN_TRAINING: overview.in_training,
            "file": self._places_of(origin.files.get(overview.name)),
        }

    def _manifest(
        self, records: Sequence[Mapping[str, Any]], origin: Origin, failures: Mapping[str, str]
    ) -> dict[str, object]:
        """Return all of the manifest but its list of files."""
        return {
            "format_version": FORMAT_VERSION,
            "model": origin.model_name,
            "failures": failures,
            "not_read": origin.not_read,
            "model_file": self._places_of(origin.model_file),
            "settings": origin.settings,
            "model_hash": origin.model_hash,
            "records": records,
        }

    def _places_of(self, file: Path | None) -> list[str] | None:
        """Return a file's path relative to this folder and in full, so that either may move."""
        if file is None:
            return None
        try:
            return [os.path.relpath(file, self.path), str(file.absolute())]
        except ValueError:  # it is on another drive
            return [str(file.absolute())]

    def _write_manifest(self, manifest: Mapping[str, object]) -> None:
        write_atomically(self.path / MANIFEST_FILE, json.dumps(manifest, indent=1).encode())

    def _refuse_others(self, files: Sequence[str]) -> None:
        own = self._earlier_files()
        for name in files:
            if name not in own and os.path.lexists(self.path / name):
                raise EcgbenchError(
                    f"{self.path / name} is not from an earlier label, and would be replaced. "
                    "Move it, or choose another folder with --out."
                )

    def _earlier_files(self) -> set[str]:
        """Return the paths within the folder of the files that an earlier `label` wrote."""
        manifest = read_manifest(self.path)
        if manifest and manifest["format_version"] > FORMAT_VERSION:
            raise EcgbenchError(f"{self.path} is from a newer ecgbench. Choose another with --out.")
        listed = [MANIFEST_FILE, *manifest["files"]] if manifest else self._files_of_format_1()
        inside = (name for name in listed if not Path(name).anchor and ".." not in Path(name).parts)
        return {name for name in inside if (self.path / name).is_file()}

    def _files_of_format_1(self) -> Iterator[str]:
        """Yield the page, the table, and the annotation files of the table's records."""
        with contextlib.suppress(OSError), (self.path / PAGE_FILE).open("rb") as page:
            if _PAGE_TITLE in page.read(2000):
                yield PAGE_FILE
        with (
            contextlib.suppress(OSError, csv.Error),
            (self.path / TABLE_FILE).open(encoding="utf-8", errors="replace", newline="") as table,
        ):
            rows = csv.reader(table)
            if next(rows, [])[: len(LABEL_COLUMNS)] == LABEL_COLUMNS:
                yield TABLE_FILE
                for name in {row[0] for row in rows if row}:
                    yield annotation_file(name.removeprefix("'"))
                # A record without beats has no row.
                for file in (self.path / WFDB_FOLDER).rglob(f"*.{EXTENSION}"):
                    if file.stat().st_size == len(_NO_ANNOTATIONS):
                        yield file.relative_to(self.path).as_posix()


def _write_draft(
    draft: Path, results: Sequence[tuple[Overview, RecordResult]], pages: Iterator[tuple[str, str]]
) -> None:
    """Write the new output into the folder `draft`."""
    shutil.rmtree(draft, ignore_errors=True)
    _join_tables(_with_parent(draft / TABLE_FILE), results)
    for overview, result in results:
        shutil.copyfile(result.annotations, _with_parent(draft / annotation_file(overview.name)))
    for name, html in pages:
        _with_parent(draft / name).write_text(html, "utf-8", errors="replace")


def _append_rows(source: Path, table: Path, new_names: Mapping[str, str]) -> None:
    """Copy some records' rows under their new names, with the columns that `table` has."""
    text: dict[str, Any] = {"encoding": "utf-8", "errors": "replace", "newline": ""}
    with table.open(**text) as file:
        columns = next(csv.reader(file))
    with source.open(**text) as earlier, table.open("a", **text) as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
        for row in csv.DictReader(earlier):
            if row.get("record") in new_names:
                writer.writerow(row | {"record": new_names[row["record"]]})


def _with_parent(path: Path) -> Path:
    """Create the folder of a file, and return the file's path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _join_tables(path: Path, results: Sequence[tuple[Overview, RecordResult]]) -> None:
    """Write one table. If any record was trained on, a last column says which."""
    is_marked = any(overview.in_training for overview, _ in results)
    with path.open("wb") as joined:
        for number, (overview, result) in enumerate(results):
            with result.table.open("rb") as part:
                header = part.readline()
                if number == 0:
                    joined.write(_with_cell(header, IN_TRAINING) if is_marked else header)
                if is_marked:
                    joined.writelines(_with_cell(row, str(overview.in_training)) for row in part)
                else:
                    shutil.copyfileobj(part, joined)


def _with_cell(line: bytes, cell: str) -> bytes:
    return line.removesuffix(b"\n") + f",{cell}\n".encode()
