"""A setting takes effect, or the user is told that it has none."""

import pytest
from helpers import SERIAL, SYNTHETIC, run, write_files, write_patients, write_wfdb
from sklearn.linear_model import LogisticRegression

from ecgbench import EcgbenchError

pytestmark = pytest.mark.slow


def idle(result):
    return [note.split()[1] for note in result.notes if "has no effect" in note]


@pytest.mark.parametrize(
    "overrides",
    [
        "snr=6",
        "snr=12",
        "jitter_shape=gaussian",
        "align_to=energy",
        "peaks=pan_tompkins intervals=annotations",
        "tune.folds=5",
        "tune.metric=S/f1",
        "classifier.grid.covariance_weights=[equal]",
        "tune.grid=default classifier.covariance_weights=equal",
        "imbalance=smote classifier.priors=[1,2,3]",
        "classifier=svm imbalance=weights classifier.class_weight={S:5}",
        "feature=rr classifier=svm_ensemble classifier.rule=sum",
        "split_201_202=true",
        "records.lead=V1",
    ],
)
def test_the_last_of_these_has_no_effect(overrides, caplog):
    key = overrides.split()[-1].split("=")[0]
    (told,) = idle(run(*overrides.split()))
    assert key.startswith(told)
    assert f"{told} has no effect" in caplog.text


@pytest.mark.parametrize(
    "setting", ["rate=250", "units=uV", "gain=400", "paced=true", "patient_pattern=zz"]
)
def test_read_options_that_these_files_do_not_need(setting):
    write_patients("data", 2)
    result = run(f"records.{setting}", dataset="data", protocol="lopocv")
    assert idle(result) == [f"records.{setting.split('=')[0]}"]


@pytest.mark.parametrize(
    "overrides",
    [
        "experiment=dias2021 repeats=1",
        "experiment=mondejar2019 classifier.rule=sum",
        "jitter=3 jitter_shape=gaussian align=5 align_to=energy tune.grid=default tune.folds=2",
    ],
)
def test_presets_and_settings_that_work_get_no_warning(overrides):
    assert idle(run(*overrides.split())) == []


def test_other_idle_settings():
    assert idle(run("test_records.lead=V1")) == ["test_records"]
    assert idle(run("jitter=1", jitter=2)) == ["The"]
    assert idle(run("classifier.priors=null", classifier=LogisticRegression())) == [
        "classifier.priors"
    ]
    unused = "feature=mondejar_best", "+feature.define.lbp.before=9"
    assert idle(run(*unused)) == ["feature.define.lbp"]
    write_files({"mine/experiment/loud.yaml": "# @package _global_\nsnr: 0\n"})
    assert idle(run(experiment="loud", config_dir="mine")) == ["snr"]


@pytest.mark.parametrize(
    "override, message",
    [
        ("test_dataset=synthetic", "protocol=cross_database"),
        ("+filters=none", "Did you mean 'filter'"),
        ("+classifier_C=1", "Unknown key"),
        ("hydra.launcher.n_jobs=2", "no effect"),
        ("records.zero=5", "needs records.gain"),
    ],
)
def test_python_calls_refuse_what_would_mislead(override, message):
    with pytest.raises(EcgbenchError, match=message):
        run(override)


@pytest.mark.parametrize("classifier", ["svm", "svm_ensemble", "boosting"])
def test_class_weights_go_by_name_too(classifier):
    named, numbered, other = (
        run(f"classifier.class_weight={weights}", classifier=classifier).confusion.tolist()
        for weights in ("{S:50}", "{1:50}", "{1:0.01}")
    )
    assert named == numbered != other


def test_class_weights_of_objects_grids_and_workers(cli):
    named, numbered = (run(classifier=LogisticRegression(class_weight={k: 50})) for k in ("S", 1))
    assert (named.counts == numbered.counts).all()
    tuned = run("classifier=svm", "tune.grid={class_weight:[{S:50}]}")
    assert tuned.choices[0]["tuned"] == {"class_weight": {1: 50}}
    assert "class weight of F has no effect" in str(
        run("classifier=svm", "classifier.class_weight={F:2}").notes
    )
    with pytest.raises(EcgbenchError, match=r"class_weight.*'X'.*N, S, V"):
        run("classifier=svm", "classifier.class_weight={X:2}")
    output = cli(
        "-m", SYNTHETIC, "classifier=boosting", "classifier.class_weight={S:1},{S:9}", SERIAL
    )
    assert "other code" not in output


def test_a_sweep_may_hold_a_setting_that_only_some_jobs_use(cli, tmp_path, monkeypatch):
    import numpy as np

    for name in ("bw", "ma", "em"):
        write_wfdb(
            tmp_path / "nstdb", name, np.random.default_rng(0).normal(size=(900, 2)), [1], "N"
        )
    monkeypatch.setenv("ECGBENCH_DATA", str(tmp_path))
    output = cli("-m", SYNTHETIC, "noise=none,ma", "snr=6", SERIAL)
    assert output.count("snr has no effect") == 1
    assert "In 1 of the runs: Warning: snr has no effect" in output
    assert "Warning: snr has no effect" in cli(SYNTHETIC, "snr=12")
