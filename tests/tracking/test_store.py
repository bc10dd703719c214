import json
import shutil
import sqlite3

import numpy as np
import pytest
import yaml
from helpers import (
    ROOT,
    SYNTHETIC,
    artifacts,
)

import ecgbench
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
    assert run.tags["format_version"] == "2"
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


def test_a_store_in_an_odd_folder_can_be_moved(cli, tmp_path, monkeypatch):
    (odd := tmp_path / "50% a b").mkdir()
    shutil.copy("mlflow.db", odd)
    monkeypatch.chdir(odd)
    cli(SYNTHETIC)
    shutil.copytree(odd, tmp_path / "moved")
    shutil.rmtree(odd / "mlruns")
    assert "--force" in cli("report", code=2)
    monkeypatch.chdir(tmp_path / "moved")
    assert "Report of 1 run" in cli("report")


def test_format_1_still_opens():
    from ecgbench.tracking.artifacts import read_result

    result = read_result(ROOT / "tests" / "format_1")
    stored = json.loads((ROOT / "tests" / "format_1" / "confusion.json").read_text())
    assert result.confusion.tolist() == stored["matrix"]
    assert result.counts.shape == (2, 7, 4, 4)
    assert result.choices[0]["selected"]
    assert len(result.predictions["syn02"][0]) > 200


def test_a_newer_format_is_refused(cli):
    cli(SYNTHETIC)
    with sqlite3.connect("mlflow.db") as connection:
        connection.execute("UPDATE tags SET value = '99' WHERE key = 'format_version'")
    connection.close()
    assert "newer ecgbench" in cli("report", code=2)
