"""WFDB annotation files. Parsed here because `wfdb.rdann` accepts one that is cut short."""

import functools
import os
import re
from collections.abc import Sequence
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
_OTHER_FILES = (".hea", ".dat", ".mat", ".edf", ".npy", ".npz", ".zip", ".xlsx", ".parquet", *TEXT)


def read_annotations(path: Path, frame_rate: float, rate: float) -> Annotations:
    """The annotations at `rate`. The file counts at `frame_rate` unless it has its own."""
    if check_file_size(path, MAX_TABLE_BYTES) % 2:
        raise damaged(path, "it has an odd number of bytes")
    raw = path.read_bytes()
    words = memoryview(np.frombuffer(raw, "<u2").astype(np.uint16).tobytes()).cast("H")
    symbols = dict(enumerate(SYMBOLS))
    times: list[int] = []
    codes: list[int] = []
    channels: list[int] = []
    texts: list[str] = []
    subtypes: list[int] = []
    time = channel = at = 0
    while at < len(words) and words[at]:
        code, value = divmod(words[at], 1024)
        at += 1
        if code == _SKIP:
            high, low = [*words[at : at + 2], 0, 0][:2]
            time += ((high << 16 | low) ^ 2**31) - 2**31
            at += 2
        elif code == _CHANNEL and times:  # it holds for the annotations that follow, too
            channels[-1] = channel = value
        elif code == _SUBTYPE and times:
            subtypes[-1] = value
        elif code == _TEXT:
            text = raw[2 * at : 2 * at + value].decode("latin-1").rstrip("\0")
            at += (value + 1) // 2
            if texts:
                texts[-1] = text
            if (times[-1:], codes[-1:]) != ([0], [_NOTE]):
                continue
            if stated := re.fullmatch(r"## time resolution: ([1-9][0-9]{0,8}\.?[0-9]*)", text):
                frame_rate = float(stated[1])
            elif defined := re.match(r"([0-9]{1,2}) (\S) ", text):
                symbols[int(defined[1])] = defined[2]
            elif not text.startswith("## "):
                continue
            # It is about the file, not the signal.
            del times[-1], codes[-1], channels[-1], texts[-1], subtypes[-1]
        elif code <= _LAST_CODE:
            time += value
            if code:
                times.append(time)
                codes.append(code)
                channels.append(channel)
                texts.append("")
                subtypes.append(0)
        elif code < _SKIP:
            raise damaged(path, f"byte {2 * at - 2} holds the unknown code {code}")
    if at >= len(words):
        raise damaged(path, "it is cut short, with no closing zero word")
    if any(words[at:]):
        raise damaged(path, f"data follows the closing zero word at byte {2 * at}")
    samples = np.rint(np.array(times) * (rate / frame_rate)).astype(np.int64)
    named = [symbols.get(code, " ") for code in codes]
    return Annotations.of(samples, named, channels, texts, subtypes)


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
