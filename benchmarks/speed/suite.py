"""The command `benchmark` for the manual's example, beside a sweep of only its three runs.

    python -m benchmarks.speed.suite

Both start with an empty store, and with filtered signals and detections in the cache, which is
when the command's own work weighs most. Times are the median of three turns. It needs mitdb and
svdb, and no PyTorch.
"""

import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import check, finish

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"
METHOD = ["feature=mine", "classifier=logistic", "imbalance=weights"]
THREE_RUNS = f"""
from ecgbench.studies.benchmark.suite import CONDITIONS, make_entry
from ecgbench.config.compose import Composer
from ecgbench.studies.variants import Runner
from ecgbench.utils.runtime import collect_garbage_rarely

collect_garbage_rarely()
composer = Composer("mine")
jobs = make_entry(composer, {METHOD}).jobs_for(CONDITIONS)
assert not Runner(composer, ["three", "runs"]).run(jobs).failed
"""
COMMANDS = {
    "three runs": ["-c", THREE_RUNS],
    "benchmark": ["-m", "ecgbench", "benchmark", "--config-dir", "mine", *METHOD],
}


def seconds(arguments):
    files = re.findall(r"`(mine/\S+)`:\n\n```\w+\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files:
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(text)
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start


if __name__ == "__main__":
    seconds(COMMANDS["three runs"])  # fills the cache
    turns = [{name: seconds(command) for name, command in COMMANDS.items()} for _ in range(3)]
    median = {name: statistics.median(turn[name] for turn in turns) for name in COMMANDS}
    for name in COMMANDS:
        print(f"{name:12}", *(f"{turn[name]:6.1f} s" for turn in turns))
    check("benchmark over its three runs", median["benchmark"] / median["three runs"], most=1.5)
    finish()
