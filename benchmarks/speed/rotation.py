"""The default method's rotation, beside one training that is tested on the same patients.

    python -m benchmarks.speed.rotation

Both commands run with a warm cache. Times are wall-clock seconds, and the median of three turns.
It needs mitdb and svdb.
"""

import statistics
import tempfile
import time

from benchmarks.measuring import check, finish, measure

COMMANDS = {
    "one training": ["also_test=svdb"],
    "rotation": ["dataset=[mitdb,svdb]", "protocol=rotation"],
}


def seconds(root, overrides):
    start = time.perf_counter()
    measure(root, "-m", "ecgbench", *overrides, "--force")
    return time.perf_counter() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        seconds(folder, COMMANDS["rotation"])  # fills the cache
        turns = [{name: seconds(folder, own) for name, own in COMMANDS.items()} for _ in range(3)]
    median = {name: statistics.median(turn[name] for turn in turns) for name in COMMANDS}
    print(*(f"{name}: {value:.1f} s" for name, value in median.items()), sep="\n")
    check("rotation over one training", median["rotation"] / median["one training"], most=2)
    finish()
