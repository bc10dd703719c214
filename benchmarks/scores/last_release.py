"""Do the presets, and the built-in model, give the same predictions as in the last release?

    python -m benchmarks.scores.last_release [PRESET ...]

Each preset runs on the synthetic set and on MIT-BIH. By default those with a network are left out,
as they take long and need PyTorch. The built-in model labels MIT-BIH. It needs a git clone.
"""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import check, finish
from ecgbench.data.catalogue import DATABASES
from ecgbench.data.download import fetch
from ecgbench.studies.built_in import METHODS

LAST_RELEASE = "21b9a07"
PRESETS = ["none"] + [
    overrides.removeprefix("experiment=")
    for overrides, method in METHODS.items()
    if overrides.startswith("experiment=") and method.cost != "network"
]
RUN = "import ecgbench, sys; ecgbench.run(*sys.argv[1:]).beats.to_csv('predictions.csv')"


@contextlib.contextmanager
def environment_of(release):
    """Environment variables under which Python, outside the clone, imports that release."""
    clone = Path(__file__).parents[2]
    archive = subprocess.check_output(["git", "archive", release], cwd=clone)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
        yield os.environ | {"PYTHONPATH": folder}


def predictions(environment, arguments):
    """The table that a Python command writes to predictions.csv."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *arguments]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return pd.read_csv(Path(folder, "predictions.csv"), low_memory=False)


def check_equal(name, release, *arguments):
    ours, theirs = predictions(os.environ, arguments), predictions(release, arguments)
    chances = ours.filter(regex="^p_").columns  # whose rounding follows the size of a batch
    is_equal = ours.drop(columns=chances).equals(theirs.drop(columns=chances)) and np.allclose(
        ours[chances], theirs[chances], atol=1e-5, equal_nan=True
    )
    check(f"{name}, {len(ours):,} equal rows", int(is_equal), least=1)


if __name__ == "__main__":
    with environment_of(LAST_RELEASE) as release:
        for preset in sys.argv[1:] or PRESETS:
            for dataset in ("synthetic", "mitdb"):
                overrides = f"experiment={preset}", f"dataset={dataset}", "repeats=1"
                check_equal(f"{preset} on {dataset}", release, "-c", RUN, *overrides)
        label = "-m", "ecgbench", "label", str(fetch(DATABASES["mitdb"]).absolute()), "--out", "."
        check_equal("the built-in model on mitdb", release, *label)
    finish()
