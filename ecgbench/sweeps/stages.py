"""How far each job is. Workers write small files, which whoever started them can read."""

import contextlib
import fnmatch
import os
import time
from dataclasses import dataclass, field
from pathlib import Path

NOT_LOGGED = "The MLflow store did not take the run"  # begins the reason for such a failure
_DONE, _FAILED = "done", "failed: "


@dataclass
class Stages:
    """A file for each job that has started, holding its stage."""

    folder: Path
    _written: dict[int, float] = field(default_factory=dict)
    _done: set[str] = field(default_factory=set)  # files that need not be read again

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        return Stages, (self.folder,)  # a worker needs no more, and it is sent with every job

    def update(self, number: int, stage: str) -> None:
        """Note a job's stage, unless it has only just noted another of the same kind."""
        if (
            stage.startswith("fold")
            or "epoch" in stage
            or time.monotonic() - self._written.get(number, -1) > 0.2
        ):
            self._written[number] = time.monotonic()
            self._write(number, stage)

    def finish(self, number: int, error: str | None = None) -> None:
        """Note that a job has ended."""
        self._write(number, _DONE if error is None else _FAILED + error)

    def read(self) -> tuple[dict[int, str], dict[int, str | None]]:
        """The stage of each running job, and the error or None of each that has ended."""
        running: dict[int, str] = {}
        ended: dict[int, str | None] = {}
        with contextlib.suppress(OSError):  # the folder goes when the sweep ends
            for name in fnmatch.filter(os.listdir(self.folder), "*.job"):  # noqa: PTH208 - quicker
                number, text = int(name.removesuffix(".job")), _DONE
                if name not in self._done:
                    text = (self.folder / name).read_text("utf-8", errors="replace")
                if text == _DONE:
                    self._done.add(name)
                if text == _DONE or text.startswith(_FAILED):
                    ended[number] = text[len(_FAILED) :] or None
                else:
                    running[number] = text
        return running, ended

    def _write(self, number: int, text: str) -> None:
        with contextlib.suppress(OSError):  # a worker on another machine may not have the folder
            (self.folder / f"{number}.job").write_text(text, "utf-8", errors="replace")
