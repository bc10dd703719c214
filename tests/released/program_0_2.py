"""A user's program, written against release 91d205c. It must run unchanged in every later one.

The figures are those that it gave there.
"""

import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from ecgbench.beats.splice import splice
from ecgbench.evaluation.selection import Selection
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import RidgeClassifier

import ecgbench
import ecgbench.errors
from ecgbench.classifiers import DiscriminantEnsemble, Network, SequenceNetwork

# Copies of built-in YAML files, under the paths that they had, and parts of the user's own.
FILES = {
    "augment/copied.yaml": "{_target_: ecgbench.beats.simulate.simulate, copies: 1, excerpts: 1, "
    "length: 100, false_beats: 0.02}",
    "peaks/copied.yaml": "{_target_: ecgbench.beats.envelope.envelope}",
    "classifier/trees.yaml": "{_target_: ecgbench.classifiers.boosting.BoostedTrees, max_iter: 9}",
    "classifier/small.yaml": """
_target_: ecgbench.classifiers.Network
module: {_target_: ecgbench.classifiers.modules.SmallCNN, _partial_: true, width: 4}
epochs: 1
""",
    "classifier/committee.yaml": """
_target_: ecgbench.classifiers.SequenceNetwork
module: {_target_: ecgbench.classifiers.context.Committee, _partial_: true, members: 1}
epochs: 1
validation: 0
""",
    "feature/copied.yaml": """
blocks: [a, b, c, d, e, f]
define:
  a:
    _target_: ecgbench.features.leads.on_each_lead
    block: {_target_: ecgbench.features.contrasts.abruptness, _partial_: true}
  b: {_target_: ecgbench.features.contrasts.residual}
  c: {_target_: ecgbench.features.contrasts.p_residual}
  d: {_target_: ecgbench.features.delineation.timing_and_waves, second_lead: true}
  e: {_target_: ecgbench.features.intervals.centred}
  f: {_target_: ecgbench.features.waveform.leads, before: 3, after: 3, count: 2}
""",
    "selection/first.yaml": "{_target_: own_parts.first_columns, k: 4}",
    "own_parts.py": """
from ecgbench.evaluation.selection import Selection

def first_columns(data, k):
    assert len(data.X) == len(data.y) == len(data.patients) and data.folds(2)
    return Selection(list(range(k)))
""",
}
# The beats of the synthetic set that each setting labels correctly.
CORRECT = {
    "experiment=dias2021 repeats=1": 2028,
    "experiment=dechazal2004": 2297,
    "experiment=mondejar2019": 1544,
    "experiment=albuquerque2018": 2163,
    "augment=copied peaks=copied align=36 align_to=joint_energy": 2288,  # 2286 with 0.2's rhythms
    "feature=copied also_train=synthetic classifier=qda": 2338,
}


def command(*words):
    done = subprocess.run(
        [sys.executable, "-m", "ecgbench", *words], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class InOrder(ClassifierMixin, BaseEstimator):
    def fit(self, X, y, records, groups, shapes, progress):
        progress("epoch 1")
        assert (np.diff(records) >= 0).all() and groups[0] == "syn01" and shapes[0] == (4,)
        self.classes_ = np.unique(y[y >= 0])
        return self

    def predict(self, X, records, groups):
        assert len(records) == len(groups) == len(X)
        return np.zeros(len(X), int)


for name, text in FILES.items():
    Path("mine", name).parent.mkdir(parents=True, exist_ok=True)
    Path("mine", name).write_text(text)
for overrides, expected in CORRECT.items():
    result = ecgbench.run(*overrides.split(), config_dir="mine", dataset="synthetic")
    assert abs(np.trace(result.confusion) - expected) <= 2, (overrides, np.trace(result.confusion))
trees = ecgbench.run("classifier=trees", "selection=first", config_dir="mine", dataset="synthetic")
assert trees.metrics["accuracy"] > 0.9 and len(trees.choices[0]["selected"]) == 4
assert callable(splice) and Selection([0]).columns == [0]
assert ecgbench.errors.EcgbenchError is ecgbench.EcgbenchError
assert DiscriminantEnsemble().fit([[0], [1], [5], [6]], [0, 0, 1, 1]).predict([[4]]) == [1]

result = ecgbench.run(dataset="synthetic", classifier=InOrder(), snr=6)
assert result.caveats == ["synthetic"] and result.metrics["N/se"] == 1
assert yaml.safe_dump(list(result.notes)) and result.notes[0].startswith("Warning: snr has no")
assert list(result.beats) == [
    "dataset", "patient", "record", "sample", "symbol", "rhythm", "fold", "truth", "predicted",
]  # fmt: skip
for key in ("S/f1_patient_mean", "S/effective_patients", "S/too_few_patients", "ec57/V/se"):
    assert key in result.metrics

((train, test),) = ecgbench.folds(dataset="synthetic", jitter=18, sequences=True)
assert (list(train.blocks), train.labels) == (["rr", "morph", "hos"], ("N", "S", "V"))
assert test.beats.offset.abs().max() == 18 and train.y.min() == -1
ridge = RidgeClassifier().fit(train.X[train.y >= 0], train.y[train.y >= 0])
table = test.beats.assign(guess=ridge.predict(test.X))
scored = ecgbench.score(table, dataset="synthetic", name="ridge", column="guess", log=True)
assert ecgbench.load_runs("latest")["kappa"].tolist() == [scored.metrics["kappa"]]

model = ecgbench.train(dataset="synthetic", also_train="synthetic", selection="pairwise")
assert isinstance(model, ecgbench.Model) and model.labels == ("N", "S", "V")
assert [part["patients"] for part in model.about["training"]] == [14, 14]
assert json.dumps(model.about) and model.about["versions"]["numpy"] == np.__version__
model.save("my.model")
signal = np.sin(np.arange(9000) * np.pi / 250) ** 200
beats = ecgbench.load_model("my.model", trust=(), config_dir=None).label(signal, rate=250)
assert (list(beats), len(beats)) == (["sample", "time", "label", "p_N", "p_S", "p_V"], 36)
assert len(model.label(signal, 250, positions=[125, 375, 625])) == 3

command("train", "dataset=synthetic", "peaks=pan_tompkins", "--out", "my.model", "--force")
command("label", "my.model", "synthetic", "--out", "labels")
assert list(pd.read_csv("labels/predictions.csv")) == ["record", *beats]
assert Path("labels/index.html").is_file() and Path("labels/wfdb/syn15.pred").is_file()

if importlib.util.find_spec("torch"):
    from ecgbench.classifiers.modules import SelfONN

    assert issubclass(SequenceNetwork, Network)
    for network, feature in (
        ("small", "raw"),
        ("committee", "all"),
        (Network(SelfONN, 1), "zahid"),
    ):
        settings = {"classifier": network, "feature": feature, "config_dir": "mine"}
        assert ecgbench.run(dataset="synthetic", **settings).choices[0]["learning_curves"]
