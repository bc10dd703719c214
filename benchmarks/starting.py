"""How long users wait for an error, a sweep's start, and their stored runs.

    python benchmarks/starting.py

The peer is `--help` for the first, and the first release for the others. It needs a git clone.
"""

import os
import resource
import sqlite3
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import closing
from pathlib import Path

import psutil
from releases import FIRST_RELEASE, environment_of
from targets import check, finish

ECGBENCH = [sys.executable, "-m", "ecgbench"]
TYPOS = ["jiter=18", "feature=rrr", "classes=7", "dataset=mitbd", "classifier.prior=null"]
LARGE_SWEEP = ["-m", "feature=rr,morph,hos,all", "jitter=range(0,25)", "seed=range(0,100)"]
STORED_RUNS = 2000


def processor_seconds(arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*ECGBENCH, *arguments], capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def start_of_sweep(environment):
    """Seconds until its first line, and until it says that its checked jobs begin."""
    with tempfile.TemporaryDirectory() as folder:
        start, seconds = time.perf_counter(), []
        process = psutil.Popen(
            [*ECGBENCH, *LARGE_SWEEP], cwd=folder, env=environment, stdout=subprocess.PIPE
        )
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


def fill_store(folder, environment):
    """Two real runs, and copies of one of them under other names."""
    sweep = [*ECGBENCH, "-m", "feature=rr,all", "dataset=synthetic"]
    subprocess.run(sweep, cwd=folder, env=environment, check=True, capture_output=True)
    with closing(sqlite3.connect(Path(folder, "mlflow.db"))) as database, database:
        names = dict(database.execute("SELECT run_uuid, name FROM runs"))
        original = min(names)
        for table in ("runs", "tags", "params", "metrics", "latest_metrics"):
            found = database.execute(f"SELECT * FROM {table} WHERE run_uuid = ?", [original])
            rows, marks = found.fetchall(), ",".join("?" * len(found.description))
            for number in range(STORED_RUNS - len(names)):
                new = {original: uuid.UUID(int=number).hex, names[original]: f"copy {number}"}
                copies = [[new.get(cell, cell) for cell in row] for row in rows]
                database.executemany(f"INSERT INTO {table} VALUES ({marks})", copies)
    return list(names.values())


def reading_seconds(environment):
    """Each release reads a store that it wrote."""
    with tempfile.TemporaryDirectory() as folder:
        load = f"import ecgbench; assert len(ecgbench.load_runs()) == {STORED_RUNS}"
        commands = {
            "compare": [*ECGBENCH, "compare", *fill_store(folder, environment)],
            "load_runs": [sys.executable, "-c", load],
        }
        seconds = {}
        for name, command in commands.items():
            start = time.perf_counter()
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            seconds[name] = time.perf_counter() - start
    return seconds


if __name__ == "__main__":
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    subprocess.run([*ECGBENCH, "data"], check=True, capture_output=True)
    spent = {word: min(processor_seconds([word]) for _ in range(3)) for word in ("--help", *TYPOS)}
    print(*(f"{word} {seconds:.2f} s" for word, seconds in spent.items()), sep=", ")
    check("the slowest typo over --help", max(map(spent.get, TYPOS)) / spent["--help"], most=2)
    with environment_of(FIRST_RELEASE) as first:
        (shown, ours), (_, theirs) = start_of_sweep(os.environ), start_of_sweep(first)
        check("seconds to a sweep's first line", shown, most=1)
        print(f"10,000 jobs start in {ours:.1f} s, and in the first release {theirs:.1f} s")
        check("the first release over ours", theirs / ours, least=5)
        reading = reading_seconds(os.environ), reading_seconds(first)
    for name in reading[0]:
        ours, theirs = (seconds[name] for seconds in reading)
        print(f"{name} takes {ours:.1f} s, and in the first release {theirs:.1f} s")
        check("the first release over ours", theirs / ours, least=5)
    finish()
