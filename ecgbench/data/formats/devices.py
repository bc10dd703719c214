"""The text files of devices and programs whose layout is known.

Each function takes a file's first lines, and returns their `Format`, or None if they are not its
device's. To add a device, write such a function and enter it in `LAYOUTS`.
"""

import json
import re
from collections.abc import Callable
from pathlib import Path

from ecgbench.data.formats.lead_names import MILLIVOLTS
from ecgbench.data.formats.table_format import Format, stated_rate
from ecgbench.data.formats.tables import SPACES, split_line
from ecgbench.data.limits import unreadable
from ecgbench.errors import EcgbenchError

_TITLE_LINES = 20
# The apps of watches write their title lines in the wearer's language.
_TITLE_VALUE = re.compile(r'[^,;\t]+[,;\t] ?"?(.+?)"?[,;\t]*')
_NUMBER_AND_WORD = re.compile(r"(\d+(?:[.,]\d+)?)\s*[^\d\s.,:/-]\D*")
_SLOWEST_WATCH_HERTZ = 100
# The time that Arduino's serial monitor puts before each line.
_MONITOR_ROW = re.compile(r"\d\d:\d\d:\d\d[.,]\d{3} -> .*")
_OPENBCI_CHANNELS = re.compile(r"%Number of channels = (\d{1,2})\s*")
_WATCH_ROW = re.compile(r'"?[-−]?\d+(?:[.,]\d+)?"?([,;\t]*)')
# The mV that the converter's range stands for, from the data sheets of PLUX's ECG sensors.
_BITALINO_SPAN, _PLUX_SPAN = 3300 / 1100, 3000 / 1019


def _watch(path: Path, lines: list[str]) -> Format | None:
    """Title lines of a key and a value, of which the last is the unit, and then one column.

    In any language, the rate is the last value before the unit that is a number and a word.
    """
    rate = None
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        title = _TITLE_VALUE.fullmatch(line)
        value = title[1].lower() if title else ""
        stated = _NUMBER_AND_WORD.fullmatch(value)
        if stated and float(stated[1].replace(",", ".")) >= _SLOWEST_WATCH_HERTZ:
            rate = float(stated[1].replace(",", "."))
        if rate is None or value not in MILLIVOLTS:
            continue
        rows = [n for n in range(number, len(lines)) if lines[n].strip(",;\t ")]
        # A spreadsheet that has saved the file again adds an empty second column.
        first = _WATCH_ROW.fullmatch(lines[rows[0]]) if rows else None
        if first:
            delimiter = first[1][:1] or ";"
            comma = delimiter != "," and any("," in lines[n] for n in rows[:_TITLE_LINES])
            names = ["Lead I", *[""] * len(first[1])]
            return Format(names, delimiter, rows[0], comma, {0: value}, rate)
    return None


def _arduino_monitor(path: Path, lines: list[str]) -> Format | None:
    """Lines such as `10:15:00.032 -> 2210`. The times are the computer's, and come in bursts."""
    if not all(_MONITOR_ROW.fullmatch(line) for line in lines[:3]):
        return None
    return Format(["time", "arrow", "signal"], SPACES, ignored=frozenset([1]))


def _biosppy(path: Path, lines: list[str]) -> Format | None:
    """Comments such as `# Labels:= ECG`, and then a column for each label."""
    comments = _leading(lines, "#")
    fields = {k.strip("# "): v.strip() for k, _, v in (line.partition(":=") for line in comments)}
    if "Sampling Rate (Hz)" not in fields or len(comments) == len(lines):
        return None
    width = len(lines[len(comments)].split())
    names = fields.get("Labels", "").split("\t")
    if len(names) != width or not all(names):
        names = [f"signal {column}" for column in range(width)]
    units = dict.fromkeys(range(width), fields["Units"].lower()) if "Units" in fields else {}
    return Format(names, SPACES, len(comments), units=units, rate=stated_rate(comments))


def _opensignals(path: Path, lines: list[str]) -> Format | None:
    """The second line describes the columns of each BITalino or biosignalsplux device in JSON."""
    if not lines[0].startswith("# OpenSignals"):
        return None
    names: list[str] = []
    sensors, calibrations = {}, {}
    try:
        devices = sorted(json.loads(lines[1][1:]).values(), key=lambda d: d.get("position", 0))
        for device in devices:
            columns, bits = list(map(str, device["column"])), device["resolution"]
            span = _BITALINO_SPAN if "bitalino" in device["device"].lower() else _PLUX_SPAN
            # The resolutions are of all columns, or of the channels alone, which come last.
            channels = zip(device["label"], device["sensor"], strict=True)
            for place, (label, sensor) in enumerate(channels, -len(device["label"])):
                own = columns.index(label) if label in columns else len(columns) + place
                column = len(names) + own
                sensors[column] = sensor.upper()
                if "ECG" in sensors[column]:
                    levels = 2.0 ** bits[place]
                    raw = levels / span, levels / 2
                    calibrations[column] = (1.0, 0.0) if device.get("convertedValues") else raw
            names += columns
        rate = float(devices[0]["sampling rate"])
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        raise unreadable(path, "line 2 is not the description that OpenSignals writes") from None
    leads = list(calibrations) or [column for column, sensor in sensors.items() if sensor == "RAW"]
    if not leads:
        raise EcgbenchError(f"{path} is from OpenSignals, and has no ECG sensor. Choose another.")
    ignored = frozenset(range(len(names))) - set(leads)
    skip = len(_leading(lines, "#"))
    return Format(names, "\t", skip, rate=rate, calibrations=calibrations, ignored=ignored)


def _openbci(path: Path, lines: list[str]) -> Format | None:
    """Its index starts again every few hundred rows, and its times are the computer's."""
    comments = _leading(lines, "%")
    if not lines[0].startswith("%OpenBCI") or len(comments) == len(lines):
        return None
    names, skip = split_line(lines[len(comments)], ","), len(comments) + 1
    if names[0].isdecimal():  # the older layout has no row of names
        stated = next(filter(None, map(_OPENBCI_CHANNELS.fullmatch, comments)), None)
        channels = range(1, 1 + int(stated[1]) if stated else max(len(names) - 3, 2))
        names = [f"EXG Channel {i - 1}" if i in channels else "" for i in range(len(names))]
        skip -= 1
    units = {column: "uv" for column, name in enumerate(names) if name.startswith("EXG")}
    ignored, rate = frozenset(range(len(names)) - units.keys()), stated_rate(comments)
    return Format(names, ",", skip, False, units, rate, {}, ignored) if units else None


def _polar(path: Path, lines: list[str]) -> Format | None:
    """Polar Sensor Logger. The phone's time is uneven, so the sensor's own is used."""
    if not lines[0].startswith("Phone timestamp;sensor timestamp"):
        return None
    comma = any("," in line for line in lines[1:])
    return Format(split_line(lines[0], ";"), ";", 1, comma, ignored=frozenset([0]))


def _withings(path: Path, lines: list[str]) -> None:
    """Its export has a row for each recording, which a record cannot stand for."""
    if {"frequency", "wearposition", "signal"} <= set(split_line(lines[0], ",")):
        raise EcgbenchError(
            f"{path} is a Withings export, with a whole recording in each cell of 'signal'. Save "
            "one such cell as a column, and add records.units=uV and its frequency as records.rate."
        )


def _leading(lines: list[str], mark: str) -> list[str]:
    """Return the comments at the top."""
    count = next((n for n, line in enumerate(lines) if not line.startswith(mark)), len(lines))
    return lines[:count]


LAYOUTS: tuple[Callable[[Path, list[str]], Format | None], ...] = (
    _watch, _arduino_monitor, _biosppy, _opensignals, _openbci, _polar, _withings,
)  # fmt: skip
