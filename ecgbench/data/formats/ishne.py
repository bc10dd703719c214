"""Holter recordings in the ISHNE format (Badilini, Ann Noninvasive Electrocardiol 1998).

The header also has the patient's name and birth date, which are never read.
"""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecgbench.data.formats.annotations import annotated
from ecgbench.data.formats.lead_names import choose_lead
from ecgbench.data.limits import (
    MAX_SIGNAL_BYTES,
    check_file_size,
    check_length,
    cut_off,
    damaged,
)
from ecgbench.data.record import Lead, ReadOptions
from ecgbench.data.samples import CHUNK_SAMPLES, gather
from ecgbench.utils.arrays import Array

_SIGNATURE = b"ISHNE1.0"
_HEADER_BYTES, _MOST_LEADS = 522, 12
# Where the header has the number of samples, their start, the leads, and so on.
_SAMPLES, _START, _LEADS, _KINDS, _NANOVOLTS, _RATE = 14, 22, 156, 158, 206, 272
_LEAD_NAMES = dict(
    enumerate("VX VY VZ I II III aVR aVL aVF V1 V2 V3 V4 V5 V6".split(), 2)  # noqa: SIM905
)
_LEAD_FAULT = -32768


def is_ishne(path: Path) -> bool:
    """Tell whether a file begins as ISHNE does. WFDB annotations may have the same suffix."""
    try:
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return True  # reading it will say what is wrong


def read_ishne(
    path: Path, annotations: Path | None, options: ReadOptions, lead_number: int
) -> Lead:
    """Read one lead in mV."""
    size = check_file_size(path, MAX_SIGNAL_BYTES)
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES or not header.startswith(_SIGNATURE):
        raise damaged(path, "it has no whole ISHNE header")
    (stated,), (start,) = (struct.unpack_from("<i", header, at) for at in (_SAMPLES, _START))
    (count,), (rate,) = (struct.unpack_from("<h", header, at) for at in (_LEADS, _RATE))
    if not (0 < count <= _MOST_LEADS and _HEADER_BYTES <= start <= size - 2 * count):
        raise damaged(path, f"its header states {count} leads, whose samples begin at byte {start}")
    kinds, nanovolts = (struct.unpack_from(f"<{count}h", header, at) for at in (_KINDS, _NANOVOLTS))
    names = [_LEAD_NAMES.get(kind, f"ECG{number}") for number, kind in enumerate(kinds, 1)]
    index = choose_lead(path, names, options, lead_number)
    if nanovolts[index] <= 0:
        raise damaged(path, f"the resolution of {names[index]} is {nanovolts[index]} nV")
    length = (size - start) // (2 * count)
    check_length(path, length, rate)

    def chunks() -> Iterator[Array]:
        step = CHUNK_SAMPLES // count
        for first in range(0, length, step):
            wanted, offset = count * min(step, length - first), start + 2 * count * first
            digital = np.fromfile(path, "<i2", wanted, offset=offset)[index::count]
            yield np.where(digital == _LEAD_FAULT, np.nan, digital * (nanovolts[index] / 1e6))

    # Some writers count the samples of one lead, and others those of all.
    is_whole = stated <= length or stated == length * count
    notes = () if is_whole else (cut_off(length / rate),)
    lead = Lead(names[index], gather(chunks()), float(rate), notes=notes)
    return annotated(lead, path, annotations, rate)
