"""Time thirty trials of the manual's example over a sweep of the same jobs, and resume a search.

It needs MIT-BIH and Optuna. The search is then killed half way and started again, after which its
trials and its winner must be the same.
"""

import csv
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")
METHOD = ["feature=mine", "classifier=logistic", "imbalance=weights"]
SEARCH = [
    *(sys.executable, "-m", "ecgbench", "search", "--config-dir", "mine", *METHOD),
    *("feature.span=range(10,61)", "classifier.C=tag(log,interval(0.0001,10))"),
]
SWEEP = """
import sys
from ecgbench.config.compose import Composer
from ecgbench.studies.variants import Runner
jobs = {line: line.split() for line in sys.argv[1:]}
assert not Runner(Composer("mine"), []).run(jobs).failed
"""


def new_folder(parent):
    folder = Path(tempfile.mkdtemp(dir=parent))
    for name, text in re.findall(r"`(mine/\S+)`:\n\n```\w+\n(.*?)```", PAGE, re.DOTALL):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def seconds(command, folder):
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def trials(folder):
    """Return each trial's number, values and score."""
    with (folder / "search" / "trials.csv").open(encoding="utf-8-sig") as file:
        return [row[:4] for row in csv.reader(file)][1:]


def kill_half_way(folder):
    with subprocess.Popen(SEARCH, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line.startswith("Trial 15 "))
        process.kill()


def main():
    with tempfile.TemporaryDirectory() as parent:
        resumed, whole = new_folder(parent), new_folder(parent)
        kill_half_way(resumed)  # which also fills the cache for both timings
        seconds(SEARCH, resumed)
        search = seconds(SEARCH, whole)
        data = "dataset=mitdb-ds1 protocol=patient_kfold"
        jobs = [
            f"feature.span={span} classifier.C={c} {' '.join(METHOD)} {data}"
            for _, span, c, _ in trials(whole)
        ]
        sweep = seconds([sys.executable, "-c", SWEEP, *jobs], new_folder(parent))
        print(f"Search {search:.1f} s, sweep {sweep:.1f} s: {search / sweep:.2f} (target 1.3)")
        winners = {(own / "search/experiment/best.yaml").read_text() for own in (resumed, whole)}
        is_same = trials(resumed) == trials(whole) and len(winners) == 1
        print(f"After a kill, the trials and the winner are {'the same' if is_same else 'OTHERS'}.")
        return 0 if is_same else 1


if __name__ == "__main__":
    sys.exit(main())
