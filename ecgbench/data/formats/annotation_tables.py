"""Annotations as text: a table with named columns, or what WFDB's `rdann` prints."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ecgbench.data.formats.table_clocks import seconds_in
from ecgbench.data.formats.table_format import snap_rate
from ecgbench.data.formats.tables import (
    LABEL_COLUMNS,
    SAMPLE_NAMES,
    SYMBOL_NAMES,
    TIME_NAMES,
    NoHeaderError,
    TextTable,
    read_table,
    sample_number,
)
from ecgbench.data.formats.wfdb_annotations import SYMBOLS
from ecgbench.data.limits import MAX_SAMPLES
from ecgbench.data.record import BY_MODEL, Annotations
from ecgbench.errors import EcgbenchError
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note

# A text copy of MIT-BIH has these two. Elsewhere, `index` would only number the rows.
_INDEX, _SYMBOL_BESIDE_INDEX = "index", "annotationsymbol"
_SYMBOL_NAMES = (*SYMBOL_NAMES, _SYMBOL_BESIDE_INDEX)
_REQUIRED = {"sample or time": (*SAMPLE_NAMES, *TIME_NAMES), "symbol": _SYMBOL_NAMES}
_TIME = re.compile(r"(?:(?:(\d{1,4}):)?(\d{1,5}):)?(\d{1,7})(?:[.,](\d{1,20}))?", re.ASCII)


@dataclass(frozen=True)
class AnnotationTable:
    """What a table says, before the rate of its signal is known.

    Attributes
    ----------
    annotations : at the table's sample numbers, or if it has none, in the order of `seconds`.
    seconds : their times, where those alone place them.
    rate : that at which its times and sample numbers agree, if they pin one down.
    """

    annotations: Annotations
    seconds: Array | None
    rate: float | None
    notes: tuple[Note, ...]

    def at(self, rate: float, first: int, start: float) -> Annotations:
        """For a signal whose first sample has the number `first` and the time `start`."""
        if self.seconds is None:
            return replace(self.annotations, samples=self.annotations.samples - first)
        samples = np.rint((self.seconds - start) * rate).clip(-MAX_SAMPLES, MAX_SAMPLES)
        return replace(self.annotations, samples=samples.astype(np.int64))


def read_annotation_table(path: Path) -> AnnotationTable:
    """Read the table."""
    try:
        table = read_table(path, _REQUIRED)
        sample, time = table.place(SAMPLE_NAMES), table.place(TIME_NAMES)
    except NoHeaderError as error:
        try:
            table = read_table(path, {"sample": [_INDEX], "symbol": [_SYMBOL_BESIDE_INDEX]})
        except NoHeaderError:
            raise error from None
        sample, time = table.place([_INDEX]), None
    where, what = (time or 0) if sample is None else sample, table.place(_SYMBOL_NAMES) or 0
    table, notes = table.without(
        lambda row: not re.search(r"\d", row[where]) and not _is_symbol(row[what])
    )
    symbols, texts = _symbols(table, what), table.optional(["aux", "auxnote"])
    sources = table.optional(["source"])
    if table.names[: len(LABEL_COLUMNS)] == LABEL_COLUMNS or BY_MODEL in sources:
        texts = [source or BY_MODEL for source in sources]
    channels = np.unique(table.optional(["chan", "channel"]), return_inverse=True)[1].tolist()
    lines, seconds, rate = [line for line, _ in table.rows], None, None
    if sample is None:
        seconds = seconds_in(path, pd.Series(table.column(where), lines), table.names[where])
        samples, seconds = seconds.argsort(kind="stable").argsort(), np.sort(seconds)
    else:
        pairs = zip(lines, table.column(sample), strict=True)
        samples = np.array([_signed(path, line, cell) for line, cell in pairs], np.int64)
        times = table.optional(TIME_NAMES)
        rate = _rate(np.sort(samples), [times[i] for i in np.argsort(samples, kind="stable")])
    found = Annotations.of(samples, symbols, channels, texts)
    return AnnotationTable(found, seconds, rate, tuple(notes))


def _signed(path: Path, line: int, cell: str) -> int:
    """Some databases annotate a beat that began before the signal."""
    return -int(cell[1:]) if re.fullmatch(r"-[0-9]{1,4}", cell) else sample_number(path, line, cell)


def _is_symbol(cell: str) -> bool:
    return len(cell) == 1 and cell in SYMBOLS


def _symbols(table: TextTable, place: int) -> list[str]:
    symbols = table.column(place)
    for (line, _), symbol in zip(table.rows, symbols, strict=True):
        if not _is_symbol(symbol):
            raise EcgbenchError(
                f"{table.path}, line {line}: '{symbol}' is not a WFDB annotation symbol. Use one "
                f"of these, in this letter case: {' '.join(SYMBOLS.replace(' ', ''))}"
            )
    if "n" in symbols and not any(symbol.isupper() for symbol in symbols):
        raise EcgbenchError(
            f"{table.path} has only lower-case symbols, and case matters: 'N' is a normal beat, "
            "'n' a supraventricular escape. Restore the symbols' original case."
        )
    return symbols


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
