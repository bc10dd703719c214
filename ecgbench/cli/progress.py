"""Show how far the work is."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ecgbench.utils.text import printable

_LOG_SECONDS = 10  # between lines when the output is not a terminal

# How many are done, and what is under way.
Status = Callable[[], tuple[int, str]]


@contextlib.contextmanager
def showing_progress(total: int, noun: str, status: Status) -> Iterator[None]:
    """Show a progress bar while the block runs. `status` is polled from another thread."""
    stop = threading.Event()
    watcher = threading.Thread(target=_watch, args=(total, noun, status, stop), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()


def _watch(total: int, noun: str, status: Status, stop: threading.Event) -> None:
    console, logged = Console(stderr=True), time.monotonic()
    text = TextColumn("{task.description}", markup=False)
    bar = Progress(
        BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn(), text,
        console=console, transient=True, auto_refresh=False, disable=not console.is_terminal,
    )  # fmt: skip
    task = bar.add_task("starting", total=total)
    with bar if console.is_terminal else contextlib.nullcontext():
        while not stop.wait(0.3):
            done, stage = status()
            stage = printable(stage)
            bar.update(task, completed=done, description=stage, refresh=True)
            if not console.is_terminal and time.monotonic() - logged > _LOG_SECONDS:
                logged = time.monotonic()
                console.out(f"{done}/{total} {noun} done. {stage}", highlight=False)
