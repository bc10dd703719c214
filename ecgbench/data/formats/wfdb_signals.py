"""WFDB records, decoded by the wfdb package and checked for what it lets pass."""

import math
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

import numpy as np

from ecgbench.data.formats.annotations import annotated
from ecgbench.data.formats.lead_names import choose_voltage, millivolts_per
from ecgbench.data.formats.wfdb_header import Channel, Header, read_header
from ecgbench.data.limits import (
    MAX_SIGNAL_BYTES,
    check_duration,
    check_file_size,
    check_length,
    damaged,
    unreadable,
)
from ecgbench.data.record import Lead, ReadOptions
from ecgbench.data.samples import CHUNK_SAMPLES, gather, invalid
from ecgbench.errors import NoSignalError
from ecgbench.utils.arrays import Array

# Format: bytes a sample (0 when compressed), and the value that marks an invalid sample.
_FORMATS = {
    "8": (1, None), "16": (2, -(2**15)), "24": (3, -(2**23)), "32": (4, -(2**31)),
    "61": (2, -(2**15)), "80": (1, -(2**7)), "160": (2, -(2**15)), "212": (3 / 2, -(2**11)),
    "310": (4 / 3, -(2**9)), "311": (4 / 3, -(2**9)),
    "508": (0, -(2**7)), "516": (0, -(2**15)), "524": (0, -(2**23)),
}  # fmt: skip
_ROUNDING = 1e-4  # the share by which a header may round its frame rate


def sibling(path: Path, name: str) -> Path:
    """The file `name` beside `path`, in any letter case. A path in the name is tried last."""
    bare = PureWindowsPath(name).name  # which takes either kind of slash
    if (exact := path.parent / bare).is_file():
        return exact
    for other in path.parent.iterdir():
        if other.name.lower() == bare.lower() and other.is_file():
            return other
    if (given := path.parent / name.replace("\\", "/")).is_file():
        return given
    raise NoSignalError(f"{path} refers to {name}, which is missing. Put it in the same folder.")


def files_of(header: Header) -> list[Path]:
    """Every file that holds the record's signals, checked for size before any is read."""
    if not channels_of(header):
        raise NoSignalError(f"{header.path} describes no signal.")
    if header.segments:
        parts = filter(None, _segments(header))
        return [header.path, *(file for part in parts for file in _files_of_part(part))]
    return _files_of_part(header)


def _files_of_part(header: Header) -> list[Path]:
    files = [header.path]
    for name in dict.fromkeys(c.file for c in header.channels if not c.is_null):
        files.append(sibling(header.path, name))
        _frames(header, name)
    return files


def channels_of(header: Header) -> tuple[Channel, ...]:
    """The record's signals. With segments, those of the first, which gives the layout."""
    if not header.segments:
        return tuple(channel for channel in header.channels if not channel.is_null)
    return next((part.channels for part in _segments(header) if part and part.channels), ())


def read_wfdb(
    header: Header, annotations: Path | None, options: ReadOptions, lead_number: int
) -> Lead:
    """Read one lead in mV."""
    channels = channels_of(header)
    index = choose_voltage(header.path, [(c.name, c.units) for c in channels], options, lead_number)
    lead = channels[index]
    rate = header.rate * lead.frame
    if lead.frame > 1 and abs(rate - round(rate)) < _ROUNDING * rate:
        rate = float(round(rate))  # as from 0.0333333 frames a second
    check_length(header.path, header.length * lead.frame, rate)
    if header.segments:
        namesakes = sum(channel.name == lead.name for channel in channels[:index])
        signal = gather(_read_segments(header, lead, namesakes, options))
    else:
        place = [i for i, channel in enumerate(header.channels) if not channel.is_null][index]
        signal = gather(_read_channel(header, place, options))
    return annotated(Lead(lead.name, signal, rate), header.path, annotations, rate / lead.frame)


def _read_segments(
    header: Header, lead: Channel, namesakes: int, options: ReadOptions
) -> Iterator[Array]:
    """Yield the lead in chunks, through all segments. It is invalid in those that lack it.

    Several signals may have the lead's name. It is the one with `namesakes` of them before it.
    """
    for segment, (_, frames) in zip(_segments(header), header.segments, strict=True):
        if frames == 0:  # such a segment only gives the layout
            continue
        expected = frames * lead.frame
        index = _find_channel(segment, lead.name, namesakes) if segment else None
        if segment is None or index is None:
            yield from invalid(expected)
            continue
        samples_read = 0
        for chunk in _read_channel(segment, index, options):
            samples_read += len(chunk)
            yield chunk
        if samples_read != expected:
            raise damaged(header.path, "a segment's length differs from its own header's")


def _find_channel(segment: Header, name: str, namesakes: int) -> int | None:
    """Return the index of a lead in a segment, or None if it has no samples there."""
    indices = [i for i, channel in enumerate(segment.channels) if channel.name == name]
    if len(indices) <= namesakes or segment.channels[indices[namesakes]].is_null:
        return None
    return indices[namesakes]


def _segments(header: Header) -> list[Header | None]:
    parts = [
        None if name == "~" else read_header(sibling(header.path, f"{name}.hea"))
        for name, _ in header.segments
    ]
    if any(part and part.segments for part in parts):
        raise unreadable(header.path, "one of its segments has segments itself")
    return parts


def _frames(header: Header, name: str) -> int:
    """The frames to read from the signal file `name`, which must hold them all."""
    channels = [c for c in header.channels if c.file == name]
    if len({c.format for c in channels}) > 1 or channels[0].format not in _FORMATS:
        raise unreadable(header.path, f"the format of {name} is not one of {', '.join(_FORMATS)}")
    path = sibling(header.path, name)
    size = check_file_size(path, MAX_SIGNAL_BYTES) - channels[0].offset
    frame_bytes = _FORMATS[channels[0].format][0] * sum(c.frame for c in channels)
    frames = header.length or (int(size / frame_bytes + 1e-6) if frame_bytes else 0)
    most = max(channel.frame for channel in channels)
    check_duration(header.path, frames * most, header.rate * most)
    needed = math.ceil(frames * frame_bytes - 1e-6)
    if frames <= 0 or size < needed:
        raise damaged(path, f"it has {size:,} bytes, and {header.path.name} needs {needed:,}")
    return frames


def _read_channel(header: Header, index: int, options: ReadOptions) -> Iterator[Array]:
    """The signal in mV, a chunk at a time. Its checksum is tested after the last."""
    lead = header.channels[index]
    scale = millivolts_per(lead.units, options)
    if not scale:
        raise unreadable(header.path, f"{lead.name} is in {lead.units}, and elsewhere in volts")
    path, frames = sibling(header.path, lead.file), _frames(header, lead.file)
    channels = [c for c in header.channels if c.file == lead.file]
    column = sum(c.file == lead.file for c in header.channels[:index])
    sums = np.zeros(len(channels), np.int64)
    early = skew = min(lead.skew, frames) * lead.frame
    for chunk in _decode(path, channels, frames):
        sums += [values.sum(dtype=np.int64) for values in chunk]
        digital = chunk[column][early:]
        early = max(early - len(chunk[column]), 0)
        signal = digital - float(lead.baseline)
        signal /= lead.gain / scale
        if (marker := _FORMATS[lead.format][1]) is not None:
            signal[digital == marker] = np.nan
        yield signal
    yield from invalid(skew)
    for channel, total in zip(channels, sums, strict=True):
        # Writers that compute no checksum put 0.
        if header.length and channel.checksum and (int(total) - channel.checksum) % 65536:
            raise damaged(path, f"{channel.name} fails the checksum in {header.path.name}")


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
        swapped = channels[0].format == "61"  # wfdb fails on it; it is format 16, high byte first
        form = "16" if swapped else channels[0].format
        lines = [f"record {len(channels)} 360 {frames}"] + [
            f"record.dat {form}x{c.frame}+{c.offset} 200 16 0 {c.first} 0 0 s{i}"
            for i, c in enumerate(channels)
        ]
        link.with_suffix(".hea").write_text("\n".join(lines) + "\n", "ascii")
        # Format 8 stores differences, so it cannot be entered midway.
        # Otherwise chunks begin where the packed formats' groups of two or three samples do.
        step = 6 * max(2 * CHUNK_SAMPLES // sum(c.frame for c in channels) // 6, 1)
        step = frames if channels[0].format == "8" else step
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
            yield [values.astype(np.int16).byteswap() for values in chunk] if swapped else chunk
