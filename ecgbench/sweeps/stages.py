"""How far each job is. Workers write small files, which whoever started them can read."""

import contextlib
import time
from dataclasses import dataclass, field
from pathlib import Path

_DONE, _FAILED = "done", "failed: "


@dataclass
class Stages:
    """A file for each job that has started, holding its stage."""

    folder: Path
    _written: dict[int, float] = field(default_factory=dict)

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
            for path in self.folder.glob("*.job"):
                text = path.read_text("utf-8", errors="replace")
                if text == _DONE or text.startswith(_FAILED):
                    ended[int(path.stem)] = text[len(_FAILED) :] or None
                else:
                    running[int(path.stem)] = text
        return running, ended

    def _write(self, number: int, text: str) -> None:
        with contextlib.suppress(OSError):  # a worker on another machine may not have the folder
            (self.folder / f"{number}.job").write_text(text, "utf-8", errors="replace")
