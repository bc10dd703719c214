"""EDF, EDF+ and BDF signals, decoded by edfio and checked for what it lets pass."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgbench.data.formats.annotations import annotated
from ecgbench.data.formats.lead_names import MILLIVOLTS, choose_voltage, millivolts_per
from ecgbench.data.limits import (
    MAX_SIGNAL_BYTES,
    check_file_size,
    check_length,
    cut_off,
    damaged,
)
from ecgbench.data.record import Annotations, Lead, ReadOptions
from ecgbench.data.samples import CHUNK_SAMPLES, gather, with_gaps
from ecgbench.errors import EcgbenchError
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note
from ecgbench.utils.text import short_list

_RECORD_COUNT = slice(236, 244)  # in the header; -1 where the recorder did not fill it in
_SIGNAL_COUNT = slice(252, 256)
_LABEL_BYTES, _FIXED_BYTES, _BYTES_BEFORE_SIZES = 16, 256, 216
_BEATS, _REMARK = set("NLRBAaJSnejVErF/fQ"), '"'
_ONSET = re.compile(rb"[-+]\d{1,12}(?:\.\d*)?(?=\x14)")


def read_edf(path: Path, annotations: Path | None, options: ReadOptions, lead_number: int) -> Lead:
    """Read one lead in mV. The pauses of a discontinuous recording become invalid samples.

    `annotations` may be the file itself.
    """
    check_file_size(path, MAX_SIGNAL_BYTES)
    try:
        lead = _read(path, options, lead_number)
        if annotations == path:
            return _with_own_annotations(lead, path)
    except EcgbenchError:
        raise
    except Exception:  # edfio raises many kinds, whose texts may quote the patient's details
        raise EcgbenchError(
            f"{path} is damaged, or is not an EDF or BDF file. Restore it, or export it again."
        ) from None
    return annotated(lead, path, annotations, lead.rate)


def has_beats(path: Path) -> bool:
    """Whether the file is EDF+, with annotations that are WFDB's symbols of beats."""
    with contextlib.suppress(Exception):  # without annotations, it is left out with a note
        return any(found.text.strip() in _BEATS for found in _annotations(path))
    return False


def _with_own_annotations(lead: Lead, path: Path) -> Lead:
    """A text is a WFDB symbol, a rhythm such as (AFIB, or else a remark."""
    onsets, texts = zip(*((a.onset, a.text.strip()) for a in _annotations(path)), strict=True)
    symbols = [
        text if len(text) == 1 else "+" if text.startswith("(") else _REMARK for text in texts
    ]
    remarks = {text: None for text, symbol in zip(texts, symbols, strict=True) if symbol == _REMARK}
    note = Note(f"these annotations are not counted as beats: {short_list(remarks, 5)}")
    samples = np.rint(np.array(onsets) * lead.rate).astype(np.int64)
    return replace(
        lead,
        annotations=Annotations.of(samples, symbols, None, texts),
        notes=(*lead.notes, note) if remarks else lead.notes,
    )


def lacks_units(path: Path) -> bool:
    """Whether a signal of the file is in no unit of voltage."""
    with contextlib.suppress(Exception):  # reading it will say what is wrong
        signals = _DataRecords(path).decode(0, 1).signals
        return any(_text(s.physical_dimension).lower() not in MILLIVOLTS for s in signals)
    return True


def _annotations(path: Path) -> Any:
    import edfio

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a file cut short, which `_read` warns of
        return edfio.read_edf(path, header_encoding="latin-1").annotations


def _text(field: str) -> str:
    """Correct a header's text that was written in UTF-8, as the unit µV often is."""
    with contextlib.suppress(UnicodeError):
        return field.encode("latin-1").decode("utf-8")
    return field


class _DataRecords:
    """A file's data records. edfio is given a few at a time, as it would load all of a BDF file.

    Attributes
    ----------
    edges : the byte in a data record at which each signal begins, and the record's size.
    count : the whole data records that the file has.
    """

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            fixed = file.read(_FIXED_BYTES)
            signals = int(fixed[_SIGNAL_COUNT])
            self.header = fixed + file.read(_FIXED_BYTES * max(signals, 0))
        self.path, self.is_bdf = path, fixed.startswith(b"\xff")
        self.labels = np.frombuffer(self.header, f"S{_LABEL_BYTES}", signals, _FIXED_BYTES)
        sizes_at = _FIXED_BYTES + _BYTES_BEFORE_SIZES * signals
        sizes = np.frombuffer(self.header, "S8", signals, sizes_at).astype(int)
        self.edges = (3 if self.is_bdf else 2) * np.r_[0, sizes.cumsum()]
        self.count = (path.stat().st_size - len(self.header)) // int(self.edges[-1])

    def decode(self, first: int, last: int) -> Any:
        """Return edfio's object for the data records [first, last)."""
        import edfio

        with self.path.open("rb") as file:
            file.seek(len(self.header) + first * self.edges[-1])
            content = self.header + file.read((min(last, self.count) - first) * self.edges[-1])
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that the header states more records
            return read(io.BytesIO(content), header_encoding="latin-1")

    def onsets(self) -> Array:
        """Return when each data record begins, in seconds. edfio does not offer these."""
        clock = [label.strip()[1:] for label in self.labels].index(b"DF Annotations")
        start, stop = self.edges[clock : clock + 2]
        onsets = np.empty(self.count)
        with self.path.open("rb", buffering=0) as file:
            for record in range(self.count):
                file.seek(len(self.header) + record * self.edges[-1] + start)
                if not (onset := _ONSET.match(file.read(stop - start))):
                    raise damaged(self.path, f"data record {record + 1} does not state its time")
                onsets[record] = float(onset[0])
        return onsets


def _read(path: Path, options: ReadOptions, lead_number: int) -> Lead:
    records = _DataRecords(path)
    stated, found = int(records.header[_RECORD_COUNT]), records.count
    if 0 < stated < found or found < 1:
        raise damaged(path, f"it has {found:,} data records, and its header states {stated:,}")
    edf = records.decode(0, 1)
    signals = [(_text(signal.label), _text(signal.physical_dimension)) for signal in edf.signals]
    index = choose_voltage(path, signals, options, lead_number)
    lead, (name, unit) = edf.signals[index], signals[index]
    if lead.physical_min == lead.physical_max or lead.digital_min == lead.digital_max:
        raise damaged(path, f"the range of {name} is empty")
    rate, size = lead.sampling_frequency, lead.samples_per_data_record
    check_length(path, found * size, rate)
    pauses = np.zeros(found, np.int64)
    if edf.reserved[1:].startswith("DF+D"):
        pauses = _pauses(path, records.onsets() * rate, size)
        check_length(path, found * size + int(pauses.sum()), rate)
    per_chunk = max(2 * CHUNK_SAMPLES // int(records.edges[-1]), 1)

    def chunks() -> Iterator[Array]:
        for first in range(0, found, per_chunk):
            values = records.decode(first, first + per_chunk).signals[index].data
            missing = np.zeros(len(values), np.int64)
            missing[::size] = pauses[first : first + per_chunk]
            yield from with_gaps(values * millivolts_per(unit, options), missing)

    notes = (cut_off(found * size / rate),) if stated > found else ()
    return Lead(name, gather(chunks()), rate, notes=notes)


def _pauses(path: Path, onsets: Array, size: int) -> Array:
    """Return the whole samples that are missing before each data record of `size` samples.

    `onsets` are in samples. A recording may resume between two of them, so it is the delay since
    the start that is rounded, and not each onset.
    """
    delays = onsets - onsets[0] - size * np.arange(len(onsets))
    if (np.diff(delays) < -0.5).any():
        raise damaged(path, "its data records overlap in time")
    rounded = np.maximum.accumulate(np.rint(delays.round(3))).astype(np.int64)
    return np.diff(rounded, prepend=0)
