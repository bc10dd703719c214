"""How each job of a sweep is doing. Workers write it to small files, which the command reads."""

import contextlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

from ecgbench.utils.files import write_atomically
from ecgbench.utils.progress import Progress


@dataclass(frozen=True)
class Failure:
    """Why a job has no run.

    Attributes
    ----------
    message : the cause on its first line, and then any cure or traceback.
    in_store : whether the job computed its result, but the MLflow store did not take it.
    """

    message: str
    in_store: bool = False

    @property
    def cause(self) -> str:
        """The first line of the message."""
        return self.message.strip().partition("\n")[0]


class SweepStatus(NamedTuple):
    """By job number: what the running jobs are doing, and the failure or None of the ended ones."""

    running: dict[int, str]
    ended: dict[int, Failure | None]


@dataclass(frozen=True)
class StatusFolder:
    """A folder with the files `N.running`, `N.done` and `N.failed` for job number N.

    A write that fails is ignored, as a worker on another machine may not have the folder.
    """

    path: Path

    def set_progress(self, number: int, event: Progress) -> None:
        """Record what a job is doing."""
        self._write(f"{number}.running", str(event))

    def set_ended(self, number: int, failure: Failure | None) -> None:
        """Record that a job has succeeded or failed."""
        self._write(f"{number}.{'failed' if failure else 'done'}", failure and asdict(failure))
        with contextlib.suppress(OSError):
            (self.path / f"{number}.running").unlink()

    def read(self) -> SweepStatus:
        """Return the status of every job that has started."""
        status = SweepStatus({}, {})
        for file in self.path.glob("[0-9]*"):
            with contextlib.suppress(OSError):  # the job has just ended
                if file.suffix == ".running":
                    status.running[int(file.stem)] = json.loads(file.read_bytes())
                elif file.suffix == ".failed":
                    status.ended[int(file.stem)] = Failure(**json.loads(file.read_bytes()))
                else:
                    status.ended[int(file.stem)] = None
        return status

    def _write(self, name: str, content: object) -> None:
        with contextlib.suppress(OSError):
            write_atomically(self.path / name, json.dumps(content).encode())
