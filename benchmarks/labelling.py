"""The memory and time of `label`, and of an evaluation, on records of up to 14 days.

    python benchmarks/labelling.py [pan_tompkins | xqrs]

The model is `experiment=recommended`, trained on DS1. A record is DS2's records end to end, over
and over, with both leads, in a temporary folder of up to 6 GB. Each command has its own process.
Times are processor seconds. With xqrs it takes about an hour, nearly all of it the detector's.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import wfdb
from targets import check, finish

from ecgbench.data.datasets import open_dataset
from ecgbench.data.record import ReadOptions

HOURS = {"24 hours": 24, "72 hours": 72, "14 days": 336}
RATE = 360


def write(folder, hours, records):
    """A record of that length. Annotations come with it, which `label` does not read."""
    folder.mkdir()
    length, samples, symbols = hours * 3600 * RATE, [], []
    with (folder / "long.dat").open("wb") as file:
        for number, start in enumerate(range(0, length, len(records[0][0]))):
            signal, annotations = records[number % len(records)]
            signal[: length - start].tofile(file)
            inside = annotations.samples < length - start
            samples.append(start + annotations.samples[inside])
            symbols += annotations.symbols[inside].tolist()
    leads = "".join(f"long.dat 16 200 16 0 0 0 0 {name}\n" for name in ("MLII", "V1"))
    (folder / "long.hea").write_text(f"long 2 {RATE} {length}\n{leads}")
    wfdb.wrann("long", "atr", np.concatenate(samples), symbols, write_dir=str(folder))


def prepare(folder, hours):
    records = []
    for record in open_dataset("mitdb-ds2", ReadOptions()).records:
        leads = [record.read(lead_number) for lead_number in (0, 1)]
        signal = np.rint(200 * np.column_stack([lead.signal[:] for lead in leads])).astype("<i2")
        records.append((signal, leads[0].annotations))
    write(Path(folder), int(hours), records)


def measure(root, *arguments):
    """Processor seconds and peak GB of a Python command."""
    environment = os.environ | {
        "ECGBENCH_CACHE": f"{root}/cache",
        "MLFLOW_TRACKING_URI": f"sqlite:///{root}/mlflow.db",
    }
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *arguments], cwd=root, env=environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        sys.exit(f"This failed: {' '.join(arguments)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2 ** (
        30 if sys.platform == "darwin" else 20
    )


def main(detector="pan_tompkins"):
    method, costs = ["experiment=recommended", "dataset=mitdb-ds1"], {}
    with tempfile.TemporaryDirectory() as root:
        measure(root, "-m", "ecgbench", "train", *method)
        for name, hours in HOURS.items():
            # In a process of its own, as a child's peak memory starts from its parent's.
            measure(root, str(Path(__file__).absolute()), "prepare", str(hours), str(hours))
            label = ["label", "ecgbench.model", str(hours), f"peaks={detector}", "--force"]
            costs[name] = measure(root, "-m", "ecgbench", *label)
            print(f"label, {name:9} {costs[name][0]:7.1f} s {costs[name][1]:5.2f} GB", flush=True)
        tested = {}
        for name in ("72 hours", "14 days"):
            test = ["protocol=cross_database", f"test_dataset=./{HOURS[name]}"]
            tested[name] = measure(root, "-m", "ecgbench", *method, *test)
            print(f"test,  {name:9} {tested[name][0]:7.1f} s {tested[name][1]:5.2f} GB", flush=True)
    for what, found in (("label", costs), ("test on", tested)):
        check(f"GB to {what} 72 hours", found["72 hours"][1], most=1 if what == "label" else 2)
        check(f"GB to {what} 14 days", found["14 days"][1], most=2)
    growth = costs["14 days"][0] / costs["72 hours"][0] / (HOURS["14 days"] / HOURS["72 hours"])
    check("time an hour, 14 days over 72 hours", growth, most=1.25)
    finish()


if __name__ == "__main__":
    if sys.argv[1:2] == ["prepare"]:
        prepare(*sys.argv[2:])
    else:
        main(*sys.argv[1:])
