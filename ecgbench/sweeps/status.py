"""How each job of a sweep is doing. Workers write it to small files, which the command reads."""

import contextlib
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ecgbench.parallel.backend import Failure
from ecgbench.utils.files import write_atomically
from ecgbench.utils.notes import Progress


class SweepStatus(NamedTuple):
    """By job number: what the running jobs are doing, and the failure or None of the ended ones."""

    running: dict[int, Progress]
    ended: dict[int, Failure | None]


@dataclass(frozen=True)
class StatusFolder:
    """A folder with the files `N.running`, `N.done` and `N.failed` for job number N.

    A write that fails is ignored, as a worker on another machine may not have the folder.
    """

    path: Path

    def set_progress(self, number: int, event: Progress) -> None:
        """Add a line on what a job is doing. Appending is far quicker than replacing a file."""
        with contextlib.suppress(OSError), (self.path / f"{number}.running").open("ab") as file:
            file.write(f"{event.share:.4f} {event}\n".encode(errors="replace"))

    def set_ended(self, number: int, failure: Failure | None) -> None:
        """Record that a job has succeeded or failed."""
        with contextlib.suppress(OSError):
            if failure:
                write_atomically(self.path / f"{number}.failed", json.dumps(vars(failure)).encode())
            else:
                (self.path / f"{number}.done").touch()
            (self.path / f"{number}.running").unlink()

    def read(self) -> SweepStatus:
        """Return the status of every job that has started."""
        status = SweepStatus({}, {})
        try:
            files = list(self.path.glob("[0-9]*"))
        except OSError:  # the sweep has just ended, and removed the folder
            return status
        for file in files:
            number = int(file.stem)
            if file.suffix == ".done":
                status.ended[number] = None
                continue
            with contextlib.suppress(OSError):  # the job or the sweep has just ended
                text = file.read_text("utf-8", errors="replace")
                if file.suffix == ".failed":
                    status.ended[number] = Failure(**json.loads(text))
                else:
                    status.running[number] = _last_event(text)
        return status


def _last_event(lines: str) -> Progress:
    """Read the last event that `set_progress` wrote. An event may have several lines."""
    share, text = [("0", ""), *re.findall(r"^(\d\.\d{4}) (.*)", lines, re.MULTILINE)][-1]
    return Progress(text, share=float(share))
