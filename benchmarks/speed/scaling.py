"""How LD runs grow with ten times the records, and with one 24-hour record.

    python -m benchmarks.speed.scaling

Records are copies of MIT-BIH's, each with a little noise of its own, in a temporary folder of 2 GB.
Each run has its own process and an empty cache, and leaves one patient out. Time and memory are
counted after a warm-up. The exit code is 1 if either grows faster than the data, with 25% slack.
"""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import wfdb

import ecgbench
from benchmarks.measuring import check, finish
from ecgbench.data.datasets import open_dataset
from ecgbench.data.record import ReadOptions


def write(folder, name, records, seed):
    """One record that is `records` end to end."""
    folder.mkdir(exist_ok=True)
    signal = np.concatenate([np.rint(record.signal * 200).astype("<i2") for record in records])
    noise = np.random.default_rng(seed).integers(-1, 2, len(signal), dtype="<i2")
    (signal + noise).tofile(folder / f"{name}.dat")
    (folder / f"{name}.hea").write_text(f"{name} 1 360 {len(signal)}\n{name}.dat 16 200\n")
    samples = np.concatenate(
        [r.annotations.samples + i * len(r.signal) for i, r in enumerate(records)]
    )
    symbols = np.concatenate([record.annotations.symbols for record in records])
    wfdb.wrann(name, "atr", samples, list(symbols), write_dir=str(folder))


def measure(folder):
    def peak():
        unit = 2**20 if sys.platform == "darwin" else 2**10
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit

    os.environ["ECGBENCH_CACHE"] = f"{folder}-cache"
    ecgbench.run(dataset="synthetic")
    start, before = time.process_time(), peak()
    ecgbench.run(dataset=folder, protocol="lopocv")
    return time.process_time() - start, peak() - before


def prepare(root):
    records = [record.read(0) for record in open_dataset("mitdb", ReadOptions()).records]
    for count in (44, 440):
        for i in range(count):
            write(root / f"{count} records", f"r{i}", [records[i % 44]], i)
    for hours in (3, 24):
        write(root / f"{hours} hours", "long", [records[i % 8] for i in range(2 * hours)], 0)
        write(root / f"{hours} hours", "short", records[9:10], 0)


def apart(function, argument):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, argument).result()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as root:
        apart(prepare, Path(root))
        for small, large, factor in (("44 records", "440 records", 10), ("3 hours", "24 hours", 8)):
            costs = [apart(measure, Path(root, name)) for name in (small, large)]
            for name, (seconds, memory) in zip((small, large), costs, strict=True):
                print(f"{name:12} {seconds:6.2f} s {memory:6.0f} MB")
            for what, before, after in zip(("time", "memory"), *costs, strict=True):
                check(f"{what}, for {factor} times the data", after / before, most=1.25 * factor)
    finish()
