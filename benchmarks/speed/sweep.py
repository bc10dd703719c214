"""The 76-job jitter sweep on MIT-BIH, beside 76 empty Hydra and MLflow jobs.

    python -m benchmarks.speed.sweep

Every sweep starts with an empty store, an empty cache and no compiled kernel. Times are the
median of three turns. The exit code is 1 if a target is missed.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.measuring import check, finish

GRID = ["-m", "feature=rr,morph,hos,all", "jitter=range(0,19)"]
COMMANDS = {
    "empty": [Path(__file__).with_name("empty_jobs.py").absolute(), *GRID, "hydra/launcher=joblib"],
    "sweep": ["-m", "ecgbench", *GRID],
    "33 repeats": ["-m", "ecgbench", *GRID, "repeats=33"],
}


def measure(arguments):
    """Wall-clock seconds, and the most memory that any one process held, in GB."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {
            "ECGBENCH_CACHE": f"{folder}/cache",
            "NUMBA_CACHE_DIR": f"{folder}/numba",
            "MLFLOW_TRACKING_URI": "sqlite:///mlflow.db",
            "MLFLOW_DISABLE_TELEMETRY": "true",
        }
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        start, peak = time.perf_counter(), 0
        process = psutil.Popen([sys.executable, *arguments], cwd=folder, env=environment, **quiet)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, *(p.memory_info().rss for p in (process, *process.children())))
            time.sleep(0.2)
        if process.returncode:
            sys.exit(f"This failed: {' '.join(map(str, arguments))}")
        return time.perf_counter() - start, peak / 2**30


if __name__ == "__main__":
    subprocess.run(
        [sys.executable, "-m", "ecgbench", "data"], check=True, stdout=subprocess.DEVNULL
    )
    turns = [{name: measure(command) for name, command in COMMANDS.items()} for _ in range(3)]
    seconds = {name: statistics.median(turn[name][0] for turn in turns) for name in COMMANDS}
    for name in COMMANDS:
        print(f"{name:12}", *(f"{turn[name][0]:6.1f} s" for turn in turns))
    for name, most in (("sweep", 1.1), ("33 repeats", 2.5)):
        check(f"{name} over empty", seconds[name] / seconds["empty"], most=most)
        check("GB in one process", max(turn[name][1] for turn in turns), most=1.5)
    finish()
