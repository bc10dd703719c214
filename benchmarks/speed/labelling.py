"""The time and memory of `label` with the built-in model, on records of up to 14 days.

    python -m benchmarks.speed.labelling

A record is DS2's records end to end, over and over, with both leads, in a temporary folder of up to
6 GB. Each command has its own process on one core, and is timed from its start to its page. The
peer is SleepECG's detector on one lead that is already in memory. Times are processor seconds, and
the short ones are the median of three runs. A run that tests on the longest record is measured too,
and so is a model of `experiment=live` on a day of one lead. It takes a quarter of an hour.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import wfdb

from benchmarks.measuring import check, finish, measure
from ecgbench.data.datasets import open_dataset
from ecgbench.data.record import ReadOptions

HOURS = {"half an hour": 0.5, "a day": 24, "3 days": 72, "14 days": 336}
RATE = 360


def write(folder, hours, records, leads):
    """A record of that length. Annotations come with it, which `label` does not read."""
    folder.mkdir()
    length, samples, symbols = round(hours * 3600 * RATE), [], []
    with (folder / "long.dat").open("wb") as file:
        for number, start in enumerate(range(0, length, len(records[0][0]))):
            signal, annotations = records[number % len(records)]
            signal[: length - start, :leads].tofile(file)
            inside = annotations.samples < length - start
            samples.append(start + annotations.samples[inside])
            symbols += annotations.symbols[inside].tolist()
    lines = "".join(f"long.dat 16 200 16 0 0 0 0 {name}\n" for name in ("MLII", "V1")[:leads])
    (folder / "long.hea").write_text(f"long {leads} {RATE} {length}\n{lines}")
    wfdb.wrann("long", "atr", np.concatenate(samples), symbols, write_dir=str(folder))


def prepare(folder, hours, leads=2):
    records = []
    for record in open_dataset("mitdb-ds2", ReadOptions()).records:
        both = [record.read(lead_number) for lead_number in (0, 1)]
        signal = np.rint(200 * np.column_stack([lead.signal[:] for lead in both])).astype("<i2")
        records.append((signal, both[0].annotations))
    write(Path(folder), float(hours), records, int(leads))


def median_cost(root, *arguments, runs=3):
    return np.median([measure(root, "-m", "ecgbench", *arguments) for _ in range(runs)], axis=0)


def peer_seconds(record):
    from sleepecg import detect_heartbeats

    signal, seconds = wfdb.rdsamp(str(record), channels=[0])[0][:, 0], []
    for _ in range(3):
        start = time.process_time()
        detect_heartbeats(signal, RATE)
        seconds.append(time.process_time() - start)
    return np.median(seconds)


def live_seconds(root):
    command = ["-m", __spec__.name, "prepare", Path(root, "one_lead"), "24", "1"]
    subprocess.run([sys.executable, *command], check=True)
    train = ["train", "experiment=live", "dataset=mitdb-ds1", "--out", "live.model"]
    measure(root, "-m", "ecgbench", *train)
    return median_cost(root, "label", "live.model", "one_lead", "--force")[0]


def main():
    if hasattr(os, "sched_setaffinity"):  # the commands inherit it
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    seconds, peak = {}, {}
    with tempfile.TemporaryDirectory() as root:
        measure(root, "-m", "ecgbench", "label", "synthetic")  # compiles the kernels
        for name, hours in HOURS.items():
            # In a process of its own, as a child's peak memory starts from its parent's.
            command = ["-m", __spec__.name, "prepare", Path(root, str(hours)), str(hours)]
            subprocess.run([sys.executable, *command], check=True)
            runs = 3 if hours <= 24 else 1
            seconds[name], peak[name] = median_cost(root, "label", str(hours), "--force", runs=runs)
            print(f"label, {name:12} {seconds[name]:7.1f} s {peak[name]:5.2f} GB", flush=True)
        test = ["dataset=mitdb-ds1", "protocol=cross_database", "test_dataset=./336"]
        _, tested = median_cost(root, "experiment=recommended", *test, runs=1)
        live = live_seconds(root)
        usage, _ = median_cost(root, "--help")
        peer = peer_seconds(Path(root, "24", "long"))
    print(f"--help {usage:.2f} s\nSleepECG on a day {peer:.2f} s")
    check("a day over SleepECG", seconds["a day"] / peer, most=10)
    check("a day of one lead with live, over SleepECG", live / peer, most=3)
    check("MB for a day", 1024 * peak["a day"], most=500)
    check("half an hour over --help", seconds["half an hour"] / usage, most=3)
    growth = seconds["14 days"] / seconds["3 days"] / (HOURS["14 days"] / HOURS["3 days"])
    check("time an hour, 14 days over 3 days", growth, most=1.25)
    check("GB to label 14 days", peak["14 days"], most=2)
    check("GB to test on 14 days", tested, most=2)
    finish()


if __name__ == "__main__":
    if sys.argv[1:2] == ["prepare"]:
        prepare(*sys.argv[2:])
    else:
        main()
