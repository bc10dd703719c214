"""Remarks for the user that do not stop the work."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass

from ecgbench.utils.text import printable

WARNING_PREFIX = "Warning: "


@dataclass(frozen=True)
class Note:
    """Something that was assumed or left out. A warning is a note that casts doubt on a result."""

    text: str
    is_warning: bool = False

    def __str__(self) -> str:
        return WARNING_PREFIX + self.text if self.is_warning else self.text


def warning(text: str) -> Note:
    """Return a note that casts doubt on a result."""
    return Note(text, is_warning=True)


def warnings_among(notes: Iterable[Note]) -> list[str]:
    """Return the text of each distinct warning."""
    return [str(note) for note in dict.fromkeys(notes) if note.is_warning]


def log_warnings(messages: Iterable[str | Note]) -> None:
    """Send each message to the logger `ecgbench`, which is how the Python calls warn."""
    for message in messages:
        logging.getLogger("ecgbench").warning(printable(str(message)))
