"""XGBoost, LightGBM and CatBoost as users' classifiers. ecgbench needs none of them."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import SYNTHETIC, run, write_files

import ecgbench
from ecgbench.data.synthetic import synthetic

FILES = {
    "xgboost": "_target_: xgboost.XGBClassifier\nn_estimators: 8\nsubsample: 0.7\nn_jobs: 1",
    "lightgbm": (
        "_target_: lightgbm.LGBMClassifier\nn_estimators: 20\ncolsample_bytree: 0.7\n"
        "verbose: -1\nn_jobs: 1"
    ),
    "catboost": (
        "_target_: catboost.CatBoostClassifier\niterations: 15\nverbose: 0\n"
        "allow_writing_files: false\nthread_count: 1"
    ),
}
TUNED = "tune.grid={max_depth:[1,4]}", "tune.metric=mean_f1_capped"


@pytest.fixture(params=FILES)
def library(request):
    pytest.importorskip(request.param)
    write_files({"mine/classifier/trees.yaml": FILES[request.param]})
    return request.param


def test_it_is_weighted_tuned_and_seeded(library):
    plain = run("classifier=trees", repeats=2, config_dir="mine")
    assert plain.metrics["V/f1"] > 0.6
    assert plain.counts[0].tolist() != plain.counts[1].tolist()
    weighted = run("classifier=trees", "imbalance=weights", config_dir="mine")
    assert weighted.confusion[:, 1].sum() > plain.confusion[:, 1].sum()
    (choice,) = run("classifier=trees", *TUNED, config_dir="mine").choices
    assert choice["tuned"] == {"max_depth": 4}


def test_a_saved_model_labels_as_in_a_run_although_training_lacks_classes(library, cli):
    method = "classifier=trees", "classes=18", "protocol=de_chazal", "peaks=envelope"
    result = run(*method, config_dir="mine")
    beats = result.beats.query("record == 'syn02' and predicted != 'none'")
    assert {"NOR", "PVC"} <= set(beats.predicted) <= {"NOR", "APC", "FVN", "UN", "PVC"}
    assert np.allclose(beats.filter(like="p_").sum(axis=1), 1, atol=1e-4)
    assert (beats.p_LBBB == 0).all()

    output = cli("train", "--config-dir", "mine", SYNTHETIC, *method)
    trust = re.findall(r"--trust=\S+", output)
    assert f"--trust={library}." in " ".join(trust)
    model = ecgbench.load_model("ecgbench.model", trust=[name[8:] for name in trust])
    record = next(record for record in synthetic().records if record.name == "syn02")
    signal = np.column_stack([record.read(lead).signal for lead in (0, 1)])
    assert model.label(signal, 360).label.tolist() == beats.predicted.tolist()
    cli("label", "ecgbench.model", "synthetic", *trust)
    assert "PVC" in set(pd.read_csv("labels/predictions.csv").label)
