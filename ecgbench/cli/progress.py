"""Show how far the work is."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ecgbench.utils.text import printable

_LOG_SECONDS = 10  # between lines when the output is not a terminal
# Before so much time and such a share of the work, the pace says little.
_FIRST_ESTIMATE_SECONDS, _FIRST_ESTIMATE_SHARE = 5, 0.05


class Status(NamedTuple):
    """How many are done, what is under way, and the share of all the work that is behind."""

    done: int
    stage: str
    share: float


@contextlib.contextmanager
def showing_progress(total: int, noun: str, status: Callable[[], Status]) -> Iterator[None]:
    """Show a progress bar while the block runs. `status` is polled from another thread."""
    stop = threading.Event()
    watcher = threading.Thread(target=_watch, args=(total, noun, status, stop), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()


def _watch(total: int, noun: str, status: Callable[[], Status], stop: threading.Event) -> None:
    console = Console(stderr=True)
    started = logged = time.monotonic()
    text = TextColumn("{task.description}", markup=False)
    bar = Progress(
        BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn(), text,
        console=console, transient=True, auto_refresh=False, disable=not console.is_terminal,
    )  # fmt: skip
    task = bar.add_task("starting", total=total)
    with bar if console.is_terminal else contextlib.nullcontext():
        while not stop.wait(0.3):
            done, step, share = status()
            stage = _time_left(time.monotonic() - started, share) + printable(step)
            bar.update(task, completed=done, description=stage, refresh=True)
            if not console.is_terminal and time.monotonic() - logged > _LOG_SECONDS:
                logged = time.monotonic()
                console.out(f"{done}/{total} {noun} done. {stage}", highlight=False)


def _time_left(elapsed: float, share: float) -> str:
    """Say how long the rest will take at the pace so far, once there is a pace to go by."""
    if elapsed < _FIRST_ESTIMATE_SECONDS or not _FIRST_ESTIMATE_SHARE <= share < 1:
        return ""
    seconds = elapsed * (1 - share) / share
    left = f"{seconds / 60:.0f} min" if seconds >= 90 else f"{math.ceil(seconds / 10) * 10} s"
    return f"About {left} left. "
