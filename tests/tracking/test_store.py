import json
import shutil
import sqlite3
from collections import OrderedDict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import (
    RELEASED,
    SYNTHETIC,
    artifacts,
)
from mlflow.entities import Metric, Param, RunTag

import ecgbench
from ecgbench.tracking.artifacts import read_result
from ecgbench.tracking.store import Store


def test_a_run_logs_everything(cli):
    output = cli(SYNTHETIC, "feature=rr", "jitter=7", "repeats=3", "classes=4")
    assert "[synthetic]" in output
    assert "python -m ecgbench ui" in output
    (run,) = Store().search()
    expected = ecgbench.run(SYNTHETIC, feature="rr", jitter=7, repeats=3, classes=4)
    assert run.status == "FINISHED"
    typed = {
        "feature": "rr",
        "classifier": "ld",
        "protocol": "de_chazal",
        "classes": "4",
        "jitter": "7",
    }
    assert run.params.items() >= (typed | {"dataset": "synthetic"}).items()
    for key in ("S/ppv", "S/ppv_sd", "S/ppv_low", "F/fpr", "N/support", "kappa", "jk", "macro_f1"):
        assert run.metrics[key] == pytest.approx(expected.metrics[key])
    assert run.metrics["jitter"] == 7
    assert min(run.metrics[f"time/{part}"] for part in ("fit", "predict", "per_beat")) > 0
    assert run.tags["format_version"] == "4"
    assert len(run.tags["data_fingerprint"]) == 32
    assert json.loads(run.tags["versions"])["numpy"] == np.__version__
    confusion = json.loads((artifacts(run) / "confusion.json").read_text())
    assert (confusion["labels"], confusion["matrix"]) == (list("NSVF"), expected.confusion.tolist())
    assert (artifacts(run) / "confusion.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "all.rr"
        in yaml.safe_load((artifacts(run) / "config.yaml").read_text())["feature"]["define"]
    )
    stored = Store().result(run)
    assert (stored.counts == expected.counts).all()
    assert stored.records == expected.records
    pd.testing.assert_frame_equal(pd.read_parquet(artifacts(run) / "beats.parquet"), expected.beats)


@pytest.mark.slow
def test_a_store_in_an_odd_folder_can_be_moved(cli, tmp_path, monkeypatch):
    (odd := tmp_path / "50% a b").mkdir()
    monkeypatch.chdir(odd)
    cli(SYNTHETIC)
    shutil.copytree(odd, tmp_path / "moved")
    shutil.rmtree(odd / "mlruns")
    assert "--force" in cli("report", code=2)
    monkeypatch.chdir(tmp_path / "moved")
    assert "Report of 1 run" in cli("report")


def restore(folder):
    """Put a sample run into the store, as the release that wrote it left it."""
    stored, store = json.loads((folder / "run.json").read_text()), Store()
    created = store.client.create_run(store.experiment_id, run_name=stored["name"])
    store.client.log_batch(
        created.info.run_id,
        [Metric(key, value, 0, 0) for key, value in stored["metrics"].items()],
        [Param(*item) for item in stored["params"].items()],
        [RunTag(*item) for item in stored["tags"].items()],
    )
    store.client.log_artifacts(created.info.run_id, str(folder))
    store.client.set_terminated(created.info.run_id)
    for key, about in stored["sweeps"].items():
        store.client.set_experiment_tag(store.experiment_id, key, about)
    return store.search()[0]


@pytest.mark.parametrize(
    "sample, version", [("run_format_1", 1), ("run_format_2", 2), ("run_0_2", 2), ("run_0_3", 3)]
)
def test_each_format_still_opens_in_every_command(cli, sample, version):
    folder = RELEASED / sample
    old = restore(folder)
    result = Store().result(old, with_beats=True)
    assert (
        result.confusion.tolist() == json.loads((folder / "confusion.json").read_text())["matrix"]
    )
    assert result.counts.shape == (2, 7, 4, 4)
    assert result.choices[0]["selected"]
    assert result.metrics["V/f1"] == old.metrics["V/f1"]
    if version > 1:
        assert (result.beats.truth == result.beats.predicted).sum() == np.trace(result.confusion)
    assert "Report of 1 run" in cli("report")
    assert "S effective patients" in Path("report/tables/intervals.csv").read_text("utf-8")
    cli("export", old.id)
    cli("score", "predictions/predictions.csv", SYNTHETIC)
    assert (Store().result(Store().search()[0]).counts[0] == result.counts[0]).all()
    cli(SYNTHETIC, "feature=rr")
    output = cli("compare", "selection=pairwise", "feature=rr")
    assert "They differ in selection: A pairwise, B none" in output
    assert "different versions of their data" not in output
    assert "different versions of their code: ecgbench" in output or version > 1
    assert "Report of 3 runs" in cli("report", *(f"--sweep={key}" for key in Store().sweeps()))
    assert ecgbench.load_runs()["format_version"].tolist() == [str(version), "4", "4"]


def test_a_run_of_format_3_keeps_its_datasets_apart(cli):
    old = restore(RELEASED / "run_format_3")
    result = Store().result(old, with_beats=True)
    assert [record.name for record in result.records] == ["a/r0", "a/r1", "b/r0", "b/r1"]
    for key in ("V/f1_capped", "dataset/a/V/f1", "dataset/b/N/f1_capped"):
        assert result.metrics[key] == old.metrics[key]
    assert "Report of 1 run" in cli("report")
    assert Path("report/tables/datasets.csv").is_file()
    cli("export", old.id)


def test_a_run_of_format_4_keeps_its_rotation(cli):
    old = restore(RELEASED / "run_format_4")
    result = Store().result(old, with_beats=True)
    assert result.trainings.names == ("synthetic DS1", "synthetic DS2 1/2", "synthetic DS2 2/2")
    for key in ("V/f1_capped", "V/f1_capped_low", "S/se_sd", "S/support"):
        assert result.metrics[key] == pytest.approx(old.metrics[key])
    assert "Report of 1 run" in cli("report")
    assert Path("report/tables/run001_trainings.csv").is_file()
    cli("export", old.id)


@pytest.mark.parametrize("sample", ["run_0_2", "run_0_3"])
def test_the_config_of_a_release_gives_its_predictions_again(cli, sample, monkeypatch):
    """Those releases read swings of the baseline, and one training beat lies in such a swing."""
    monkeypatch.setattr("ecgbench.beats.quality._MOST_SWING", float("inf"))
    monkeypatch.setenv("ECGBENCH_CACHE", str(Path("cache").absolute()))
    monkeypatch.setattr("ecgbench.utils.cache._memory", OrderedDict())
    old = restore(folder := RELEASED / sample)
    assert "Skipping" not in cli("--config-path", folder)
    new = Store().search()[0]
    assert new.params.items() >= {"augment": "splice", "selection": "pairwise"}.items()
    before, after = (Store().result(run, with_beats=True).beats for run in (old, new))
    assert before["sample"].tolist() == after["sample"].tolist()
    assert (before.predicted != after.predicted).sum() <= 2  # processors round differently


def test_the_text_none_in_a_table_from_pandas_2_is_read_as_missing(tmp_path):
    folder = shutil.copytree(RELEASED / "run_0_2", tmp_path / "run")
    sound = read_result(folder, with_beats=True).beats
    assert sound.truth.isna().any()
    sound.fillna({"truth": "None", "rhythm": "None"}).to_parquet(folder / "beats.parquet")
    assert read_result(folder, with_beats=True).beats.isna().equals(sound.isna())


def test_a_newer_format_is_refused(cli):
    cli(SYNTHETIC)
    with sqlite3.connect("mlflow.db") as connection:
        connection.execute("UPDATE tags SET value = '99' WHERE key = 'format_version'")
    connection.close()
    assert "newer ecgbench" in cli("report", code=2)
