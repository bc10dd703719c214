"""The one setting of Python's garbage collector, for the processes that ecgbench starts itself."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Keep the collector from walking the imported libraries again and again.

    At its usual pace it takes a quarter of a command's start, and half a second of its exit.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
