"""`experiment=holter` on one core: labelling a day beside XQRS, and training beside `zahid2023`.

    python benchmarks/holter.py

Both methods are trained on DS1 by the command `train`, from an empty cache. The 24-hour record is
DS2's records end to end, with both leads. Our time is that of the whole command `label`, from
start-up to its page. XQRS's is that of finding the beats of one lead, which is already in memory.
Times are processor seconds. It takes a quarter of an hour, and needs the torch extra.
"""

import os
import shutil
import tempfile
import time
from pathlib import Path

import wfdb
from labelling import RATE, measure, prepare
from targets import check, finish
from wfdb.processing import xqrs_detect


def xqrs_seconds(record):
    signal = wfdb.rdsamp(str(record), channels=[0])[0][:, 0]
    start = time.process_time()
    xqrs_detect(signal, RATE, verbose=False)
    return time.process_time() - start


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):  # the commands inherit it
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    with tempfile.TemporaryDirectory() as root:
        training = {}
        for name in ("holter", "zahid2023"):
            shutil.rmtree(Path(root, "cache"), ignore_errors=True)
            train = ["train", f"experiment={name}", "dataset=mitdb-ds1", "--out", f"{name}.model"]
            training[name], peak = measure(root, "-m", "ecgbench", *train)
            print(f"train {name:10} {training[name]:6.1f} s {peak:5.2f} GB", flush=True)
        prepare(Path(root, "day"), 24)
        ours, _ = measure(root, "-m", "ecgbench", "label", "holter.model", "day")
        theirs = xqrs_seconds(Path(root, "day", "long"))
    print(f"label 24 hours   {ours:6.1f} s\nXQRS alone       {theirs:6.1f} s")
    check("labelling over XQRS", ours / theirs, most=0.5)
    check("training over zahid2023", training["holter"] / training["zahid2023"], most=1)
    finish()
