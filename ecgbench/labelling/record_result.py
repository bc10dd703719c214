"""Label one recording, and keep the result in a work folder until all recordings are done."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from ecgbench.beats.labels import symbol_of
from ecgbench.beats.loading import open_record, signal_notes
from ecgbench.data.formats.predictions import IN_TRAINING, table_text
from ecgbench.data.formats.wfdb_annotations import write_annotations
from ecgbench.data.record import ReadOptions, Record
from ecgbench.errors import EcgbenchError
from ecgbench.labelling.model import Model
from ecgbench.labelling.record_page import record_section
from ecgbench.labelling.summary import Overview, summarise
from ecgbench.parallel.backend import Failure
from ecgbench.utils.files import write_atomically
from ecgbench.utils.notes import Note


@dataclass(frozen=True)
class RecordResult:
    """The files of one labelled recording in the work folder.

    `stem` is their path without a suffix. Its name is a hash of all that the labels depend on, so
    a later try can take them over.
    """

    stem: Path

    @property
    def table(self) -> Path:
        """Its rows of `predictions.csv`, below their header."""
        return self.stem.with_suffix(".csv")

    @property
    def annotations(self) -> Path:
        """Its WFDB annotation file."""
        return self.stem.with_suffix(".wfdb")

    @property
    def section(self) -> Path:
        """Its part of the page, as HTML."""
        return self.stem.with_suffix(".html")

    def finish(self, overview: Overview) -> None:
        """Write the overview, which shows that the other files are whole."""
        write_atomically(self.stem.with_suffix(".json"), json.dumps(asdict(overview)).encode())

    def overview(self) -> Overview | None:
        """Return the overview, or None if the recording has not been finished."""
        try:
            fields = json.loads(self.stem.with_suffix(".json").read_bytes())
            found = Overview(**fields | {"notes": [Note(**note) for note in fields["notes"]]})
        except (OSError, ValueError, TypeError, KeyError):
            return None
        is_whole = all(file.is_file() for file in (self.table, self.annotations, self.section))
        return found if is_whole else None


def label_recording(
    model: Model, record: Record, options: ReadOptions, result: RecordResult
) -> Overview | Failure:
    """Label a recording and write its files. Return its overview, or the reason why it failed.

    A failure to write is raised, as it would meet every other recording too.
    """
    try:
        with open_record(record) as opened:
            labelled = model.label_record(opened)
            # A method that reads any lead needs no note that the lead is not MLII or II.
            takes_any = model.extractor.reads_either_lead
            notes = list(opened.notes) if takes_any else signal_notes(opened, options)
            is_namesake = any(record.name in part["records"] for part in model.about["training"])
            if is_namesake and not labelled.in_training:
                notes.append(Note("the model was trained on a record of this name"))
            summary = summarise(labelled, model.labels, notes)
    except EcgbenchError as error:
        return Failure(str(error))
    except Exception as error:  # such as a lack of memory
        return Failure(f"{error!r}. Check the file, or split the record.")
    table = labelled.table.drop(columns=IN_TRAINING, errors="ignore")
    symbols = table["label"].map({label: symbol_of(label) for label in summary.labels})
    write_annotations(result.annotations, labelled.samples, symbols.to_numpy("U1"), summary.rate)
    write_atomically(result.table, table_text(record.name, table).encode(errors="replace"))
    write_atomically(result.section, record_section(summary).encode(errors="replace"))
    overview = summary.overview()
    result.finish(overview)
    return overview
