"""Several tested datasets: `also_test`, and `dataset` as a list."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SYNTHETIC, Spy, excerpt, prepared, run, write_files, write_wfdb

import ecgbench
from ecgbench import EcgbenchError
from ecgbench.evaluation.names import short_dataset_names
from ecgbench.tracking.store import Store


@pytest.fixture
def folders():
    """Two folders of different patients, whose records have the same names."""
    for folder, first in (("a", 0), ("b", 3)):
        for number in range(3):
            write_wfdb(folder, f"r{number}", *excerpt(first + number))


def test_also_test_changes_neither_training_nor_the_other_scores(folders):
    run(classifier=Spy())
    trained_on = Spy.X
    run(classifier=Spy(), dataset="b", protocol="cross_database", test_dataset="a")
    alone = run(dataset="b", protocol="cross_database", test_dataset="a", jitter=9)
    write_wfdb("c", "r0", *excerpt(7))
    both = run(dataset="b", protocol="cross_database", test_dataset="a", also_test="c", jitter=9)
    assert np.array_equal(both.counts[:, :3], alone.counts)
    for key in ("V/f1", "N/f1_capped", "N/f1_capped_low", "accuracy"):
        assert both.metrics[f"dataset/a/{key}"] == alone.metrics[key]
    assert both.metrics["N/support"] == sum(both.metrics[f"dataset/{k}/N/support"] for k in "ac")
    assert not any(key.startswith("dataset/") for key in alone.metrics)
    run(classifier=Spy(), also_test="synthetic")
    assert np.array_equal(Spy.X, trained_on)


def test_each_patient_of_also_test_is_tested_in_one_fold():
    plan = prepared("protocol=patient_kfold", "also_test=synthetic")
    tested = [key for fold in plan.folds for key in fold.test]
    assert sorted(tested) == sorted(plan.records) and len(tested) == 30
    assert {plan.source_of[key].role for key in plan.train_keys} == {"dataset"}
    folds_of_one = [{"syn43", "syn43b"} & {name for _, name in fold.test} for fold in plan.folds]
    assert sorted(map(len, folds_of_one)) == [0, 0, 0, 0, 2]


@pytest.mark.slow
def test_equal_names_stay_apart_from_the_run_to_its_export(folders, cli):
    settings = "dataset=[a,b]", "protocol=lopocv"
    output = cli(*settings)
    assert "Scores on each dataset" in output and "taken to be different people" in output
    (stored,) = Store().search()
    result = Store().result(stored, with_beats=True)
    names = [f"{folder}/r{number}" for folder in "ab" for number in range(3)]
    assert [record.name for record in result.records] == list(result.predictions) == names
    assert len(result.patient_counts) == result.beats.patient.nunique() == 6
    assert np.array_equal(result.counts, ecgbench.run(*settings).counts)
    cli("report")
    assert "No strips" not in Path("report/index.html").read_text("utf-8")
    cli("export", stored.id)
    for predictions in ("predictions/predictions.csv", "predictions/wfdb"):
        cli("score", predictions, *settings)
        assert np.array_equal(Store().result(Store().search()[0]).counts, result.counts)
    table = pd.concat(test.beats for _, test in ecgbench.folds(*settings))
    scored = ecgbench.score(table.assign(predicted="N"), *settings, log=False)
    assert scored.metrics["N/se"] == 1


def test_one_table_makes_patients_of_two_datasets_one(folders):
    write_files({"people.csv": "record,patient\nr0,ann\nr1,bo\nr2,cy\n"})
    result = run("records.patients=people.csv", dataset=["a", "b"], protocol="lopocv")
    assert [record.patient for record in result.records] == ["ann", "bo", "cy"] * 2
    with pytest.raises(EcgbenchError, match="in both training and test"):
        run("records.patients=people.csv", dataset="a", also_test="b", protocol="lopocv")


@pytest.mark.parametrize(
    "overrides, message",
    [
        ("dataset=a also_test=a", "also_test has a, which dataset has already"),
        ("dataset=a also_train=b also_test=b", "which also_train has already"),
        ("dataset=[a,a]", "which dataset has already"),
        ("dataset=[]", "empty list"),
        ("dataset=[a,nowhere]", "Unknown dataset 'nowhere'"),
        ("dataset=a also_test=[{name:b,leed:V5}]", "Unknown key in also_test"),
        ("dataset=a also_test=copy", "also in dataset=a"),
        ("dataset=[a,copy]", "also in dataset="),
        ("dataset=b also_test=[a,copy]", "tested twice"),
        ("dataset=a also_test=b protocol=intra_patient", "shares patients"),
        ("dataset=a protocol=cross_database test_dataset=[b]", "takes one dataset"),
        ("dataset=[split,b] protocol=de_chazal", "would leave out b"),
    ],
)
def test_what_is_refused(folders, overrides, message):
    write_wfdb("copy", "other", *excerpt(0), fmt="16")
    for number in range(2):
        write_wfdb("split", f"s{number}", *excerpt(8 + number))
    write_files({"split/patients.csv": "record,patient,split\ns0,x,train\ns1,y,test\n"})
    protocol = [] if "protocol" in overrides else ["protocol=lopocv"]
    with pytest.raises(EcgbenchError, match=message):
        ecgbench.run(*overrides.split(), *protocol)


def test_training_says_that_it_tests_nothing(caplog):
    model = ecgbench.train(SYNTHETIC, also_test="synthetic")
    assert "also_test has no effect" in caplog.text
    assert len(model.about["training"]) == 1


def test_short_names_differ_and_suit_metric_keys():
    assert list(short_dataset_names(["svdb", "~/my data (1)/"]).values()) == ["svdb", "my_data_1"]
    assert list(short_dataset_names(["x/ecg", "y/ecg"]).values()) == ["x_ecg", "y_ecg"]
    assert list(short_dataset_names(["1/x/e", "2/x/e"]).values()) == ["x_e_1", "x_e_2"]


def test_the_two_sides_of_mitdb_share_their_patient(real):
    real("mitdb")
    plan = prepared("protocol=lopocv", "dataset=[mitdb-ds1,mitdb-ds2]")
    assert len(plan.folds) == 43
