"""Give a lead in any format its annotations, in any format."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ecgbench.data.formats.wfdb_annotations import read_annotations
from ecgbench.data.record import Lead
from ecgbench.data.record_files import TEXT
from ecgbench.errors import EcgbenchError
from ecgbench.utils.notes import Note, warning

if TYPE_CHECKING:
    from ecgbench.data.formats.annotation_tables import AnnotationTable

_SAME_RATE = 0.005  # the share by which two readings of one rate may differ


def annotated(lead: Lead, signal: Path, path: Path | None, frame_rate: float) -> Lead:
    """The lead of the file `signal`, with the annotations at `path`. WFDB counts in frames."""
    if path is None:
        return lead
    if path.suffix.lower() not in TEXT:
        found = read_annotations(path, frame_rate, lead.rate)
        is_unmarked = path.suffix.lower() == ".pred" and not found.by_model.any()
        doubt = warning("the annotations are named as a model's labels, but count as the truth")
        notes = (*lead.notes, doubt) if is_unmarked else lead.notes
        return replace(lead, annotations=found, notes=notes)
    from ecgbench.data.formats.annotation_tables import read_annotation_table  # imports pandas

    table = read_annotation_table(path)
    if table.rate and is_same_rate(frame_rate, table.rate):
        samples = np.rint(table.annotations.samples * (lead.rate / frame_rate)).astype(np.int64)
        table = replace(table, annotations=replace(table.annotations, samples=samples), rate=None)
    return with_table(lead, signal, path, table)


def with_table(
    lead: Lead, signal: Path, path: Path, table: "AnnotationTable", first: int = 0, start: float = 0
) -> Lead:
    """The lead with a table's annotations. `first` and `start` are those of its first sample."""
    found = table.at(lead.rate, first, start)
    outside = found.samples >= len(lead.signal)
    if table.seconds is not None and (outside | (found.samples < 0)).sum() > len(outside) / 2:
        raise EcgbenchError(
            f"Most times of {path} lie outside {signal.name}. Give seconds from the signal's "
            "start, times on the clock of its own time column, or a column 'sample'."
        )
    if outside.sum() > max(10, len(outside) / 100):
        raise EcgbenchError(
            f"{signal} looks cut short: {outside.sum()} annotations of {path.name} lie past "
            "its end. Restore the file, or remove those annotations."
        )
    notes = *lead.notes, *table.notes, *rate_warning(lead.rate, table.rate, "annotations")
    return replace(lead, annotations=found, notes=notes)


def is_same_rate(rate: float, other: float) -> bool:
    """Tell whether two readings of a sampling rate agree."""
    return abs(other / rate - 1) <= _SAME_RATE


def rate_warning(rate: float, shown: float | None, what: str) -> list[Note]:
    """A warning if the times of a file show another rate."""
    if not shown or is_same_rate(rate, shown):
        return []
    return [warning(f"read at {rate:g} Hz, but the times of the {what} show {shown:g} Hz")]
