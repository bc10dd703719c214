"""OPF on sets A and F beside the first release's: fit plus predict, DS1 → DS2, on one core each.

    python benchmarks/wide_forest.py

Both get the same arrays, and are timed in processor seconds. It needs a git clone.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from classifiers import arrays
from releases import FIRST_RELEASE, environment_of
from targets import check, finish

PROGRAM = """
import time
import numpy as np
from ecgbench.classifiers import OptimumPathForest

X, y, Z = np.load("arrays.npz").values()
OptimumPathForest().fit(X[:99], y[:99]).predict(Z[:9])
start = time.process_time()
np.save("predicted.npy", OptimumPathForest().fit(X, y).predict(Z))
print(time.process_time() - start)
"""


def timed(folder, environment):
    output = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=folder, env=environment)
    return float(output), np.load(Path(folder, "predicted.npy"))


if __name__ == "__main__":
    with environment_of(FIRST_RELEASE) as first, tempfile.TemporaryDirectory() as folder:
        for name, feature in (("A", "chazal"), ("F", "ye")):
            X, y, Z = arrays("albuquerque2018", f"feature={feature}")
            np.savez(Path(folder, "arrays.npz"), X.astype(np.float32), y, Z.astype(np.float32))
            (ours, predicted), (theirs, expected) = timed(folder, os.environ), timed(folder, first)
            print(f"Set {name} takes {ours:.1f} s, and in the first release {theirs:.1f} s")
            check("the first release over ours", theirs / ours, least=3)
            check("equal predictions", np.mean(predicted == expected), least=1)
    finish()
