"""Train a model of each built-in classifier in one environment, and use it in another.

    python tests/old_models.py train FOLDER [SITE_PACKAGES]
    python tests/old_models.py check FOLDER

`make test-old-models` runs both. The networks need PyTorch, which `train` borrows from
SITE_PACKAGES if its own environment has none. Without it, they are left out and named.
"""

import importlib
import json
import os
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

from helpers import excerpt

import ecgbench
from ecgbench.config.compose import Composer

SIGNAL, SAMPLES, _ = excerpt(1, seconds=300)
# Each with features of its own, so that every kind of fitted transform is among them.
METHODS = {
    "boosting": "feature=rr classifier.max_iter=20",
    "cnn": "feature=raw classifier.epochs=2 classifier.validation=0 classifier.batch_size=32",
    "context": "feature=each_lead classifier.module.members=1 classifier.module.width=8",
    "knn": "feature=ye",
    "ld": "feature=all",
    "ld_ensemble": "feature=all",
    "mlp": "feature=anwar classifier.hidden_layer_sizes=[8]",
    "opf": "feature=rr",
    "qda": "feature=rr",
    "self_onn": "feature=zahid classifier.epochs=2 classifier.batch_size=64",
    "small_mlp": "feature=live quality=live peaks=live",
    "svm": "feature=rr classifier.C=1 classifier.solver=sklearn",
    "svm_ensemble": "feature=all",
}
NETWORKS = {"cnn", "context", "self_onn"}


def has_torch():
    try:
        return bool(importlib.import_module("torch"))
    except (ImportError, OSError):  # as when it was built for another Python
        return False


def labels_of(model):
    return "".join(model.label(SIGNAL, 360, SAMPLES)["label"])


def train(folder, *borrowed):
    assert sorted(METHODS) == sorted(Composer().options("classifier"))
    shutil.rmtree(folder, ignore_errors=True)
    sys.path += borrowed
    left_out, expected = set() if has_torch() else NETWORKS, {}
    for name in sorted(METHODS.keys() - left_out):
        overrides = ["dataset=synthetic", "protocol=de_chazal", *METHODS[name].split()]
        model = ecgbench.train(*overrides, classifier=name)
        model.save(Path(folder, f"{name}.model"))
        expected[name] = labels_of(model)
        assert len(set(expected[name])) > 1, f"{name} gives one label, which would test nothing"
    Path(folder, "labels.json").write_text(json.dumps(expected))
    print(f"Trained {len(expected)} models. Left out: {', '.join(sorted(left_out)) or 'none'}.")


def check(folder):
    expected = json.loads(Path(folder, "labels.json").read_text())
    left_out = set() if has_torch() else NETWORKS - {"context"}
    for name in sorted(expected.keys() - left_out):
        assert labels_of(ecgbench.load_model(Path(folder, f"{name}.model"))) == expected[name], name
    count = len(expected.keys() - left_out)
    print(
        f"{count} models give the same labels. Left out: {', '.join(sorted(left_out)) or 'none'}."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["ECGBENCH_CACHE"] = cache
        {"train": train, "check": check}[sys.argv[1]](*sys.argv[2:])
