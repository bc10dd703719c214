"""Write a result as files, and read it back. Later releases must keep reading this format."""

import csv
import io
import json
import zipfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ecgbench.beats.labels import NO_BEAT
from ecgbench.evaluation.ec57 import Ec57
from ecgbench.evaluation.result import RecordInfo, Result
from ecgbench.evaluation.trainings import Scope, Trainings
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import WARNING_PREFIX
from ecgbench.utils.text import escape_formula

# Format 3 has no rotations. Format 2 also lacks each record's dataset, and format 1 also lacks
# beats.parquet and EC57's counts.
FORMAT_VERSION = 4


def write_result(result: Result, folder: Path) -> None:
    """Write every artifact that follows from the result."""
    first = result.counts[0].sum(axis=0)
    confusion = {"labels": result.labels, "matrix": result.confusion.tolist()}
    if "detection/se" in result.measures:
        confusion |= {"missed": first[:-1, -1].tolist(), "extra": first[-1, :-1].tolist()}
    details = {
        "labels": result.labels,
        "repeats": len(result.counts),
        "records": [asdict(record) for record in result.records],
        "measures": {k: None if np.isnan(v) else v for k, v in result.measures.items()},
        "choices": result.choices,
        "notes": result.notes,
        "synthetic": result.synthetic,
        "shares_patients": result.shares_patients,
        "assisted": result.assisted,
        "pretrained_on": result.pretrained_on,
    }
    if result.ec57:
        details["ec57"] = {key: counts.tolist() for key, counts in vars(result.ec57).items()}
    if result.rotation:
        details["rotation"] = {
            "groups": result.rotation.names,
            "tested": result.rotation.tested.tolist(),
        }
    for name, content in (
        ("confusion", confusion | {"marks": result.caveats}),
        ("result", details),
    ):
        (folder / f"{name}.json").write_text(json.dumps(content, default=repr), "utf-8")
    _write_counts(folder / "counts.csv", "repeat", result.counts, result)
    if result.rotation:
        _write_counts(folder / "rotation.csv", "fold", result.rotation.counts, result)
    if result.beats is not None:
        # Dictionaries suit the names, and statistics would only slow every job down.
        names = [key for key in result.beats if key != "sample" and not key.startswith("p_")]
        options = {"index": False, "use_dictionary": names, "write_statistics": False}
        result.beats.to_parquet(folder / "beats.parquet", **options)
    if result.predictions:
        samples, classes = zip(*(result.predictions[r.name] for r in result.records), strict=True)
        arrays = {
            "sizes": np.array([len(part) for part in samples]),
            "steps": np.diff(np.concatenate(samples), prepend=0).astype(np.int32),
            "classes": np.concatenate(classes).astype(np.int8),
        }
        # An .npz, at a quicker compression level than NumPy's own.
        path = folder / "predictions.npz"
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, array in arrays.items():
                np.save(buffer := io.BytesIO(), array)
                archive.writestr(f"{name}.npy", buffer.getvalue())


def read_result(folder: Path, with_beats: bool = False) -> Result:
    """Read what `write_result` wrote. The table of beats is large, so it is optional."""
    details = json.loads((folder / "result.json").read_text("utf-8"))
    records = tuple(RecordInfo(**record) for record in details["records"])
    names, labels = [record.name for record in records], details["labels"]
    counts = _read_counts(folder / "counts.csv", details["repeats"], names, labels)
    rotation = None
    if "rotation" in details:
        groups, tested = details["rotation"]["groups"], np.array(details["rotation"]["tested"])
        by_fold = _read_counts(folder / "rotation.csv", len(groups), names, labels)
        rotation = Trainings(Scope.PATIENTS, tuple(groups), by_fold, tested)
    predictions = {}
    if (folder / "predictions.npz").exists():
        with np.load(folder / "predictions.npz") as arrays:
            cuts = arrays["sizes"].cumsum()[:-1]
            samples = np.split(arrays["steps"].cumsum(dtype=np.int64), cuts)
            classes = np.split(arrays["classes"].astype(np.int64), cuts)
        predictions = dict(zip(names, zip(samples, classes, strict=True), strict=True))
    ec57 = {key: np.array(values) for key, values in details.get("ec57", {}).items()}
    beats = None
    if with_beats and (folder / "beats.parquet").exists():
        import pandas as pd

        beats = pd.read_parquet(folder / "beats.parquet")
        # Under pandas 2, release 0.2 stored a missing value as the text "None".
        for column in ("symbol", "rhythm", "truth"):
            beats[column] = beats[column].mask(beats[column] == "None")
    return Result(
        tuple(details["labels"]),
        records,
        counts if rotation else counts.astype(np.int64),  # only a rotation's are means
        predictions,
        {key: np.nan if value is None else value for key, value in details["measures"].items()},
        tuple(details["choices"]),
        tuple(details["notes"]),
        details["synthetic"],
        details["shares_patients"],
        beats,
        Ec57(**ec57) if ec57 else None,
        # The file has no field for this: a note is stored as text, and its prefix marks a warning.
        warnings=tuple(note for note in details["notes"] if note.startswith(WARNING_PREFIX)),
        assisted=details.get("assisted", False),
        rotation=rotation,
        pretrained_on=tuple(details.get("pretrained_on", ())),
    )


def _write_counts(path: Path, first_column: str, counts: Array, result: Result) -> None:
    """Write a row for each cell of counts (repeats or folds, records, ...) that is not 0."""
    labels = [*result.labels, NO_BEAT]
    names = [escape_formula(record.name) for record in result.records]
    cells = zip(np.argwhere(counts).tolist(), counts[counts != 0].tolist(), strict=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([first_column, "record", "truth", "predicted", "count"])
        for (number, record, truth, predicted), count in cells:
            writer.writerow([number, names[record], labels[truth], labels[predicted], count])


def _read_counts(path: Path, size: int, names: Sequence[str], labels: Sequence[str]) -> Array:
    """Read what `_write_counts` wrote, as floats with the shape (size, records, ...)."""
    place = {name: i for i, name in enumerate(names)}  # as format 1 writes them
    place |= {escape_formula(name): i for i, name in enumerate(names)}
    code = {label: i for i, label in enumerate([*labels, NO_BEAT])}
    counts = np.zeros((size, len(names), len(code), len(code)))
    with path.open(encoding="utf-8", newline="") as file:
        for number, record, truth, predicted, count in list(csv.reader(file))[1:]:
            counts[int(number), place[record], code[truth], code[predicted]] = float(count)
    return counts
