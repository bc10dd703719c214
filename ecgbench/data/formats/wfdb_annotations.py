"""WFDB annotation files. Parsed here because `wfdb.rdann` accepts one that is cut short."""

import functools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgbench.data.limits import MAX_TABLE_BYTES, check_file_size, damaged
from ecgbench.data.record import BY_MODEL, Annotations
from ecgbench.data.record_files import TEXT
from ecgbench.utils.arrays import Array
from ecgbench.utils.files import write_atomically

# A symbol's place is its code in the format; a space is a code with no symbol.
SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_NOTE, _LAST_CODE, _SKIP, _SUBTYPE, _CHANNEL, _TEXT = 22, 49, 59, 61, 62, 63
_RESOLUTION = re.compile(r"## time resolution: ([1-9][0-9]{0,8}\.?[0-9]*)")
_DEFINITION = re.compile(r"([0-9]{1,2}) (\S) ")  # a code, and the symbol that the file gives it
_OTHER_FILES = (".hea", ".dat", ".mat", ".edf", ".npy", ".npz", ".zip", ".xlsx", ".parquet", *TEXT)


@dataclass(slots=True)
class _Entry:
    """An annotation as the file has it. Its time is in the file's own ticks."""

    time: int
    code: int
    channel: int
    text: str = ""
    subtype: int = 0


def read_annotations(path: Path, frame_rate: float, rate: float) -> Annotations:
    """The annotations at `rate`. The file counts at `frame_rate` unless it has its own."""
    symbols, ticks_per_second = dict(enumerate(SYMBOLS)), frame_rate
    entries = []
    for entry in _read_entries(path):
        # Some notes at time 0 are about the file, and are no annotations of the signal.
        note = entry.text if entry.time == 0 and entry.code == _NOTE else ""
        if not note:
            entries.append(entry)
        elif resolution := _RESOLUTION.fullmatch(note):
            ticks_per_second = float(resolution[1])
        elif definition := _DEFINITION.match(note):
            symbols[int(definition[1])] = definition[2]
        elif not note.startswith("## "):
            entries.append(entry)
    times = np.array([entry.time for entry in entries])
    return Annotations.of(
        np.rint(times * (rate / ticks_per_second)).astype(np.int64),
        [symbols.get(entry.code, " ") for entry in entries],
        [entry.channel for entry in entries],
        [entry.text for entry in entries],
        [entry.subtype for entry in entries],
    )


def _read_entries(path: Path) -> list[_Entry]:
    """Decode the file's 16-bit words, up to the zero word that closes it.

    A word has a code in its upper six bits, and a value in the other ten. A low code is an
    annotation, whose value is the time since the last. A high code adds to the last annotation.
    """
    if check_file_size(path, MAX_TABLE_BYTES) % 2:
        raise damaged(path, "it has an odd number of bytes")
    raw = path.read_bytes()
    words = memoryview(np.frombuffer(raw, "<u2").astype(np.uint16).tobytes()).cast("H")
    entries: list[_Entry] = []
    time = channel = at = 0
    while at < len(words) and words[at]:
        code, value = divmod(words[at], 1024)
        at += 1
        if code == 0:  # it only lets time pass
            time += value
        elif code <= _LAST_CODE:
            time += value
            entries.append(_Entry(time, code, channel))
        elif code < _SKIP:
            raise damaged(path, f"byte {2 * at - 2} holds the unknown code {code}")
        elif code == _SKIP:  # the next two words are a signed step in time, the high one first
            high, low = raw[2 * at : 2 * at + 2], raw[2 * at + 2 : 2 * at + 4]
            time += int.from_bytes(low + high, "little", signed=True)
            at += 2
        elif code == _TEXT:  # the value is the number of bytes that follow
            if entries:
                entries[-1].text = raw[2 * at : 2 * at + value].decode("latin-1").rstrip("\0")
            at += (value + 1) // 2
        elif code == _CHANNEL and entries:  # it holds for the annotations that follow, too
            entries[-1].channel = channel = value
        elif code == _SUBTYPE and entries:
            entries[-1].subtype = value
    if at >= len(words):
        raise damaged(path, "it is cut short, with no closing zero word")
    if any(words[at:]):
        raise damaged(path, f"data follows the closing zero word at byte {2 * at}")
    return entries


def looks_like_annotations(path: Path) -> bool:
    """Whether a file ends as one of annotations does, and is not named as something else."""
    if path.suffix.lower() in _OTHER_FILES or not path.suffix:
        return False
    try:
        with path.open("rb") as file:
            file.seek(-2, os.SEEK_END)
            return file.read() == b"\0\0"
    except OSError:
        return False


def write_annotations(
    path: Path, samples: Array, symbols: Array, rate: float, texts: Sequence[str] = ()
) -> None:
    """Write a WFDB annotation file that states its rate. It may be empty.

    Each annotation gets its text in `texts`, which by default says that a model made it.
    The bytes are those of `wfdb.wrann`, which takes twenty times as long.
    """
    words = []
    if len(samples):
        resolution = f"## time resolution: {int(rate) if rate == int(rate) else rate}"
        words += [_NOTE << 10, *_text_words(resolution)]
        words += [_SKIP << 10, 0xFFFF, 0xFFFF, 1]  # one step back and forth ends the header
    steps, texts = np.diff(samples, prepend=0).tolist(), texts or [BY_MODEL] * len(samples)
    for step, symbol, text in zip(steps, symbols.tolist(), texts, strict=True):
        if not 0 <= step < 1024:
            words += [_SKIP << 10, step >> 16 & 0xFFFF, step & 0xFFFF]
            step = 0
        words += [SYMBOLS.index(symbol) << 10 | step, *_text_words(text)]
    write_atomically(path, np.array([*words, 0], "<u2").tobytes())


@functools.cache
def _text_words(text: str) -> list[int]:
    padded = text.encode() + b"\0" * (len(text) % 2)
    return [_TEXT << 10 | len(text), *np.frombuffer(padded, "<u2").tolist()]
