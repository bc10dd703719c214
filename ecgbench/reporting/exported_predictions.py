"""The files of `export`: a run's predictions as a table, and as WFDB annotations."""

from pathlib import Path

import numpy as np
import pandas as pd

from ecgbench.beats.labels import symbol_of
from ecgbench.config.settings import defaults, keys_with
from ecgbench.data.formats.predictions import append_table, write_files
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.schema import Role, as_typed


def export_predictions(run: Run, result: Result, out: Path) -> tuple[Path, Path]:
    """Write the first training's labels, and return the table and the folder of annotations."""
    if result.assisted:
        raise EcgbenchError(
            f"Run {run.id[:8]} is assisted, and its labels would pass for automatic ones. Its "
            "artifact beats.parquet has them, with the beats that were revealed."
        )
    if not result.predictions:
        raise EcgbenchError(
            f"Run {run.id[:8]} shares patients, so it tested some beats twice and others never. "
            "Export a run with an inter-patient protocol."
        )
    table, folder = out / "predictions.csv", out / "wfdb"
    if table.exists() or folder.exists():
        raise EcgbenchError(f"{out} holds an export already. Choose another with --out.")
    folder.mkdir(parents=True)

    labels = np.array([*result.labels, "Q"])  # Q is another tool's label outside the class set
    symbols = np.array([symbol_of(label) for label in labels])
    annotations = {}
    for record, (samples, classes) in result.predictions.items():
        append_table(table, record, pd.DataFrame({"sample": samples, "label": labels[classes]}))
        annotations[record] = samples, symbols[classes]
    write_files(folder, annotations, {record.name: record.rate for record in result.records})
    return table, folder


def overrides_for_scoring(run: Run) -> list[str]:
    """Return the overrides with which `score` scores the same beats as this run did."""
    scoring_keys = keys_with(Role.DATA, Role.SCORING)
    overrides = []
    for key, value in sorted(run.params.items()):
        is_for_scoring = key.split(".")[0] in scoring_keys and not key.startswith("protocol.")
        if key == "protocol" and value == "rotation":  # the export has the labels of one training
            continue
        is_default = key in defaults() and value == as_typed(defaults()[key])
        if is_for_scoring and not is_default and value != "external":
            overrides.append(f"{key}={value}")
    return overrides
