"""What the work tells the user while it goes on: notes, warnings and progress."""

import logging
from collections.abc import Callable, Iterable, Mapping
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


def unused_setting_warnings(reasons: Mapping[str, str]) -> list[Note]:
    """Return a warning for each setting that has no effect, given its key and the reason."""
    return [warning(f"{key} has no effect, as {reason}.") for key, reason in reasons.items()]


def warnings_among(notes: Iterable[Note]) -> list[str]:
    """Return the text of each distinct warning."""
    return [str(note) for note in dict.fromkeys(notes) if note.is_warning]


def log_warnings(messages: Iterable[str | Note]) -> None:
    """Send each message to the logger `ecgbench`, which is how the Python calls warn."""
    for message in messages:
        logging.getLogger("ecgbench").warning(printable(str(message)))


@dataclass(frozen=True)
class Progress:
    """One progress event.

    Attributes
    ----------
    step : the step that has begun, such as "record 3/44" or "repeat 2/33, fold 1/5".
    classifier_message : what the classifier reports while it trains, such as an epoch's loss.
    share : roughly how much of the job's work is done, from 0 to 1.
    """

    step: str
    classifier_message: str | None = None
    share: float = 0.0

    def __str__(self) -> str:
        return f"{self.step}, {self.classifier_message}" if self.classifier_message else self.step


OnProgress = Callable[[Progress], None]


def ignore_progress(event: object) -> None:
    """Do nothing. This is the default for callers that show no progress."""
