"""Write a result as files, and read it back. Later releases must keep reading this format."""

import csv
import io
import json
import zipfile
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ecgbench.beats.labels import NO_BEAT
from ecgbench.evaluation.ec57 import Ec57
from ecgbench.evaluation.result import RecordInfo, Result
from ecgbench.utils.notes import WARNING_PREFIX
from ecgbench.utils.text import escape_formula

# Format 2 lacks each record's dataset, and format 1 also lacks beats.parquet and EC57's counts.
FORMAT_VERSION = 3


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
    }
    if result.ec57:
        details["ec57"] = {key: counts.tolist() for key, counts in vars(result.ec57).items()}
    for name, content in (
        ("confusion", confusion | {"marks": result.caveats}),
        ("result", details),
    ):
        (folder / f"{name}.json").write_text(json.dumps(content, default=repr), "utf-8")
    labels = [*result.labels, NO_BEAT]
    cells = np.column_stack([np.argwhere(result.counts), result.counts[result.counts != 0]])
    with (folder / "counts.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["repeat", "record", "truth", "predicted", "count"])
        writer.writerows(
            (
                repeat,
                escape_formula(result.records[record].name),
                labels[truth],
                labels[called],
                count,
            )
            for repeat, record, truth, called, count in cells.tolist()
        )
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
    place = {record.name: i for i, record in enumerate(records)}
    written = place | {
        escape_formula(name): i for name, i in place.items()
    }  # format 1 has them as they are
    code = {label: i for i, label in enumerate([*details["labels"], NO_BEAT])}
    counts = np.zeros((details["repeats"], len(records), len(code), len(code)), np.int64)
    with (folder / "counts.csv").open(encoding="utf-8", newline="") as file:
        for repeat, record, truth, called, count in list(csv.reader(file))[1:]:
            counts[int(repeat), written[record], code[truth], code[called]] = int(count)
    predictions = {}
    if (folder / "predictions.npz").exists():
        with np.load(folder / "predictions.npz") as arrays:
            cuts = arrays["sizes"].cumsum()[:-1]
            samples = np.split(arrays["steps"].cumsum(dtype=np.int64), cuts)
            classes = np.split(arrays["classes"].astype(np.int64), cuts)
        predictions = dict(zip(place, zip(samples, classes, strict=True), strict=True))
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
        counts,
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
    )
