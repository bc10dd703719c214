"""A user's program, written against release 21b9a07. It must run unchanged in every later one.

The figures are those that it gave there.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import ecgbench

# Copies of built-in YAML files, under the paths that they had, and parts of the user's own.
FILES = {
    "assist/copied.yaml": """
_target_: ecgbench.evaluation.assist.Active
labels: 3
choose: {_target_: ecgbench.methods.adaptation.at_random, _partial_: true}
adapt: {_target_: own_assistance.trust_the_expert, _partial_: true}
""",
    "augment/copied.yaml": "{_target_: ecgbench.augmentation.splice.splice, copies: 1, length: 99}",
    "selection/copied.yaml": "{_target_: ecgbench.methods.selection.pairwise, k: 2}",
    "hydra/launcher/cluster.yaml": "{_target_: ecgbench.sweeps.dask_launcher.DaskLauncher, "
    "address: null}",
    "own_assistance.py": """
import numpy as np

def trust_the_expert(beats, answers):
    assert len(beats.times) == len(beats.features) == len(beats)
    probabilities = beats.probabilities.copy()
    for row, answer in answers.items():
        if answer is not None:
            probabilities[row] = np.eye(probabilities.shape[1])[answer]
    return probabilities
""",
}
# The beats of the synthetic set that each setting labels correctly.
CORRECT = {
    "assist=copied": 2278,
    "assist=first_minutes assist.minutes=1": 1839,
    "augment=copied selection=copied": 1996,
    "also_test=synthetic peaks=envelope": 7537,
    "classifier=qda imbalance=undersample": 2026,
}
SYNTHETIC, SERIAL = "dataset=synthetic", "hydra/launcher=basic"


def command(*words, code=0):
    done = subprocess.run(
        [sys.executable, "-m", "ecgbench", *words], capture_output=True, text=True
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr


for name, text in FILES.items():
    Path("mine", name).parent.mkdir(parents=True, exist_ok=True)
    Path("mine", name).write_text(text)
for overrides, expected in CORRECT.items():
    result = ecgbench.run(SYNTHETIC, *overrides.split(), config_dir="mine")
    assert abs(np.trace(result.confusion) - expected) <= 2, (overrides, np.trace(result.confusion))

result = ecgbench.run(SYNTHETIC, assist="active", also_test="synthetic", snr=6)
assert result.assisted and result.caveats == ["synthetic", "assisted"]
assert result.beats.revealed.sum() == 10 * len(result.records)
assert result.warnings[0].startswith("Warning: snr has no effect")
assert result.metrics["V/f1_capped_low"] < result.metrics["V/f1_capped"]
assert "S/f1_capped_high" in result.metrics

model = ecgbench.load_model()
assert isinstance(model, ecgbench.Model) and model.labels == ("N", "S", "V")
signal = np.sin(np.arange(9000) * np.pi / 250) ** 200
beats = model.label(signal, 250, answers={625: "V"})
assert list(beats) == ["sample", "time", "label", "p_N", "p_S", "p_V", "source", "nn", "ask"]
assert beats.query("source == 'person'")["label"].tolist() == ["V"]

command("label", "synthetic", "--out", "labels")
manifest = json.loads(Path("labels/labels.json").read_text())
assert manifest["format_version"] >= 2 and manifest["records"][0]["name"] == "syn15"
assert "no answers yet" in command("review", "labels", "--export", code=2)

command("benchmark", SYNTHETIC, "feature=rr", "--name", "Mine", "--out", "paper", SERIAL)
scores = pd.read_csv("paper/tables/scores.csv", index_col=0)
assert {"condition", "class", "f1_capped", "difference", "p_holm"} <= set(scores)
assert {"Mine", "Dias 2021"} <= set(scores.index)
command("compare", "peaks=annotated jitter=0", "jitter=18", "--name=a", "--name=b", "--out=d.csv")
assert len(pd.read_csv("d.csv")) == 2
assert "needs" in command("-cd", "mine", SYNTHETIC, "hydra/launcher=cluster", code=2)
