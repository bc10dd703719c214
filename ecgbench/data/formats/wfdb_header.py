"""A strict reading of WFDB headers. The wfdb package skips what it cannot parse."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ecgbench.data.formats.lead_names import FIRST_LEADS, plain_lead
from ecgbench.data.formats.tables import read_text
from ecgbench.data.limits import check_duration, unreadable

_MAX_BYTES = 2**20
_SIGNAL_FIELDS = 9  # in a whole signal line, of which the name is the last
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_INTEGER = r"[-+]?\d{1,18}"
_RECORD = re.compile(
    rf"\S+?(?:/(?P<segments>\d{{1,9}}))? (?P<signals>\d{{1,9}})"
    rf"(?: (?P<rate>{_NUMBER})(?:/\S+)?(?: (?P<length>\d{{1,30}})(?: .*)?)?)?",  # then a date
    re.ASCII,
)
_SEGMENT = re.compile(r"(\S+) ([0-9]{1,30})")
_SIGNAL = re.compile(
    r"(?P<file>\S+) (?P<format>\d+)(?:x(?P<frame>[1-9]\d{0,5}))?(?::(?P<skew>\d{1,9}))?"
    r"(?:\+(?P<offset>\d{1,15}))?"
    rf"(?: (?P<gain>{_NUMBER})(?:\((?P<baseline>{_INTEGER})\))?(?:/(?P<units>\S+))?"
    rf"(?: \d+(?: (?P<zero>{_INTEGER})(?: (?P<first>{_INTEGER})(?: (?P<checksum>{_INTEGER})"
    r"(?: \d+(?: (?P<name>.+))?)?)?)?)?)?)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Channel:
    """One signal line. `frame` is its samples per frame."""

    file: str
    format: str
    frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    units: str
    first: int
    checksum: int
    name: str

    @property
    def is_null(self) -> bool:
        """Whether it has no samples anywhere."""
        return self.file == "~" or self.format == "0"


@dataclass(frozen=True)
class Header:
    """A header. `length` is in frames, 0 when unstated. It has channels, segments or neither."""

    path: Path
    rate: float
    length: int
    channels: tuple[Channel, ...]
    segments: tuple[tuple[str, int], ...]
    patient: str | None


def read_header(path: Path) -> Header:
    """Parse a header, or refuse it by name."""
    text = read_text(path, _MAX_BYTES)
    lines = [" ".join(line.split()) for line in text.split("\n") if line.strip()]
    record_line, *below = [line for line in lines if not line.startswith("#")] or [""]
    record = _RECORD.fullmatch(record_line)
    if record is None:
        raise unreadable(path, "its first line is not 'name signals rate samples'")
    rate, length = float(record["rate"] or 250), int(record["length"] or 0)
    if rate <= 0:
        raise unreadable(path, f"its sampling rate is {rate:g} Hz")
    check_duration(path, length, rate)

    # A name such as mitdb/100 looks like a count of segments, but signal files follow it.
    has_signal_files = bool(below) and _names_a_file(below[0])
    if record["segments"] and not has_signal_files:
        segment_lines = _announced_lines(path, below, int(record["segments"]), _SEGMENT.fullmatch)
        segments = tuple(_segment(path, line) for line in segment_lines)
        total = sum(frames for _, frames in segments)
        check_duration(path, total, rate)
        if length not in (0, total):
            raise unreadable(path, f"its segments have {total} samples, not {length}")
        return Header(path, rate, total, (), segments, _patient(lines))

    signal_lines = _announced_lines(path, below, int(record["signals"]), _is_signal_line)
    channels = tuple(_channel(path, line, i) for i, line in enumerate(signal_lines))
    ends_in_a_signal_line = channels and lines[-1] == signal_lines[-1] and not text.endswith("\n")
    if ends_in_a_signal_line and _may_be_cut_short(signal_lines[-1], channels[-1]):
        raise unreadable(path, "it may stop mid-line (if that line is whole, add a line break)")
    return Header(path, rate, length, channels, (), _patient(lines))


def _announced_lines(
    path: Path, lines: list[str], count: int, is_of_that_kind: Callable[[str], object]
) -> list[str]:
    """Return the first `count` lines. Any after them must be remarks, and not more of that kind."""
    announced = lines[:count]
    surplus = [line for line in lines[count:] if is_of_that_kind(line)]
    if len(announced) < count or surplus:
        found = len(announced) + len(surplus)
        raise unreadable(path, f"it announces {count} lines and has {found}")
    return announced


def _names_a_file(line: str) -> bool:
    return "." in line.split()[0]


def _is_signal_line(line: str) -> bool:
    return _names_a_file(line) and _SIGNAL.fullmatch(line) is not None


def _may_be_cut_short(line: str, channel: Channel) -> bool:
    """Tell whether a signal line stops before its name, or within a usual lead's name."""
    name = plain_lead(channel.name)
    is_part_of_a_name = any(lead != name and lead.startswith(name) for lead in FIRST_LEADS)
    return len(line.split()) < _SIGNAL_FIELDS or is_part_of_a_name


def _patient(lines: list[str]) -> str | None:
    """Return the patient that a comment names, as INCART's headers do."""
    for line in lines:
        comment = re.fullmatch(r"# ?patient:? (\w*\d+)", line, re.IGNORECASE)
        if comment:
            return f"patient {comment[1]}"
    return None


def _segment(path: Path, line: str) -> tuple[str, int]:
    match = _SEGMENT.fullmatch(line)
    if match is None:
        raise unreadable(path, f"'{line[:60]}' is not a segment line")
    return match[1], int(match[2])


def _channel(path: Path, line: str, index: int) -> Channel:
    match = _SIGNAL.fullmatch(line)
    if match is None:
        raise unreadable(path, f"'{line[:60]}' is not a signal line")
    zero = int(match["zero"] or 0)
    return Channel(
        file=match["file"],
        format=match["format"],
        frame=int(match["frame"] or 1),
        skew=int(match["skew"] or 0),
        offset=int(match["offset"] or 0),
        gain=float(match["gain"] or 0) or 200.0,
        baseline=int(match["baseline"] or zero),
        units=match["units"] or "mV",
        first=int(match["first"] or zero),
        checksum=int(match["checksum"] or 0),
        name=match["name"] or f"signal {index}",
    )
