"""Python's garbage collector, in the processes that are ecgbench's own."""

import gc


def collect_less_often() -> None:
    """At its usual pace, it takes a quarter of the time that the libraries need to load."""
    gc.set_threshold(20_000)
