"""Files of predicted beats: one table, or a WFDB annotation file for each record."""

import collections
import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ecgbench.arrays import Array
from ecgbench.data.tables import read_columns, sample_number
from ecgbench.data.text_records import SAMPLE_NAMES, SYMBOL_NAMES
from ecgbench.data.wfdb_annotations import write_annotations
from ecgbench.errors import EcgbenchError

EXTENSION = "pred"
_COLUMNS = {
    "record": ("record", "recordname", "recordid"),
    "sample": SAMPLE_NAMES,
    "label": ("predicted", "prediction", "pred", "label", *SYMBOL_NAMES),
}

# For each record, its samples and their labels.
Predictions = Mapping[str, tuple[Array, Array]]


def read_table(path: Path) -> Predictions:
    """A table of record, sample and label, in any order of rows."""
    rows = collections.defaultdict(list)
    for line, row in read_columns(path, _COLUMNS):
        name = row["record"].removeprefix("'")
        rows[name].append((sample_number(path, line, row["sample"]), row["label"]))
    return {
        name: (np.array([sample for sample, _ in beats]), np.array([label for _, label in beats]))
        for name, beats in rows.items()
    }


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


def write_table(path: Path, predictions: Predictions) -> None:
    """Write the table that `read_table` reads."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_COLUMNS)
        for name, (samples, labels) in predictions.items():
            inert = "'" * name.startswith(tuple("=+-@")) + name  # not a spreadsheet's formula
            writer.writerows((inert, *beat) for beat in zip(samples.tolist(), labels, strict=True))


def write_files(folder: Path, predictions: Predictions, rates: Mapping[str, float]) -> None:
    """Write an annotation file for each record. Labels must be WFDB symbols."""
    for name, (samples, symbols) in predictions.items():
        path = folder / f"{name}.{EXTENSION}"
        path.parent.mkdir(parents=True, exist_ok=True)
        write_annotations(path, samples, symbols, rates[name])
