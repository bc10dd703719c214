"""Records in text form: a signal table beside an annotation table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgbench.arrays import Array
from ecgbench.data.formats.limits import check_length
from ecgbench.data.formats.tables import read_columns, sample_number
from ecgbench.data.formats.text_axes import snap_rate
from ecgbench.data.formats.text_signals import read_signal
from ecgbench.data.formats.wfdb_annotations import SYMBOLS
from ecgbench.data.record import Annotations, Lead, ReadOptions
from ecgbench.errors import WARNING, EcgbenchError

SAMPLE_NAMES = ("sample", "samples", "sampleno", "samplenumber", "sampleindex", "position")
SYMBOL_NAMES = ("symbol", "type", "label", "annotation", "class")
_COLUMNS = {
    "sample": SAMPLE_NAMES,
    "symbol": SYMBOL_NAMES,
    "time": ("time", "times", "seconds"),
    "channel": ("chan", "channel"),
    "text": ("aux", "auxnote"),
}
_TIME = re.compile(r"(?:(?:(\d{1,4}):)?(\d{1,5}):)?(\d{1,7})(?:[.,](\d{1,20}))?", re.ASCII)
_SAME_RATE = 0.005  # the share by which two readings of one rate may differ


def read_text_record(
    signal_path: Path,
    annotations: Path | None,
    options: ReadOptions,
    known_rate: float | None,
    rank: int,
) -> Lead:
    """Read one lead in mV. `known_rate` is MIT-BIH's, for a record that has one of its names."""
    text = read_signal(signal_path, options, rank)
    found, timed_rate = _read_annotations(annotations) if annotations else (Annotations.of(), None)
    rate = options.rate or text.rate or timed_rate or known_rate
    if rate is None:
        raise EcgbenchError(
            f"{signal_path} does not show its sampling rate, by a time column in seconds or with "
            "its unit. State it, as in records.rate=360."
        )
    check_length(signal_path, len(text.signal), rate)
    notes = [
        f"{WARNING}read at {rate:g} Hz, but the times of the {what} show {shown:g} Hz"
        for what, shown in (("signal", text.rate), ("annotations", timed_rate))
        if shown and abs(shown / rate - 1) > _SAME_RATE
    ]
    if not (options.rate or text.rate or timed_rate):
        notes.append(f"the rate is taken as {rate:g} Hz, as in MIT-BIH (records.rate overrides)")
    if text.mitdb_gain and not known_rate:
        notes.append(
            "whole numbers are taken as MIT-BIH's ADC units, 200 a mV about 1024 "
            "(records.gain and records.zero override)"
        )
    found = replace(found, samples=found.samples - text.first)
    late = int((found.samples >= len(text.signal)).sum())
    if annotations and late > max(10, len(found.samples) / 100):
        raise EcgbenchError(
            f"{signal_path} looks cut short: {late} annotations of {annotations.name} lie past "
            "its end. Restore the file, or remove those annotations."
        )
    return Lead(text.lead, text.signal, rate, found, (*text.notes, *notes))


def _read_annotations(path: Path) -> tuple[Annotations, float | None]:
    rows = read_columns(path, _COLUMNS, optional=["time", "channel", "text"])
    samples = np.array([sample_number(path, n, row["sample"]) for n, row in rows], dtype=np.int64)
    symbols = [row["symbol"] for _, row in rows]
    for (line, _), symbol in zip(rows, symbols, strict=True):
        if len(symbol) != 1 or symbol not in SYMBOLS:
            raise EcgbenchError(
                f"{path}, line {line}: '{symbol}' is not a WFDB annotation symbol. Use one of "
                f"these, in this letter case: {' '.join(SYMBOLS.replace(' ', ''))}"
            )
    if "n" in symbols and not any(symbol.isupper() for symbol in symbols):
        raise EcgbenchError(
            f"{path} has only lower-case symbols, and case matters: 'N' is a normal beat, 'n' a "
            "supraventricular escape. Restore the symbols' original case."
        )
    order = np.argsort(samples, kind="stable")
    times = [rows[i][1].get("time", "") for i in order]
    channels = np.unique([row.get("channel", "") for _, row in rows], return_inverse=True)[1]
    texts = [row.get("text", "") for _, row in rows]
    return Annotations.of(samples, symbols, channels.tolist(), texts), _rate(samples[order], times)


def _rate(samples: Array, times: list[str]) -> float | None:
    """The rate at which all times and sample numbers agree, if they pin one down."""
    parts = [match for time in times if (match := _TIME.fullmatch(time))]
    if len(parts) < max(len(times), 1):
        return None
    seconds = np.array(
        [3600 * int(p[1] or 0) + 60 * int(p[2] or 0) + float(f"{p[3]}.{p[4] or 0}") for p in parts]
    )
    slack = max(10.0 ** -max(len(p[4] or "") for p in parts), 1e-3)
    if seconds[-1] < 1000 * slack or samples[-1] < seconds[-1]:
        return None
    rate = snap_rate(samples[-1] / seconds[-1], slack / seconds[-1])
    return rate if np.abs(samples / rate - seconds).max() <= 2 * slack + 1 / rate else None
