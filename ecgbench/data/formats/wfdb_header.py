"""A strict reading of WFDB headers. The wfdb package skips what it cannot parse."""

import re
from dataclasses import dataclass
from pathlib import Path

from ecgbench.data.formats.lead_names import FIRST_LEADS, plain_lead
from ecgbench.data.formats.tables import read_text
from ecgbench.data.limits import check_duration, unreadable

_MAX_BYTES = 2**20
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
    fields = [line for line in lines if not line.startswith("#")]
    record = _RECORD.fullmatch(fields[0]) if fields else None
    if record is None:
        raise unreadable(path, "its first line is not 'name signals rate samples'")
    rate, length = float(record["rate"] or 250), int(record["length"] or 0)
    if rate <= 0:
        raise unreadable(path, f"its sampling rate is {rate:g} Hz")
    check_duration(path, length, rate)
    comments = (re.fullmatch(r"# ?patient:? (\w*\d+)", line, re.IGNORECASE) for line in lines)
    patient = next((f"patient {match[1]}" for match in comments if match), None)
    # In a name such as mitdb/100, the number is no count of segments.
    segmented = record["segments"] and not (fields[1:] and "." in fields[1].split()[0])
    expected = int(record["segments"] if segmented else record["signals"])
    # Further lines are remarks, unless they too describe signals or segments.
    kind = _SEGMENT if segmented else _SIGNAL
    more = [line for line in fields[1 + expected :] if kind.fullmatch(line)]
    more = [line for line in more if segmented or "." in line.split()[0]]
    own = fields[1 : 1 + expected]
    if len(own) + len(more) != expected:
        raise unreadable(path, f"it announces {expected} lines and has {len(own) + len(more)}")
    if segmented:
        segments = tuple(_segment(path, line) for line in own)
        total = sum(frames for _, frames in segments)
        check_duration(path, total, rate)
        if length not in (0, total):
            raise unreadable(path, f"its segments have {total} samples, not {length}")
        return Header(path, rate, total, (), segments, patient)
    channels = tuple(_channel(path, line, i) for i, line in enumerate(own))
    if channels and not text.endswith("\n") and lines[-1] == own[-1]:
        name = plain_lead(channels[-1].name)
        name_cut = any(lead != name and lead.startswith(name) for lead in FIRST_LEADS)
        if len(own[-1].split()) < 9 or name_cut:
            raise unreadable(path, "it may stop mid-line (if that line is whole, add a line break)")
    return Header(path, rate, length, channels, (), patient)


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
