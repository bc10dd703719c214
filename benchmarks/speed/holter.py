"""The time to train `experiment=holter` on one core, beside `zahid2023`.

    python -m benchmarks.speed.holter

Both methods are trained on DS1 by the command `train`, from an empty cache. Times are processor
seconds. It takes a quarter of an hour, and needs the torch extra.
"""

import os
import shutil
import tempfile
from pathlib import Path

from benchmarks.measuring import check, finish, measure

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
    check("training over zahid2023", training["holter"] / training["zahid2023"], most=1)
    finish()
