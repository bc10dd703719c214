"""A method whose own code uses a saved model, which may have seen the test patients."""

import pickle
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import SERIAL, SYNTHETIC, excerpt, run, write_files, write_patients, write_wfdb

import ecgbench
from ecgbench.data.synthetic import synthetic

PLUGIN = """
import numpy as np
import ecgbench

MODEL = ecgbench.load_model("saved.model")

def opinion(beats):
    return MODEL.label(beats.signal, 360, beats.positions).filter(like="p_").to_numpy()

def peaks(signal):
    return MODEL.label(signal, 360)["sample"]
"""
FILES = {
    "mine/leaning.py": PLUGIN,
    "mine/feature/opinion.yaml": "_target_: leaning.opinion",
    "mine/peaks/borrowed.yaml": "_target_: leaning.peaks",
}


def opinion_of(model):
    return lambda beats: model.label(beats.signal, 360, beats.positions)[["p_S", "p_V"]]


@pytest.fixture(scope="module")
def of_all():
    return ecgbench.train(dataset="synthetic", peaks="envelope")


@pytest.fixture(scope="module")
def of_ds1():
    return ecgbench.train(dataset="synthetic", protocol="de_chazal")


def test_only_a_model_that_has_seen_test_patients_marks_the_run(of_all, of_ds1):
    leaking = run(feature=opinion_of(pickle.loads(pickle.dumps(of_all))))
    assert "shares patients" in leaking.caveats
    assert "It has seen syn02, syn04" in leaking.warnings[0]

    fair = run(feature=opinion_of(of_ds1))
    assert (fair.shares_patients, fair.warnings, fair.pretrained_on) == (False, (), ("synthetic",))
    assert run(feature=opinion_of(of_ds1), protocol="patient_kfold").shares_patients
    assert run().pretrained_on == ()


def test_the_patient_counts_under_any_name_and_on_any_lead():
    write_patients("old", 4)
    model = ecgbench.train(dataset="old")
    Path("old").rename("new")
    tested = {"protocol": "cross_database", "test_dataset": "new", "dataset": "others"}
    for patient in (5, 6, 7):
        write_wfdb("others", f"o{patient}", *excerpt(patient))
    write_wfdb("new", "later", *excerpt(8))
    write_wfdb("new", "stranger", *excerpt(9))
    Path("new/patients.csv").write_text("record,patient\nr0,a\nlater,a\n")
    (warning,) = run(feature=opinion_of(model), **tested).warnings
    assert "It has seen later, r0, r1, r2, r3, so" in warning

    model = ecgbench.train(dataset="new")
    assert run("test_records.lead=V5", feature=opinion_of(model), **tested).shares_patients


def test_a_model_keeps_what_its_inner_model_has_seen(of_all):
    write_patients("few", 1)
    outer = ecgbench.train(dataset="few", feature=opinion_of(of_all))
    signal = synthetic().records[5].read(0).signal
    assert "in_training" in outer.label(signal, 360)
    assert "in_training" not in replace(outer, about={}).label(signal, 360)


@pytest.mark.slow
def test_every_job_is_marked_although_the_model_is_loaded_once(cli, of_all):
    """The second job could take the detector's output from the cache."""
    of_all.save("saved.model")
    write_files(FILES)
    cli("--config-dir", "mine", "-m", "peaks=borrowed", "feature=rr,all", SYNTHETIC, SERIAL)
    runs = ecgbench.load_runs()
    assert runs.shares_patients.tolist() == [True, True]
    assert runs.name.str.endswith(" [shares patients]").all()


@pytest.mark.slow
def test_the_benchmark_refuses_a_leak_and_states_any_other_model(cli, of_all, of_ds1):
    command = "benchmark", "--config-dir", "mine", "feature=opinion", SYNTHETIC, SERIAL
    of_all.save("saved.model")
    write_files(FILES)
    assert "has seen test patients" in cli(*command, code=2)
    assert not Path("benchmark/index.html").exists()

    of_ds1.save("saved.model")
    write_files({"mine/leaning.py": f"{PLUGIN}EDITED = True"})
    cli(*command)
    assert "a model that had been trained on synthetic" in Path("benchmark/methods.txt").read_text()
