"""What a few labels of each test record gain `holter`, and the figure of that in the manual.

    python -m benchmarks.scores.assisted FOLDER [SEED ...]

It tests on DS2 and on svdb-other-half, so it is for a method that is final. The runs are kept in
FOLDER, and so is assisted.png. Each figure is the mean over the seeds, by default 0 alone. A seed
takes half an hour on two cores, and needs the torch extra.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from matplotlib.figure import Figure

import ecgbench
from benchmarks.measuring import check, finish
from ecgbench.reporting.plots import COLOURS, style

SETS = {
    "svdb-other-half": "also_train=svdb-half protocol=cross_database test_dataset=svdb-other-half",
    "DS2": "",
}
SWEEPS = ("assist=active,random assist.labels=0,5,10,20,50", "assist=first_minutes")
GOALS = {"DS2": {"S": 95, "V": 98.5}, "svdb-other-half": {"S": 85, "V": 95}}


def run_sweeps(folder, data, seed):
    for sweep in SWEEPS:
        words = f"-m experiment=holter {data} seed={seed} {sweep} hydra/launcher=basic".split()
        command = [sys.executable, "-m", "ecgbench", *words]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def scores_of(seeds):
    runs = ecgbench.load_runs()
    runs = runs[runs["seed"].isin(seeds)]
    runs = runs.assign(
        data=runs["test_dataset"].replace("null", "DS2"),
        labels=runs["assist.labels"].fillna("-1").astype(int),
    )
    return 100 * runs.groupby(["data", "assist", "labels"])[["S/f1", "V/f1"]].mean()


def draw(scores):
    figure = Figure((7.2, 4.8), dpi=130, layout="constrained")
    panels = figure.subplots(2, 2, sharex=True)
    for row, data in zip(panels, GOALS, strict=True):
        for panel, label in zip(row, "SV", strict=True):
            own = scores.loc[data][f"{label}/f1"]
            panel.plot(own["active"], "o-", color=COLOURS[0], label="Beats that it asks for")
            panel.plot(own["random"], "s-", color=COLOURS[1], label="Random beats")
            first = own["first_minutes"].item()
            panel.axhline(first, color=COLOURS[2], ls="--", label="The first five minutes")
            panel.set_title(f"{data}: F1 of {label} (%)", fontsize=9)
            panel.set_xticks(own["active"].index)
            style(panel, "y")
    for panel in panels[-1]:
        panel.set_xlabel("Labels a record", fontsize=8)
    figure.legend(handles=panel.lines, loc="outside lower center", ncols=3, frameon=False)
    return figure


if __name__ == "__main__":
    folder, seeds = Path(sys.argv[1]).absolute(), sys.argv[2:] or ["0"]
    folder.mkdir(parents=True, exist_ok=True)
    os.environ["MLFLOW_TRACKING_URI"] = f"sqlite:///{folder}/mlflow.db"
    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(run_sweeps, folder, data, s) for data in SETS.values() for s in seeds]
    for job in jobs:
        job.result()
    scores = scores_of(seeds)
    print(scores.round(1).to_string())
    draw(scores).savefig(folder / "assisted.png")
    for data, goals in GOALS.items():
        for label, goal in goals.items():
            found = scores.loc[(data, "active", 10), f"{label}/f1"]
            check(f"{data}, F1 of {label} with ten labels", found, least=goal)
    finish()
