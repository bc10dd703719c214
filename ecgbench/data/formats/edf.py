"""EDF and EDF+ signals, decoded by edfio and checked for what it lets pass."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgbench.data.formats.annotations import annotated
from ecgbench.data.formats.leads import MILLIVOLTS, choose_voltage, millivolts_per
from ecgbench.data.formats.limits import MAX_SIGNAL_BYTES, check_file_size, check_length, damaged
from ecgbench.data.record import Annotations, Lead, ReadOptions
from ecgbench.data.samples import CHUNK_SAMPLES, gather, invalid
from ecgbench.errors import EcgbenchError
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note
from ecgbench.utils.text import short_list

_RECORD_COUNT = slice(236, 244)  # in the header; -1 where the recorder did not fill it in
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
    except Exception as error:  # edfio raises many kinds
        raise EcgbenchError(
            f"{path} is damaged, or is not an EDF file ({error}). Restore it, or export it again."
        ) from None
    return annotated(lead, path, annotations, lead.rate)


def has_beats(path: Path) -> bool:
    """Whether the file is EDF+, with annotations that are WFDB's symbols of beats."""
    with contextlib.suppress(Exception):  # without annotations, it is left out with a note
        return any(found.text.strip() in _BEATS for found in _open(path).annotations)
    return False


def _with_own_annotations(lead: Lead, path: Path) -> Lead:
    """A text is a WFDB symbol, a rhythm such as (AFIB, or else a remark."""
    onsets, texts = zip(*((a.onset, a.text.strip()) for a in _open(path).annotations), strict=True)
    symbols = [
        text if len(text) == 1 else "+" if text.startswith("(") else _REMARK for text in texts
    ]
    remarks = {text: None for text, symbol in zip(texts, symbols, strict=True) if symbol == _REMARK}
    note = Note(f"these annotations are not counted as beats: {short_list(remarks, 5)}")
    samples = np.rint(np.array(onsets) * lead.rate).astype(np.int64)
    return replace(
        lead,
        annotations=Annotations.of(samples, symbols, None, texts),
        notes=(note,) if remarks else (),
    )


def lacks_units(path: Path) -> bool:
    """Whether a signal of the file is in no unit of voltage."""
    with contextlib.suppress(Exception):  # reading it will say what is wrong
        return any(s.physical_dimension.lower() not in MILLIVOLTS for s in _open(path).signals)
    return True


def _open(path: Path) -> Any:
    import edfio

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a file cut short, which `_read` refuses
        return edfio.read_edf(path, header_encoding="latin-1")


def _read(path: Path, options: ReadOptions, lead_number: int) -> Lead:
    edf = _open(path)
    with path.open("rb") as file:
        header = file.read(edf.bytes_in_header_record)
    stated, found = int(header[_RECORD_COUNT]), edf.num_data_records
    if stated not in (-1, found) or not found:
        raise damaged(path, f"it has {found:,} data records, and its header states {stated:,}")
    signals = [(signal.label, signal.physical_dimension) for signal in edf.signals]
    index = choose_voltage(path, signals, options, lead_number)
    lead = edf.signals[index]
    if lead.physical_min == lead.physical_max or lead.digital_min == lead.digital_max:
        raise damaged(path, f"the range of {lead.label} is empty")
    rate, size = lead.sampling_frequency, lead.samples_per_data_record
    starts = np.arange(found) * size
    if edf.reserved.startswith("EDF+D"):
        onsets = _onsets(path, header, found)
        starts = np.rint((onsets - onsets[0]) * rate).astype(np.int64)
        if (np.diff(starts) < size).any():
            raise damaged(path, "its data records overlap in time")
    check_length(path, int(starts[-1]) + size, rate)
    per_chunk = max(CHUNK_SAMPLES // sum(s.samples_per_data_record for s in edf.signals), 1)
    scale = millivolts_per(lead.physical_dimension, options)

    def chunks() -> Iterator[Array]:
        pauses = np.diff(starts, prepend=-size) - size
        for first in range(0, found, per_chunk):
            last = min(first + per_chunk, found)
            # Opened anew, so that the pages that edfio maps do not add up in memory.
            signal = _open(path).signals[index]
            values = signal.get_data_slice(first * size / rate, last * size / rate) * scale
            resumed = np.flatnonzero(pauses[first:last])
            head, *rest = np.split(values, resumed * size)
            yield head
            for pause, piece in zip(pauses[first + resumed].tolist(), rest, strict=True):
                yield from invalid(pause)
                yield piece

    return Lead(lead.label, gather(chunks()), rate)


def _onsets(path: Path, header: bytes, records: int) -> Array:
    """When each data record begins, in seconds. edfio does not offer these."""
    count = len(header) // _FIXED_BYTES - 1
    labels = np.frombuffer(header, f"S{_LABEL_BYTES}", count, _FIXED_BYTES)
    sizes = np.frombuffer(header, "S8", count, _FIXED_BYTES + _BYTES_BEFORE_SIZES * count)
    edges = 2 * np.r_[0, sizes.astype(int).cumsum()]
    clock = [label.strip() for label in labels].index(b"EDF Annotations")
    onsets = np.empty(records)
    with path.open("rb", buffering=0) as file:
        for record in range(records):
            file.seek(len(header) + record * edges[-1] + edges[clock])
            if not (onset := _ONSET.match(file.read(edges[clock + 1] - edges[clock]))):
                raise damaged(path, f"data record {record + 1} does not state its time")
            onsets[record] = float(onset[0])
    return onsets
