"""How far a job has come."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """One progress event.

    Attributes
    ----------
    step : the step that has begun, such as "record 3/44" or "repeat 2/33, fold 1/5".
    classifier_message : what the classifier reports while it trains, such as an epoch's loss.
    """

    step: str
    classifier_message: str | None = None

    def __str__(self) -> str:
        return f"{self.step}, {self.classifier_message}" if self.classifier_message else self.step


OnProgress = Callable[[Progress], None]


def ignore_progress(event: object) -> None:
    """Do nothing. This is the default for callers that show no progress."""
