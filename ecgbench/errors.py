"""The one error that users see without a traceback, and words for messages."""

import difflib
import logging
import re
from collections.abc import Iterable

WARNING = "Warning: "  # begins a note that casts doubt on a result
INSTALL_TORCH = "Networks need PyTorch. In the clone, run: pip install '.[torch]'"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\udc80-\udcff]")


class EcgbenchError(Exception):
    """Bad input. The message names the file or key, and the cure."""


class NoSecondLeadError(EcgbenchError):
    """A second lead was asked of a record that has only one."""


class NoSignalError(EcgbenchError):
    """A record's header describes no signal, or its file is missing."""


def unknown(what: str, value: object, valid: Iterable[object]) -> EcgbenchError:
    """The error for a mistyped `value`, with the nearest and all `valid` ones."""
    names = [str(name) for name in valid]
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(str(value).casefold(), folded, n=1)
    hint = f" Did you mean '{folded[near[0]]}'?" if near else ""
    return EcgbenchError(f"Unknown {what} '{value}'.{hint} Valid: {', '.join(names)}.")


def some(names: Iterable[str], most: int = 8) -> str:
    """A list of names short enough for a message."""
    listed = list(names)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def printable(text: str, keep: str = "") -> str:
    """The text with control characters, which a terminal would obey, spelt as in `%1B`."""
    return _CONTROL.sub(
        lambda found: found[0] if found[0] in keep else f"%{ord(found[0]):02X}", text
    )


def log_warnings(notes: Iterable[str]) -> None:
    """Log the notes that cast doubt on a result."""
    for note in notes:
        if note.startswith(WARNING):
            logging.getLogger("ecgbench").warning(printable(note))


def inert(text: str) -> str:
    """The text with a `'` before it, if a spreadsheet would run it as a formula."""
    runs = re.match(r"\s*[=+\-@]|[\t\r]", text) and not re.fullmatch(r"-[\d.]+", text)
    return f"'{text}" if runs else text


def counted(number: int, noun: str) -> str:
    """'1 run', or '2 runs'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
