"""How far each job is. Workers write small files, and the terminal shows them."""

import contextlib
import shutil
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

_DONE, _FAILED = "done", "failed: "
_LOG_SECONDS = 10  # between lines when the output is not a terminal


@dataclass
class Board:
    """A file for each job that has started, holding its stage."""

    folder: Path
    _written: dict[int, float] = field(default_factory=dict)

    def update(self, number: int, stage: str) -> None:
        """Note a job's stage, unless it has only just noted another of the same kind."""
        if stage.startswith("fold") or time.monotonic() - self._written.get(number, -1) > 0.2:
            self._written[number] = time.monotonic()
            self._write(number, stage)

    def finish(self, number: int, error: str | None = None) -> None:
        """Note that a job has ended."""
        self._write(number, _DONE if error is None else _FAILED + error)

    def read(self) -> tuple[dict[int, str], dict[int, str | None]]:
        """The stage of each running job, and the error or None of each that has ended."""
        running: dict[int, str] = {}
        ended: dict[int, str | None] = {}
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

    @contextlib.contextmanager
    def shown(self, names: Mapping[int, str]) -> Iterator[None]:
        """Show the progress of the named jobs while the block runs."""
        self.folder.mkdir(parents=True, exist_ok=True)
        stop = threading.Event()
        watcher = threading.Thread(target=self._watch, args=(names, stop), daemon=True)
        watcher.start()
        try:
            yield
        finally:
            stop.set()
            watcher.join()
            shutil.rmtree(self.folder, ignore_errors=True)

    def _watch(self, names: Mapping[int, str], stop: threading.Event) -> None:
        console, logged = Console(stderr=True), time.monotonic()
        text = TextColumn("{task.description}", markup=False)
        bar = Progress(
            BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn(), text,
            console=console, transient=True, auto_refresh=False, disable=not console.is_terminal,
        )  # fmt: skip
        task = bar.add_task("starting", total=len(names))
        with bar if console.is_terminal else contextlib.nullcontext():
            while not stop.wait(0.3):
                running, ended = self.read()
                stages = "; ".join(f"{names[n]}: {running[n]}" for n in sorted(running)[:2])
                bar.update(task, completed=len(ended), description=stages, refresh=True)
                if not console.is_terminal and time.monotonic() - logged > _LOG_SECONDS:
                    logged = time.monotonic()
                    console.out(f"{len(ended)}/{len(names)} jobs done. {stages}", highlight=False)
