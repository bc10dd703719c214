"""WFDB records, decoded by the wfdb package and checked for what it lets pass."""

import math
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecgbench.arrays import Array
from ecgbench.data.record import (
    MAX_SIGNAL_BYTES,
    MILLIVOLTS,
    ReadOptions,
    Record,
    check_file_size,
    check_length,
    choose_lead,
    damaged,
)
from ecgbench.data.wfdb_annotations import read_annotations
from ecgbench.data.wfdb_header import Channel, Header, read_header
from ecgbench.errors import EcgbenchError

# Format: bytes a sample (0 when compressed), and the value that marks an invalid sample.
_FORMATS = {
    "8": (1, None), "16": (2, -(2**15)), "24": (3, -(2**23)), "32": (4, -(2**31)),
    "61": (2, -(2**15)), "80": (1, -(2**7)), "160": (2, -(2**15)), "212": (3 / 2, -(2**11)),
    "310": (4 / 3, -(2**9)), "311": (4 / 3, -(2**9)),
    "508": (0, -(2**7)), "516": (0, -(2**15)), "524": (0, -(2**23)),
}  # fmt: skip
_CHUNK_FRAMES = 1_200_000


def sibling(path: Path, name: str) -> Path:
    """The file `name` beside `path`, in any letter case."""
    exact = path.parent / name
    if exact.is_file():
        return exact
    for other in path.parent.iterdir():
        if other.name.lower() == name.lower():
            return other
    raise EcgbenchError(f"{path} refers to {name}, which is missing. Put it in the same folder.")


def files_of(header: Header) -> list[Path]:
    """Every file that holds the record's signals, checked for size before any is read."""
    files = [header.path]
    if header.segments:
        return files + [file for part in _segments(header) if part for file in files_of(part)]
    for name in dict.fromkeys(c.file for c in header.channels if c.file != "~"):
        files.append(sibling(header.path, name))
        _frames(header, name)
    return files


def read_wfdb(header: Header, annotations: Path | None, options: ReadOptions, rank: int) -> Record:
    """Read one lead in mV."""
    parts = _segments(header) if header.segments else [header]
    layout = next((part for part in parts if part), header)
    leads = [c for c in layout.channels if _scale(c, options)]
    if not leads:
        units = ", ".join(f"{c.name} in {c.units}" for c in layout.channels)
        raise EcgbenchError(
            f"{header.path} has no lead in volts ({units}). State the unit, as in records.units=mV."
        )
    lead = leads[choose_lead(header.path, [c.name for c in leads], options.lead, rank)]
    if header.segments:
        pieces = [np.empty(0)]
        for part, (_, frames) in zip(parts, header.segments, strict=True):
            same = [c for c in part.channels if c.name == lead.name] if part and frames else []
            gap = np.full(frames * lead.frame, np.nan)
            pieces.append(_read_channel(part, same[0], options) if part and same else gap)
            if len(pieces[-1]) != len(gap):
                raise damaged(header.path, "a segment's length differs from its own header's")
        signal = np.concatenate(pieces)
    else:
        signal = _read_channel(header, lead, options)
    rate = header.rate * lead.frame
    samples, symbols = np.empty(0, np.int64), np.empty(0, "U1")
    if annotations:
        samples, symbols = read_annotations(annotations, header.rate, rate)
    return Record(signal, rate, lead.name, samples, symbols)


def _segments(header: Header) -> list[Header | None]:
    parts = [
        None if name == "~" else read_header(sibling(header.path, f"{name}.hea"))
        for name, _ in header.segments
    ]
    if any(part and part.segments for part in parts):
        raise damaged(header.path, "one of its segments has segments itself")
    return parts


def _scale(channel: Channel, options: ReadOptions) -> float:
    """Millivolts a unit, or 0 for a signal that is not a voltage."""
    stated = MILLIVOLTS.get((options.units or "").lower(), 0.0)
    return MILLIVOLTS.get(channel.units.lower(), stated)


def _frames(header: Header, name: str) -> int:
    """The frames to read from the signal file `name`, which must hold them all."""
    channels = [c for c in header.channels if c.file == name]
    if len({c.format for c in channels}) > 1 or channels[0].format not in _FORMATS:
        raise damaged(header.path, f"the format of {name} is not one of {', '.join(_FORMATS)}")
    path = sibling(header.path, name)
    size = check_file_size(path, MAX_SIGNAL_BYTES) - channels[0].offset
    frame_bytes = _FORMATS[channels[0].format][0] * sum(c.frame for c in channels)
    frames = header.length or (int(size / frame_bytes + 1e-6) if frame_bytes else 0)
    check_length(header.path, frames * channels[0].frame, header.rate * channels[0].frame)
    needed = math.ceil(frames * frame_bytes - 1e-6)
    if frames <= 0 or size < needed:
        raise damaged(path, f"it has {size:,} bytes, and {header.path.name} needs {needed:,}")
    return frames


def _read_channel(header: Header, lead: Channel, options: ReadOptions) -> Array:
    path = sibling(header.path, lead.file)
    channels = [c for c in header.channels if c.file == lead.file]
    sums = np.zeros(len(channels), np.int64)
    pieces = []
    for chunk in _decode(path, channels, _frames(header, lead.file)):
        sums += [values.sum(dtype=np.int64) for values in chunk]
        pieces.append(chunk[channels.index(lead)].astype(np.int32))
    for channel, total in zip(channels, sums, strict=True):
        # Writers that compute no checksum put 0.
        if header.length and channel.checksum and (int(total) - channel.checksum) % 65536:
            raise damaged(path, f"{channel.name} fails the checksum in {header.path.name}")
    digital = np.concatenate(pieces)
    signal = digital - float(lead.baseline)
    signal /= lead.gain / _scale(lead, options)
    if (invalid := _FORMATS[lead.format][1]) is not None:
        signal[digital == invalid] = np.nan
    if skew := min(lead.skew * lead.frame, len(signal)):
        signal = np.r_[signal[skew:], np.full(skew, np.nan)]
    return signal


def _decode(path: Path, channels: list[Channel], frames: int) -> Iterator[list[Array]]:
    """The samples of each channel of one file, in chunks that bound the memory used.

    wfdb is given a link to the file and a minimal header, so that names, letter case and
    encodings that it does not handle never reach it.
    """
    import wfdb

    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "record.dat")
        try:
            link.symlink_to(path.resolve())
        except OSError:
            shutil.copyfile(path, link)
        lines = [f"record {len(channels)} 360 {frames}"] + [
            f"record.dat {c.format}x{c.frame}+{c.offset} 200 16 0 {c.first} 0 0 s{i}"
            for i, c in enumerate(channels)
        ]
        link.with_suffix(".hea").write_text("\n".join(lines) + "\n")
        # Format 8 stores differences, so it cannot be entered midway.
        step = frames if channels[0].format == "8" else _CHUNK_FRAMES
        for start in range(0, frames, step):
            stop = min(start + step, frames)
            try:
                chunk = wfdb.rdrecord(
                    str(link.with_suffix("")), start, stop, physical=False, smooth_frames=False
                ).e_d_signal
            except Exception as error:  # wfdb and its decoders raise many kinds
                raise damaged(path, f"it cannot be decoded ({error})") from None
            if len(chunk[0]) != (stop - start) * channels[0].frame:
                raise damaged(path, "it is cut short")
            yield chunk
