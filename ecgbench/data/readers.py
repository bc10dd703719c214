"""Choose the reader for a record's file format.

To add a format, write a reader in `formats/` that returns a `Lead`, and enter it in `_FORMATS`.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ecgbench.data import catalogue
from ecgbench.data.formats.edf import lacks_units, read_edf
from ecgbench.data.formats.ishne import is_ishne, read_ishne
from ecgbench.data.formats.lead_names import MILLIVOLTS
from ecgbench.data.formats.wfdb_header import read_header
from ecgbench.data.formats.wfdb_signals import channels_of, files_of, read_wfdb
from ecgbench.data.limits import MAX_SIGNAL_BYTES, check_file_size
from ecgbench.data.record import ReadOptions, Record
from ecgbench.data.record_files import TEXT, RecordFiles


def record_from_files(files: RecordFiles, options: ReadOptions, mitdb_names: bool) -> Record:
    """Return a record that can read these files. At most a header is read now.

    `mitdb_names` says that the folder's records are named as in MIT-BIH, so a text file may be
    assumed to have its sampling rate. The record's patient is "" unless its header names one.
    """
    record = _FORMATS[files.signal.suffix.lower()](files, options, mitdb_names)
    used = {"lead", "second_lead", *record.used_options}
    if files.annotations and files.annotations.name.lower().endswith(options.annotator.lower()):
        used.add("annotator")
    return replace(
        record,
        annotators=files.annotators,
        used_options=frozenset(used),
        second_lead_is_chosen=options.second_lead is not None,
    )


def is_signal_file(path: Path) -> bool:
    """Tell whether a file is named as one of the formats that are read."""
    suffix = path.suffix.lower()
    return is_ishne(path) if suffix == ".ecg" else suffix in SIGNAL_SUFFIXES


def _wfdb_record(files: RecordFiles, options: ReadOptions, mitdb_names: bool) -> Record:
    header = read_header(files.signal)
    has_units = all(channel.units.lower() in MILLIVOLTS for channel in channels_of(header))
    return Record(
        files.name,
        header.patient or "",
        functools.partial(read_wfdb, header, files.annotations, options),
        files=tuple(files_of(header)),
        used_options=frozenset([] if has_units else ["units"]),
    )


def _edf_record(files: RecordFiles, options: ReadOptions, mitdb_names: bool) -> Record:
    check_file_size(files.signal, MAX_SIGNAL_BYTES)
    return Record(
        files.name,
        "",
        functools.partial(read_edf, files.signal, files.annotations, options),
        files=(files.signal,),
        used_options=frozenset(["units"] if lacks_units(files.signal) else []),
    )


def _ishne_record(files: RecordFiles, options: ReadOptions, mitdb_names: bool) -> Record:
    read = functools.partial(read_ishne, files.signal, files.annotations, options)
    return Record(files.name, "", read, files=(files.signal,))


def _table_record(files: RecordFiles, options: ReadOptions, mitdb_names: bool) -> Record:
    from ecgbench.data.formats.table_records import read_text_record  # pandas is slow to import

    check_file_size(files.signal, MAX_SIGNAL_BYTES)
    known_rate = catalogue.MITDB_RATE if mitdb_names else None
    return Record(
        files.name,
        "",
        functools.partial(read_text_record, files.signal, files.annotations, options, known_rate),
        files=(files.signal,),
        used_options=frozenset(["rate", "units", "gain", "zero"]),
    )


# By the suffix of the signal file. Where a record has files of several formats, the first is read.
_FORMATS: dict[str, Callable[[RecordFiles, ReadOptions, bool], Record]] = {
    ".hea": _wfdb_record,
    ".edf": _edf_record,
    **dict.fromkeys(TEXT, _table_record),
    ".bdf": _edf_record,
    **dict.fromkeys([".ecg", ".ishne"], _ishne_record),
    **dict.fromkeys([".mat", ".npy", ".npz", ".parquet"], _table_record),
}
SIGNAL_SUFFIXES = tuple(_FORMATS)
