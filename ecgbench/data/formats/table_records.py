"""Records whose signal is a table."""

from dataclasses import replace
from pathlib import Path

from ecgbench.data.formats.annotation_tables import read_annotation_table
from ecgbench.data.formats.annotations import annotated, rate_warning, with_table
from ecgbench.data.formats.lead_names import is_ecg_name
from ecgbench.data.formats.signal_tables import read_signal
from ecgbench.data.limits import check_length
from ecgbench.data.record import Lead, ReadOptions
from ecgbench.data.record_files import TEXT
from ecgbench.errors import EcgbenchError
from ecgbench.utils.notes import Note, warning


def read_text_record(
    signal: Path,
    annotations: Path | None,
    options: ReadOptions,
    known_rate: float | None,
    lead_number: int,
) -> Lead:
    """Read one lead in mV. `known_rate` is MIT-BIH's, for a record that has one of its names."""
    text, table = read_signal(signal, options, lead_number), None
    if annotations and annotations.suffix.lower() in TEXT:
        table = read_annotation_table(annotations)
    if annotations and text.has_unnumbered_gaps and not (table and table.seconds is not None):
        raise EcgbenchError(
            f"{signal} has lost rows, and the sample numbers of {annotations.name} may count them "
            "or not. Give the annotations by time, or number the rows in a column 'sample'."
        )
    shown = options.rate or text.rate or (table.rate if table else None)
    rate = shown or known_rate
    if rate is None:
        raise EcgbenchError(
            f"{signal} does not show its sampling rate, by a time column in seconds or with "
            "its unit. State it, as in records.rate=360."
        )
    check_length(signal, len(text.signal), rate)
    notes = [*text.notes, *rate_warning(rate, text.rate, "signal")]
    if not shown:
        notes.append(
            Note(f"the rate is taken as {rate:g} Hz, as in MIT-BIH (records.rate overrides)")
        )
    if text.mitdb_gain and not (known_rate and is_ecg_name(text.lead)):
        notes.append(
            warning(
                "whole numbers are taken as MIT-BIH's ADC units, 200 a mV about 1024 "
                "(records.gain and records.zero override)"
            )
        )
    lead = Lead(text.lead, text.signal, rate, notes=tuple(notes))
    if annotations and table:
        start = text.first / rate if text.start is None else text.start
        return with_table(lead, signal, annotations, table, text.first, start)
    lead = annotated(lead, signal, annotations, rate)
    found = replace(lead.annotations, samples=lead.annotations.samples - text.first)
    return replace(lead, annotations=found)
