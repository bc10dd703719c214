"""Files of predicted beats: one table, or a WFDB annotation file for each record."""

import collections
import functools
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecgbench.arrays import Array
from ecgbench.data.formats.tables import TextTable, plain_name, read_table, sample_number
from ecgbench.data.formats.text_records import SAMPLE_NAMES, SYMBOL_NAMES
from ecgbench.data.formats.wfdb_annotations import SYMBOLS, read_annotations, write_annotations
from ecgbench.data.record import Annotations
from ecgbench.errors import EcgbenchError, some, unknown

if TYPE_CHECKING:
    import pandas as pd

EXTENSION = "pred"
PLACE_COLUMNS = {"record": ("record", "recordname", "recordid"), "sample": SAMPLE_NAMES}
_PREDICTION = re.compile(r".*pred.*|yhat|(model)?output")
_TRUTH = re.compile(r".*(true|truth|actual|gold|target|expected).*|(y|beat)?(ref|gt).*|ytest|y")
_ABOUT_THE_BEAT = re.compile(
    r"record.*|dataset|patient.*|subject.*|rhythm|lead|split|fold|repeat|seed|chan(nel)?|sub|num"
    r"|aux.*|index|unnamed\d*|correct|jitter|offset|p[a-z]{1,4}|prob.*|conf.*|"
)

# For each record, its samples and their labels.
Labelled = Mapping[str, tuple[Array, Array]]


class Labels(NamedTuple):
    """One record's predictions, and the annotation file that they are from, if any."""

    samples: Array
    labels: Array
    annotations: Annotations | None = None


@dataclass(frozen=True)
class Predictions:
    """Another tool's labels.

    Attributes
    ----------
    source, description : where they are, and exactly what was read there.
    repeats : for each repeat and record, a function of its rate that gives its labels.
    jitter : the δ that a table from `ecgbench.folds` states.
    """

    source: str
    description: str
    repeats: Sequence[Mapping[str, Callable[[float], Labels]]]
    jitter: int | None = None


def read_predictions(
    path: Path, classes: Collection[str], column: str | None = None, extension: str | None = None
) -> Predictions:
    """A table of record, sample and prediction, or a folder of annotation files."""
    if path.is_dir():
        if column:
            raise EcgbenchError(f"--column is for a table, and {path} is a folder. Leave it out.")
        files = annotation_files(path, extension)
        suffix = next(iter(files.values())).suffix
        records = {name: functools.partial(_from_file, file) for name, file in files.items()}
        return Predictions(str(path), f"the {suffix} files in {path}", [records])
    if extension:
        raise EcgbenchError(f"--extension is for a folder, and {path} is a table. Leave it out.")
    return from_table(read_table(path, PLACE_COLUMNS), classes, column)


def from_table(table: TextTable, classes: Collection[str], column: str | None) -> Predictions:
    """The predictions in a table, whose rows may be in any order."""
    places = [table.place(names) or 0 for names in PLACE_COLUMNS.values()]
    others = {
        name: {row[i] for _, row in table.rows}
        for i, name in enumerate(table.names)
        if i not in places
    }
    chosen = prediction_column(str(table.path), others, classes, column)
    columns = [table.column(i) for i in (*places, table.place([plain_name(chosen)]) or 0)]
    repeats, deltas = (_optional(table, name) for name in ("repeat", "jitter"))
    rows: dict[str, dict[str, list]] = collections.defaultdict(
        lambda: collections.defaultdict(list)
    )
    for (line, _), repeat, name, sample, label in zip(table.rows, repeats, *columns, strict=True):
        rows[repeat][name.removeprefix("'")].append(
            (sample_number(table.path, line, sample), label)
        )
    if len(set(deltas)) > 1:
        raise EcgbenchError(f"{table.path} has several values of jitter. Score each by itself.")
    return Predictions(
        str(table.path),
        f"the column '{chosen}' of {table.path}",
        [
            {name: functools.partial(_from_rows, beats) for name, beats in records.items()}
            for records in list(rows.values()) or [{}]
        ],
        int(deltas[0]) if deltas and deltas[0].isdecimal() else None,
    )


def from_frame(frame: "pd.DataFrame", classes: Collection[str], column: str | None) -> Predictions:
    """The predictions in a DataFrame."""
    cells = frame.astype("string").fillna("").to_numpy().tolist()
    table = TextTable(Path("the table"), list(map(str, frame.columns)), list(enumerate(cells, 1)))
    for name, aliases in PLACE_COLUMNS.items():
        if table.place(aliases) is None:
            raise EcgbenchError(f"The table has no column '{name}'. It has: {some(table.names)}.")
    return from_table(table, classes, column)


def _optional(table: TextTable, name: str) -> list[str]:
    place = table.place([name])
    return [""] * len(table.rows) if place is None else table.column(place)


def _from_rows(beats: list[tuple[int, str]], rate: float) -> Labels:
    return Labels(np.array([at for at, _ in beats]), np.array([label for _, label in beats]))


def _from_file(path: Path, rate: float) -> Labels:
    annotations = read_annotations(path, rate, rate)
    return Labels(annotations.samples, annotations.symbols, annotations)


def prediction_column(
    source: str, columns: Mapping[str, set[str]], classes: Collection[str], wanted: str | None
) -> str:
    """The column that holds the predictions, given each column's distinct values.

    It is the one that is named as a prediction. Failing that, it is the one with a name such as
    `label`, provided that no other could be the prediction, which would make this the truth.
    """
    plain = {name: plain_name(name) for name in columns}
    if wanted is not None:
        if found := [name for name in columns if plain[name] == plain_name(wanted)]:
            return wanted if wanted in columns else found[0]
        raise unknown(f"column of {source}:", wanted, columns)
    labels = {*classes, *SYMBOLS, *map(str, range(len(classes) + 2))}
    likely = [
        name
        for name, values in columns.items()
        if values - {""}
        and (values - {""}) <= labels
        and not _ABOUT_THE_BEAT.fullmatch(plain[name])
    ]
    named = [n for n in columns if _PREDICTION.fullmatch(plain[n]) and not _are_scores(columns[n])]
    neutral = [name for name in columns if plain[name] in SYMBOL_NAMES]
    if "truth" in plain.values():  # as in ecgbench's own tables, whose `symbol` is the reference's
        likely, neutral = (
            [n for n in names if plain[n] != "symbol"] for names in (likely, neutral)
        )
    rivals = [name for name in likely if name not in neutral and not _TRUTH.fullmatch(plain[name])]
    candidates = named or neutral + rivals
    if len(candidates) == 1 and (named or neutral):
        return candidates[0]
    problem = (
        f"The columns {' and '.join(candidates)} of {source} could each be the prediction"
        if len(candidates) > 1
        else f"{source} has no column named predicted or label ({', '.join(columns) or 'none'})"
    )
    raise EcgbenchError(f"{problem}. Name the one to score with --column, or column= in Python.")


def _are_scores(values: set[str]) -> bool:
    """Whether a column has fractions, as one of probabilities does."""
    return any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*(e.+)?", value) for value in values)


def annotation_files(folder: Path, extension: str | None) -> dict[str, Path]:
    """The annotation file of each record in a folder."""
    files = [f for f in sorted(folder.rglob("*.*")) if f.is_file() and not f.name.startswith(".")]
    kinds = {f.suffix[1:].lower() for f in files} - {"hea", "dat", "csv", "txt", "md", "xws"}
    wanted = {extension.lower().lstrip(".")} & kinds if extension else kinds
    if len(wanted) != 1:
        raise EcgbenchError(
            f"Cannot tell which files in {folder} are the predictions (extensions there: "
            f"{', '.join(sorted(kinds)) or 'none that fit'}). Give --extension, or a CSV file."
        )
    return {
        file.relative_to(folder).with_suffix("").as_posix(): file
        for file in files
        if file.suffix[1:].lower() in wanted
    }


def append_table(path: Path, record: str, beats: "pd.DataFrame") -> None:
    """Add a record's `sample`, `label` and any other columns to a table that `score` reads."""
    inert = f"'{record}" if record.startswith(tuple("=+-@'")) else record  # or it is a formula
    rows = beats.assign(record=inert)[["record", *beats.columns]]
    options: dict[str, Any] = {"index": False, "float_format": "%.4f", "lineterminator": "\n"}
    rows.to_csv(path, mode="a", header=not path.exists(), errors="replace", **options)


def write_files(folder: Path, predictions: Labelled, rates: Mapping[str, float]) -> None:
    """Write an annotation file for each record. Labels must be WFDB symbols."""
    for name, (samples, symbols) in predictions.items():
        path = folder / f"{name}.{EXTENSION}"
        path.parent.mkdir(parents=True, exist_ok=True)
        write_annotations(path, samples, symbols, rates[name])
