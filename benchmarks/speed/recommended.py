"""The recommended method on one core, on two, and on two that are busy: one DS1 → DS2 run each.

    python -m benchmarks.speed.recommended

Filtered signals come from the cache, and models do not. Times are the best of two turns.
"""

import contextlib
import os
import subprocess
import sys
import time

import ecgbench
from benchmarks.measuring import check, finish


def seconds(cores):
    """Wall-clock and processor seconds."""
    os.environ["LOKY_MAX_CPU_COUNT"] = str(cores)
    turns = []
    for _ in range(2):
        wall, processor = time.perf_counter(), time.process_time()
        ecgbench.run("experiment=recommended")
        turns.append((time.perf_counter() - wall, time.process_time() - processor))
    return min(turns)


@contextlib.contextmanager
def busy_machine():
    loops = [
        subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(os.cpu_count())
    ]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


if __name__ == "__main__":
    times = {"one core": seconds(1), "two cores": seconds(2)}
    with busy_machine():
        times["busy"] = seconds(2)
    for name, (wall, processor) in times.items():
        print(f"{name:10} {wall:5.1f} s, and {processor:5.1f} s of processor time")
    check("processor time, busy over one core", times["busy"][1] / times["one core"][1], most=1.2)
    finish()
