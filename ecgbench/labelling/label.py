"""Label a set of recordings, and write the labels into an output folder."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from ecgbench.beats.labels import symbol_of
from ecgbench.beats.loading import open_record
from ecgbench.data.formats.predictions import EXTENSION, append_table, write_files
from ecgbench.data.record import ReadOptions, Record
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.notes import signal_notes
from ecgbench.labelling.summary import Summary, summarise
from ecgbench.methods.model import Model
from ecgbench.utils.notes import Note

# What the output folder holds.
TABLE_FILE, WFDB_FOLDER, PAGE_FILE = "predictions.csv", "wfdb", "index.html"


def label_records(
    model: Model,
    records: Sequence[Record],
    options: ReadOptions,
    folder: Path,
    force: bool,
    on_start: Callable[[Record], None],
) -> tuple[list[Summary], dict[str, str]]:
    """Label each record, and write its labels as a table and as WFDB annotations.

    A record that fails does not stop the others. Earlier labels in `folder` are refused, or with
    `force` replaced. `on_start` is called before each record.

    Returns
    -------
    The summary of each labelled record, and for each other record's name the reason.
    """
    earlier_files = _earlier_output(folder, force)
    summaries, failures = [], {}
    for record in records:
        on_start(record)
        try:
            table, summary = _label_record(model, record, options)
        except EcgbenchError as error:
            failures[record.name] = str(error)
        except Exception as error:  # such as a lack of memory
            failures[record.name] = f"{error!r}. Check the file, or split the record."
        else:
            while earlier_files:  # only now that there is something to replace them
                earlier_files.pop().unlink()
            _write_labels(folder, table, summary)
            summaries.append(summary)
    return summaries, failures


def _earlier_output(folder: Path, force: bool) -> list[Path]:
    """Return the files of an earlier run in the folder. Without `force`, they are an error."""
    files = [folder / name for name in (TABLE_FILE, PAGE_FILE) if (folder / name).exists()]
    files += (folder / WFDB_FOLDER).rglob(f"*.{EXTENSION}")
    if files and not force:
        raise EcgbenchError(
            f"{folder} holds {files[0].name} already. Choose another folder with --out, or "
            "replace it with --force."
        )
    folder.mkdir(parents=True, exist_ok=True)
    return files


def _label_record(
    model: Model, record: Record, options: ReadOptions
) -> tuple[pd.DataFrame, Summary]:
    with open_record(record) as opened:
        labelled = model.label_record(opened)
        notes = signal_notes(opened, options) + labelled.notes()
        if any(record.name in part["records"] for part in model.about["training"]):
            notes.append(Note("the model was trained on a record of this name"))
        return labelled.table, summarise(labelled, model.labels, notes)


def _write_labels(folder: Path, table: pd.DataFrame, summary: Summary) -> None:
    symbols = table["label"].map({label: symbol_of(label) for label in table["label"].unique()})
    beats = {summary.name: (table["sample"].to_numpy(), symbols.to_numpy("U1"))}
    write_files(folder / WFDB_FOLDER, beats, {summary.name: summary.rate})
    append_table(folder / TABLE_FILE, summary.name, table)
