"""How long users wait for an error, and for a large sweep to start.

    python -m benchmarks.speed.starting

The peer for an error is `--help`. The sweep has 10,000 jobs on MIT-BIH, and none of them is run.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time

import psutil

from benchmarks.measuring import check, finish

ECGBENCH = [sys.executable, "-m", "ecgbench"]
TYPOS = ["jiter=18", "feature=rrr", "classes=7", "dataset=mitbd", "classifier.prior=null"]
LARGE_SWEEP = ["-m", "feature=rr,morph,hos,all", "jitter=range(0,25)", "seed=range(0,100)"]


def processor_seconds(arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*ECGBENCH, *arguments], capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def start_of_sweep():
    """Seconds until its first line, and until it says that its checked jobs begin."""
    with tempfile.TemporaryDirectory() as folder:
        start, seconds = time.perf_counter(), []
        process = psutil.Popen([*ECGBENCH, *LARGE_SWEEP], cwd=folder, stdout=subprocess.PIPE)
        for line in process.stdout:
            seconds.append(time.perf_counter() - start)
            if line.startswith(b"Sweep "):
                break
        else:
            sys.exit("The sweep did not start.")
        for member in (*process.children(recursive=True), process):
            member.kill()
        process.wait()
    return seconds[0], seconds[-1]


if __name__ == "__main__":
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    subprocess.run([*ECGBENCH, "data"], check=True, capture_output=True)
    spent = {word: min(processor_seconds([word]) for _ in range(3)) for word in ("--help", *TYPOS)}
    print(*(f"{word} {seconds:.2f} s" for word, seconds in spent.items()), sep=", ")
    check("the slowest typo over --help", max(map(spent.get, TYPOS)) / spent["--help"], most=2)
    shown, started = start_of_sweep()
    check("seconds to a sweep's first line", shown, most=1)
    print(f"10,000 jobs are checked in {started:.1f} s")
    finish()
