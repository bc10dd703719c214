"""Files of predicted beats: one table, or a table or WFDB annotation file for each record."""

import collections
import contextlib
import csv
import functools
import io
import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecgbench.data.formats.prediction_columns import (
    PROBABILITIES,
    prediction_column,
    probability_columns,
)
from ecgbench.data.formats.table_clocks import seconds_in, to_numbers
from ecgbench.data.formats.tables import (
    SAMPLE_NAMES,
    TIME_NAMES,
    NoHeaderError,
    TextTable,
    plain_name,
    read_table,
    sample_number,
)
from ecgbench.data.formats.wfdb_annotations import (
    looks_like_annotations,
    read_annotations,
    write_annotations,
)
from ecgbench.data.limits import MAX_SAMPLES, MAX_TABLE_BYTES, check_file_size, unreadable
from ecgbench.data.record import BY_PERSON, Annotations
from ecgbench.data.record_files import TEXT, is_metadata_file, list_files
from ecgbench.errors import EcgbenchError
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import escape_formula, printable, short_list

EXTENSION = "pred"
WFDB_FOLDER, MANIFEST_FILE = "wfdb", "labels.json"  # in the output of `label`
IN_TRAINING = "in_training"  # says that the model was trained on the record
_RECORD = {"record": ("record", "recordname", "recordid")}
_PLACE = {"sample or time": (*SAMPLE_NAMES, *TIME_NAMES)}
_MOST_NOTES = 3
_ROUNDING = 1e-3  # of a probability
_DIGIT = re.compile(r"\d")
_PARQUET = (".parquet", ".pq")

# For each record, its samples and their labels.
Labelled = Mapping[str, tuple[Array, Array]]


class Labels(NamedTuple):
    """One record's predictions.

    Attributes
    ----------
    samples, labels : (beats,), where each prediction is, and what it says.
    annotations : the annotation file that they are from, if any.
    probabilities : (beats,) for each label, if a table has them.
    folds : (beats,), the cells of a table's column `fold`, which are empty if it has none.
    """

    samples: Array
    labels: Array
    annotations: Annotations | None = None
    probabilities: Mapping[str, Array] | None = None
    folds: Array | None = None

    def by_fold(self) -> dict[str, "Labels"]:
        """Split them by the column `fold`. Without one, all are under ""."""
        if self.folds is None:
            return {"": self}
        parts = {}
        for fold in np.unique(self.folds).tolist():
            rows = self.folds == fold
            chances = {label: own[rows] for label, own in (self.probabilities or {}).items()}
            parts[fold] = Labels(self.samples[rows], self.labels[rows], None, chances)
        return parts


@dataclass(frozen=True)
class Predictions:
    """Another tool's labels.

    Attributes
    ----------
    source, description : where they are, and exactly what was read there.
    repeats : for each repeat and record, a function of its rate that gives its labels.
    jitter : the δ that a table from `ecgbench.folds` states.
    trained_on : the records that the model is known to have been trained on.
    """

    source: str
    description: str
    repeats: Sequence[Mapping[str, Callable[[float], Labels]]]
    jitter: int | None = None
    notes: Sequence[Note] = ()
    trained_on: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Wanted:
    """How to read a table.

    Attributes
    ----------
    classes : those of the run.
    column : that of the predictions, where the user names it.
    labels : what the table's own labels stand for, where the user says.
    """

    classes: Sequence[str]
    column: str | None = None
    labels: Mapping[str, str] | None = None


def read_predictions(path: Path, wanted: Wanted, extension: str | None = None) -> Predictions:
    """A table of record, sample and prediction, or a folder with a file for each record."""
    if not path.is_dir():
        if extension:
            raise EcgbenchError(
                f"--extension is for a folder, and {path} is a table. Leave it out."
            )
        return from_table(_table(path, _RECORD | _PLACE), wanted)
    files = files_in(path, extension)
    suffix = next(iter(files.values())).suffix
    if suffix.lower() in (*TEXT, *_PARQUET):
        return _from_tables(path, files, wanted)
    if wanted.column or wanted.labels:
        option = "--column" if wanted.column else "--labels"
        raise EcgbenchError(f"{option} is for tables, and {path} has WFDB files. Leave it out.")
    records = {name: functools.partial(_from_file, file) for name, file in files.items()}
    manifest = read_manifest(path) or read_manifest(path.absolute().parent) or {"records": []}
    trained_on = frozenset(str(r.get("name")) for r in manifest["records"] if r.get(IN_TRAINING))
    description = f"the {suffix} files in {path}"
    return Predictions(str(path), description, [records], trained_on=trained_on)


def from_frame(frame: pd.DataFrame, wanted: Wanted) -> Predictions:
    """The predictions in a DataFrame."""
    return from_table(_as_text(frame, Path("the table"), _RECORD | _PLACE), wanted)


def from_table(table: TextTable, wanted: Wanted, record: str = "") -> Predictions:
    """The predictions in a table, with rows in any order. Without names, it is `record`'s."""
    named, sample = table.place(_RECORD["record"]), table.place(SAMPLE_NAMES)
    where = (table.place(TIME_NAMES) or 0) if sample is None else sample
    table, strays = table.without(lambda row: not any(map(_DIGIT.search, row)))
    lines = [line for line, _ in table.rows]
    if sample is None:
        places = seconds_in(table.path, pd.Series(table.column(where), lines), table.names[where])
    else:
        places = _samples(table.path, lines, table.column(sample))
    labels, chances, description = _labels(table, wanted, skip=(named, where))
    notes = [warning(f"{note.text}.") for note in strays]
    notes += [] if wanted.column else _improbable(labels, chances, description)
    if BY_PERSON in table.optional(["source"]):
        notes.append(warning("some of the labels are a person's, so this is no automatic method."))
    names = [record] * len(lines) if named is None else table.column(named)
    folds = np.array(table.optional(["fold"]), str)
    deltas = set(table.optional(["jitter"]))
    if len(deltas) > 1:
        raise EcgbenchError(f"{table.path} has several values of jitter. Score each by itself.")

    def of_rows(rows: list[int], rate: float) -> Labels:
        samples = np.rint(places[rows] * (rate if sample is None else 1)).clip(-1, MAX_SAMPLES)
        own = {label: values[rows] for label, values in chances.items()}
        return Labels(samples.astype(np.int64), labels[rows], None, own, folds[rows])

    groups: dict[str, dict[str, list[int]]] = collections.defaultdict(dict)
    for row, (repeat, name) in enumerate(zip(table.optional(["repeat"]), names, strict=True)):
        groups[repeat].setdefault(name, []).append(row)
    repeats = [
        {name: functools.partial(of_rows, rows) for name, rows in records.items()}
        for records in list(groups.values()) or [{}]
    ]
    delta = next((int(text) for text in deltas if re.fullmatch("[0-9]{1,9}", text)), None)
    marks = zip(names, table.optional([plain_name(IN_TRAINING)]), strict=True)
    trained_on = frozenset(name for name, mark in marks if mark.lower() == "true")
    description = f"{description} of {table.path}"
    return Predictions(str(table.path), description, repeats, delta, notes, trained_on)


def _labels(
    table: TextTable, wanted: Wanted, skip: Sequence[int | None]
) -> tuple[Array, dict[str, Array], str]:
    """Each row's label, each label's probabilities, and what was read for the first."""
    meanings = wanted.labels or {}
    known = {*wanted.classes, *"NSVFQ", *meanings, *map(str, range(len(wanted.classes) + 2))}
    places = probability_columns(table.names, known)
    others = {
        name: {row[i] for _, row in table.rows}
        for i, name in enumerate(table.names)
        if i not in (*skip, *places.values())
    }
    chosen = prediction_column(str(table.path), others, wanted.classes, wanted.column, bool(places))
    lines, chances = [line for line, _ in table.rows], {}
    for label, place in places.items():
        cells = pd.Series(table.column(place, required=chosen == PROBABILITIES), lines, "string")
        chances[label] = to_numbers(table.path, cells, any("," in cell for cell in cells))
    if chosen == PROBABILITIES and chosen not in others:
        values = np.column_stack(list(chances.values()))
        if np.isnan(values).any():
            line = lines[np.isnan(values).any(axis=1).argmax()]
            raise EcgbenchError(
                f"{table.path}, line {line}: a probability is not a number. Correct it."
            )
        labels = np.array(list(chances))[values.argmax(axis=1)].tolist()
        description = (
            f"the largest of the columns {', '.join(table.names[i] for i in places.values())}"
        )
    else:
        labels = table.column(table.place([plain_name(chosen)]) or 0)
        description = f"the column '{chosen}'"
    if unnamed := [
        label for label in labels if label.isdecimal() and meanings and label not in meanings
    ]:
        raise EcgbenchError(f"{table.path} has the label {unnamed[0]}. Add it to --labels.")
    distinct = len({meanings.get(label, label) for label in chances}) == len(chances)
    chances = {meanings.get(label, label): p for label, p in chances.items() if distinct}
    return np.array([meanings.get(label, label) for label in labels], str), chances, description


def _improbable(labels: Array, chances: Mapping[str, Array], description: str) -> list[Note]:
    """A warning if labels go against the probabilities beside them, as the truth would."""
    most = np.max([*chances.values(), np.zeros(len(labels))], axis=0)
    count = sum(int(((labels == k) & (own < most - _ROUNDING)).sum()) for k, own in chances.items())
    note = warning(
        f"{description} is not the most probable class in {count} rows. If it is the "
        f"truth, add --column {PROBABILITIES}."
    )
    return [note] if count else []


def _samples(path: Path, lines: Sequence[int], cells: Sequence[str]) -> Array:
    """Sample numbers, which may have decimals unless all of those could be thousands."""
    marked = [cell for cell in cells if not cell.isdecimal()]
    decimal = not all(re.fullmatch(r"\d{1,3}[.,]\d{3}", cell) for cell in marked)
    return np.array(
        [
            float(cell.replace(",", "."))
            if decimal and _has_decimals(cell)
            else sample_number(path, line, cell)
            for line, cell in zip(lines, cells, strict=True)
        ],
        float,
    )


def _has_decimals(cell: str) -> bool:
    """True of 180.44 and 1.8044E+02, but not of 1.23E+05, which has lost digits."""
    match = re.fullmatch(r"[0-9]{1,15}[.,]([0-9]+)(?:[eE]\+0([0-9]))?", cell)
    return bool(match and len(match[1]) > int(match[2] or 0))


def _table(path: Path, required: Mapping[str, Sequence[str]]) -> TextTable:
    if path.suffix.lower() not in _PARQUET:
        return read_table(path, required)
    check_file_size(path, MAX_TABLE_BYTES)
    try:
        frame = pd.read_parquet(path)
    except Exception as error:  # Arrow raises many kinds
        raise unreadable(path, f"it is not valid Parquet ({str(error)[:80]})") from None
    return _as_text(frame, path, required)


def _as_text(frame: pd.DataFrame, path: Path, required: Mapping[str, Sequence[str]]) -> TextTable:
    named = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(named) if named else frame
    cells = frame.astype("string").fillna("").to_numpy().tolist()
    table = TextTable(path, list(map(str, frame.columns)), list(enumerate(cells, 1)))
    for name, aliases in required.items():
        if table.place(aliases) is None:
            raise NoHeaderError(
                f"{path} has no column '{name}'. It has: {short_list(table.names)}."
            )
    return table


def _from_tables(folder: Path, files: Mapping[str, Path], wanted: Wanted) -> Predictions:
    """A table that names no record is that of its file's name."""
    found, strays = [], {}
    for name, file in files.items():
        try:
            found.append(from_table(_table(file, _PLACE), wanted, name))
        except NoHeaderError as error:
            strays[file.name] = error
    if not found:
        raise next(iter(strays.values()))
    given = collections.Counter(name for part in found for name in part.repeats[0])
    if twice := [name for name, count in given.items() if count > 1]:
        raise EcgbenchError(f"Several files in {folder} have record {twice[0]}. Give just one.")
    if len({(len(part.repeats), part.jitter) for part in found}) > 1:
        raise EcgbenchError(f"The files in {folder} differ in repeats or jitter. Score each alone.")
    parts = zip(*(part.repeats for part in found), strict=True)
    repeats = [dict(collections.ChainMap(*map(dict, records))) for records in parts]
    notes = [note for part in found for note in part.notes][:_MOST_NOTES]
    if strays:
        notes.append(
            warning(f"ignored, as they have no column of samples or times: {short_list(strays)}.")
        )
    read = dict.fromkeys(part.description.removesuffix(f" of {part.source}") for part in found)
    description = f"{' or '.join(read)} of each table in {folder}"
    return replace(
        found[0],
        source=str(folder),
        description=description,
        repeats=repeats,
        notes=notes,
        trained_on=frozenset().union(*(part.trained_on for part in found)),
    )


def _from_file(path: Path, rate: float) -> Labels:
    annotations = read_annotations(path, rate, rate)
    return Labels(annotations.samples, annotations.symbols, annotations)


def files_in(folder: Path, extension: str | None) -> dict[str, Path]:
    """Each record's file of predictions. WFDB annotations come before tables."""
    files = [
        f for f in list_files(folder) if f.stem.lower() == "predictions" or not is_metadata_file(f)
    ]
    present = {file.suffix.lower() for file in files}
    kinds = {file.suffix.lower() for file in files if looks_like_annotations(file)}
    kinds = kinds or present & {f".{EXTENSION}"} or present & {*TEXT, *_PARQUET}
    kinds = present & {f".{extension.lower().lstrip('.')}"} if extension else kinds
    if len(kinds) != 1:
        raise EcgbenchError(
            f"Cannot tell which files in {folder} are the predictions. It has: "
            f"{short_list(file.name for file in files) or 'none'}. Give --extension, or one table."
        )
    return {
        printable(file.relative_to(folder).with_suffix("").as_posix()): file
        for file in files
        if file.suffix.lower() in kinds
    }


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Return the description that `label` wrote into a folder, or None if it has none."""
    with contextlib.suppress(OSError, ValueError, RecursionError):
        manifest = json.loads((folder / MANIFEST_FILE).read_bytes())
        match manifest:
            case {"format_version": int(), "files": list(files), "records": list(records)}:
                are_names = all(isinstance(name, str) for name in files)
                if are_names and all(isinstance(record, dict) for record in records):
                    return manifest
    return None


def table_text(record: str, beats: pd.DataFrame, header: bool = True) -> str:
    """Return a record's `sample`, `label` and any other columns as CSV that `score` reads."""
    columns = [[escape_formula(record)] * len(beats)]
    for _, column in beats.items():
        cells = column.tolist()
        if column.dtype.kind == "f":  # several times faster than through pandas
            cells = ["" if math.isnan(value) else f"{value:.4f}" for value in cells]
        columns.append(cells)
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    if header:
        writer.writerow(["record", *beats.columns])
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue()


def append_table(path: Path, record: str, beats: pd.DataFrame) -> None:
    """Add a record's rows to a table."""
    text = table_text(record, beats, header=not path.exists())
    with path.open("ab") as file:
        file.write(text.encode(errors="replace"))


def write_files(folder: Path, predictions: Labelled, rates: Mapping[str, float]) -> None:
    """Write an annotation file for each record. Labels must be WFDB symbols."""
    for name, (samples, symbols) in predictions.items():
        path = folder / f"{name}.{EXTENSION}"
        path.parent.mkdir(parents=True, exist_ok=True)
        write_annotations(path, samples, symbols, rates[name])
