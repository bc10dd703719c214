"""A user's program, written against release fbd447f. It must run unchanged in every later one.

The figures are those that it gave there.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

import ecgbench
from ecgbench import classifiers

# Copies of built-in YAML files, with a part of the user's own among them.
FILES = {
    "feature/copied.yaml": """
blocks: [all.rr, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, own]
define:
  a: {_target_: ecgbench.features.intervals.logarithmic}
  b: {_target_: ecgbench.features.intervals.plain, kinds: [previous, next]}
  c: {_target_: ecgbench.features.intervals.trailing, seconds: 300}
  d: {_target_: ecgbench.features.moments.amplitude}
  e: {_target_: ecgbench.features.moments.shape, before: 75, after: 75, pieces: 5}
  f: {_target_: ecgbench.features.delineation.durations}
  g: {_target_: ecgbench.features.delineation.wave_samples}
  h: {_target_: ecgbench.features.relative.rhythm}
  i: {_target_: ecgbench.features.relative.shape}
  j: {_target_: ecgbench.features.relative.atrial}
  k: {_target_: ecgbench.features.relative.lookalikes}
  l: {_target_: ecgbench.features.waveform.teager_energy}
  m: {_target_: ecgbench.features.waveform.landmark_distances}
  n: {_target_: ecgbench.features.waveform.binary_patterns}
  o:
    _target_: ecgbench.features.waveform.samples
    before: 9
    after: 9
    second_lead: true
    transform:
      _target_: sklearn.preprocessing.FunctionTransformer
      func: {_target_: ecgbench.features.wavelets.decompose, _partial_: true, wavelet: db1,
             bands: [A1]}
  p: &band {_target_: ecgbench.features.wavelets.coefficients, before: 32, after: 32,
            wavelet: haar, bands: [A2, D2]}
  q: {<<: *band, _target_: ecgbench.features.wavelets.band_levels}
  own: {<<: *band, _target_: ecgbench.features.wavelets.band_variances}
""",
    "augment/copied.yaml": "{_target_: ecgbench.beats.splice.splice, copies: 1, length: 100}",
    "selection/a.yaml": "{_target_: ecgbench.evaluation.selection.pairwise, k: 3}",
    "selection/b.yaml": "{_target_: ecgbench.evaluation.selection.mutual_information, k: 6}",
    "selection/c.yaml": "{_target_: ecgbench.evaluation.selection.floating, k: 2, folds: 3, "
    "estimator: {_target_: ecgbench.classifiers.LinearDiscriminant}}",
    "protocol/a.yaml": "{_target_: ecgbench.evaluation.protocols.FixedSplit, train: DS2, "
    "test: DS1}",
    "protocol/b.yaml": "{_target_: ecgbench.evaluation.protocols.PatientFolds, k: 3}",
    "protocol/c.yaml": "{_target_: ecgbench.evaluation.protocols.BeatSplits, splits: 1}",
    "protocol/d.yaml": "{_target_: ecgbench.evaluation.protocols.CrossDatabase}",
    "filter/a.yaml": "{_target_: ecgbench.beats.filters.median_low_pass, hertz: 35}",
    "filter/b.yaml": "{_target_: ecgbench.beats.filters.subtract_mean}",
    "filter/c.yaml": "{_target_: ecgbench.beats.filters.median, widths: [71, 215]}",
    "filter/d.yaml": "{_target_: ecgbench.beats.filters.moving_average, widths: [73, 217]}",
    "filter/e.yaml": "{_target_: ecgbench.beats.filters.unfiltered}",
    "peaks/a.yaml": "{_target_: ecgbench.beats.detectors.pan_tompkins}",
    "peaks/b.yaml": "{_target_: ecgbench.beats.detectors.xqrs}",
    "hydra/launcher/own.yaml": "{_target_: ecgbench.cli.dask_launcher.DaskLauncher, address: null}",
    "classifier/a.yaml": "{_target_: ecgbench.classifiers.SVMEnsemble, blocks: $blocks, "
    "memory: $cache, n_jobs: $threads, class_weight: {1: 3}, grid: {C: [0.1, 1]}}",
}
CORRECT = {
    "selection=a protocol=a filter=a peaks=a align=9 align_to=energy jitter=5 repeats=2": 1936,
    "selection=b protocol=b filter=b augment=copied imbalance=per_patient seed=3": 4145,
    "selection=c protocol=c filter=c classes=merged label_map=ec57 imbalance=weights": 1184,
    "protocol=d filter=d intervals=annotations trim.annotations=5 trim.samples=90": 4910,
    "filter=e classifier=a tune.grid=default tune.folds=2 tune.metric=V/f1": 2293,
}


def command(*words, code=0):
    done = subprocess.run(
        [sys.executable, "-m", "ecgbench", *words], capture_output=True, text=True
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr


def timing(beats: ecgbench.Beats):
    previous, following = (part[beats.index] for part in beats.intervals())
    assert (beats.marks[beats.index] == beats.positions).all()
    other = beats.second_lead().windows(9, 9).std(axis=1) * beats.rate / len(beats.signal)
    return np.column_stack([previous, following, other])


for name, text in FILES.items():
    Path("mine", name).parent.mkdir(parents=True, exist_ok=True)
    Path("mine", name).write_text(text)
for overrides, expected in CORRECT.items():
    found = np.trace(
        ecgbench.run(*overrides.split(), config_dir="mine", dataset="synthetic").confusion
    )
    assert abs(found - expected) <= 2, (overrides, found)  # processors round differently
assert ecgbench.run("feature=copied", config_dir="mine", dataset="synthetic").metrics["kappa"] > 0.5

result = ecgbench.run(dataset="synthetic", feature={"t": timing}, classifier=LogisticRegression())
assert isinstance(result, ecgbench.Result)
assert (result.labels, result.marks, result.synthetic) == (("N", "S", "V"), ["synthetic"], True)
assert (result.counts.shape, result.choices, result.shares_patients) == ((1, 7, 4, 4), (), False)
first = result.records[0]
assert (first.name, first.patient, first.lead, first.rate) == ("syn02", "syn02", "MLII", 360)
assert len(first.reference) == 16 and first.unscored["outside the class set"] and result.notes
assert len(result.predictions["syn02"][0]) == len(result.predictions["syn02"][1]) > 200
keys = [f"S/{key}" for key in ("se", "ppv", "f1", "fpr", "specificity", "hmean", "ppv_ec57")]
for key in [*keys, "accuracy", "kappa", "macro_f1", "j", "jk"]:
    assert {key, f"{key}_sd", f"{key}_low", f"{key}_high"} <= result.metrics.keys()
assert {f"time/{key}" for key in ("features", "fit", "predict", "per_beat")} <= set(result.measures)
for name in [
    "LinearDiscriminant",
    "QuadraticDiscriminant",
    "KernelSVM",
    "SVMEnsemble",
    "OptimumPathForest",
]:
    model = getattr(classifiers, name)().fit([[0.0], [0.2], [5], [5.3]], [0, 0, 1, 1])
    assert model.predict([[0.1], [5.1]]).tolist() == [0, 1]
try:
    ecgbench.run(dataset="synthetic", peaks="b", config_dir="mine", records={"units": "km"})
except ecgbench.EcgbenchError as error:
    assert "records.units" in str(error)

command("-m", "dataset=synthetic", "feature=rr,all", "hydra.launcher.n_jobs=1", "--force")
runs = ecgbench.load_runs("latest")
assert runs[["feature", "jitter", "synthetic"]].values.tolist() == [
    ["rr", 0, True],
    ["all", 0, True],
]
stored = Path("mlruns", runs["run_id"][0], "artifacts")
assert json.loads((stored / "confusion.json").read_text())["marks"] == ["synthetic"]
for name in ("confusion.png", "counts.csv", "result.json", "predictions.npz", "config.yaml"):
    assert (stored / name).is_file()
command("compare", "feature=rr", "feature=all", "--metric", "V/se")
command("export", "feature=all jitter=0", "--out", "out")
command("score", "out/wfdb", "dataset=synthetic", "--name", "x", "--extension", "pred")
assert ecgbench.load_runs()["kappa"].nunique() == 2
launched = ["--config-dir", "mine", "dataset=synthetic", "peaks=b", "hydra/launcher=own"]
assert "pip install" in (said := command(*launched, code=2)) or "running scheduler" in said
