"""Presets beside the last release: are the predictions equal, and are SVM and OPF as quick?

    python benchmarks/last_release.py [PRESET ...]

Each preset runs on the synthetic set and, but for the slow `zahid2023`, on MIT-BIH. The times are
fit plus predict on one core, the best of three turns. It needs a git clone and PyTorch.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from releases import LAST_RELEASE, environment_of
from targets import check, finish

PRESETS = sorted(file.stem for file in Path(__file__).parents[1].glob("conf/experiment/*.yaml"))
PRESETS.remove("holter")  # which has been changed on purpose
TIMED = {"mondejar2019": ["classifier.memory=null"], "albuquerque2018": []}
PROGRAM = """
import sys
import ecgbench

result = ecgbench.run(*sys.argv[1:], repeats=1)
result.beats.to_parquet("beats.parquet")
print(result.metrics["time/fit"] + result.metrics["time/predict"])
"""


def run(environment, cache, *overrides):
    """Return a run's table of beats, and the seconds of its classifier."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", PROGRAM, *overrides]
        output = subprocess.check_output(
            command, cwd=folder, env=environment | {"ECGBENCH_CACHE": cache}
        )
        return pd.read_parquet(Path(folder, "beats.parquet")), float(output.split()[-1])


def check_predictions(environments, cache, preset):
    for dataset in ["synthetic"] if preset == "zahid2023" else ["synthetic", "mitdb"]:
        overrides = f"experiment={preset}", f"dataset={dataset}"
        ours, theirs = (run(environment, cache, *overrides)[0] for environment in environments)
        chances = ours.filter(regex="^p_").columns  # whose rounding follows the size of a batch
        is_equal = ours.drop(columns=chances).equals(theirs.drop(columns=chances))
        is_equal &= np.allclose(ours[chances], theirs[chances], atol=1e-5, equal_nan=True)
        check(f"{preset} on {dataset}, equal tables of beats", int(is_equal), least=1)


def check_time(environments, cache, preset):
    one_core = [environment | {"LOKY_MAX_CPU_COUNT": "1"} for environment in environments]
    overrides = f"experiment={preset}", *TIMED[preset]
    turns = [[run(environment, cache, *overrides)[1] for environment in one_core] for _ in range(3)]
    ours, theirs = map(min, zip(*turns, strict=True))
    print(f"The classifier of {preset} takes {ours:.1f} s, and in the last release {theirs:.1f} s")
    check("ours over the last release", ours / theirs, most=1.05)


if __name__ == "__main__":
    with environment_of(LAST_RELEASE) as last, tempfile.TemporaryDirectory() as cache:
        for preset in sys.argv[1:] or PRESETS:
            check_predictions([os.environ, last], cache, preset)
            if preset in TIMED:
                check_time([os.environ, last], cache, preset)
    finish()
