"""What the scripts share: the cost of a command, and each figure beside its target.

`speed/` measures time and memory, and `scores/` checks that scores and tests can be trusted. Run a
script from the top of the clone, as in `python -m benchmarks.speed.sweep`. Its exit code is 1 if it
misses a target.
"""

import os
import subprocess
import sys

_met = []


def check(name, value, least=None, most=None):
    _met.append(value >= least if most is None else value <= most)
    target = f"at least {least}" if most is None else f"at most {most}"
    print(f"  {name}: {value:.5g} ({target}){'' if _met[-1] else '  MISSED'}")


def finish():
    sys.exit(0 if all(_met) else 1)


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


def once(counts):
    """Counts by patient as the only training of a run."""
    from ecgbench.evaluation.trainings import Trainings  # the scripts on speed must stay light

    return Trainings.of_repeats(counts[None])
