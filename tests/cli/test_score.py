import json
import shlex
from pathlib import Path

import pytest
from helpers import (
    SYNTHETIC,
    artifacts,
    excerpt,
    write_wfdb,
)

from ecgbench.tracking.store import Store


@pytest.mark.parametrize(
    "overrides",
    [
        "jitter=18 classes=4",
        "experiment=dias2021 repeats=1 protocol=swapped",
        "peaks=pan_tompkins classes=merged protocol=lopocv",
        "classes=18 protocol=cross_database",
    ],
)
@pytest.mark.slow
def test_exported_predictions_score_as_the_run_did(cli, overrides):
    cli(SYNTHETIC, *overrides.split())
    (run,) = Store().search()
    _, table, *settings = shlex.split(cli("export", run.id[:8]).splitlines()[-1])[3:]
    for source in (table, "predictions/wfdb"):
        cli("score", source, *settings)
        assert (Store().result(Store().search()[0]).counts == Store().result(run).counts).all()
    assert "0.0 to 0.0" in cli("compare", run.id, Store().search()[0].id)
    assert "Report of 1 run" in cli("report")
    assert "export already" in cli("export", run.id, code=2)


def test_score_counts_missed_and_extra_beats(cli):
    signal = excerpt()[0]
    write_wfdb("data", "r", signal, [1000, 2000, 3000, 4000, 5000], "NVANN", fs=1000)
    Path("mine.csv").write_text(
        "Label;Record;Sample\nV;r;2151\nN;r;1150\nA;r;3000\n+;r;3500\nF;r;4000\n"
    )
    output = cli("score", "mine.csv", "dataset=data")
    assert "Missed beats: 2. Extra beats: 1." in output
    (run,) = Store().search()
    confusion = json.loads((artifacts(run) / "confusion.json").read_text())
    assert confusion["matrix"] == [[1, 0, 0], [0, 1, 0], [0, 0, 0]]
    assert (confusion["missed"], confusion["extra"]) == ([2, 0, 1], [0, 0, 1])
    assert (run.metrics["detection/se"], run.metrics["detection/ppv"]) == (3 / 5, 3 / 4)
    for row, message in (("x,5,N", "lacks: x"), ("r,5,3", "label '3'"), ("r,5,n", "upper case")):
        Path("bad.csv").write_text(f"record,sample,label\n{row}\n")
        assert message in cli("score", "bad.csv", "dataset=data", code=2)


def write_predictions(header, *columns):
    """Each row has the truth first, and then the given cells."""
    signal, samples, symbols = excerpt()
    write_wfdb("data", "r", signal, samples, symbols)
    rows = (",".join(["r", str(at), s, *columns]) for at, s in zip(samples, symbols, strict=True))
    Path("p.csv").write_text("\n".join([f"record,sample,{header}", *rows]) + "\n")


@pytest.mark.parametrize(
    "header", ["label,y_pred", "symbol,Predicted label", "y_true,label", "truth,prediction"]
)
def test_the_evident_column_is_scored_and_named(cli, header):
    write_predictions(header, "N")
    assert f"Read the column '{header.split(',')[1]}'" in cli("score", "p.csv", "dataset=data")
    assert Store().search()[0].metrics["V/se"] == 0


@pytest.mark.parametrize("header", ["label,cnn", "symbol,label", "pred_a,pred_b"])
def test_an_ambiguous_column_must_be_named(cli, header):
    write_predictions(header, "N")
    assert "--column" in cli("score", "p.csv", "dataset=data", code=2)
    cli("score", "p.csv", "dataset=data", "--column", header.split(",")[1])
    assert Store().search()[0].metrics["V/se"] == 0
    assert "Unknown column" in cli("score", "p.csv", "dataset=data", "--column", "x", code=2)


def test_scoring_the_truth_gets_a_warning(cli):
    write_predictions("label,p_N,fold", "0.9", "1")
    assert "every label equals the reference's" in cli("score", "p.csv", "dataset=data")
    output = cli("score", "data", "dataset=data")
    assert "Read the .atr files" in output
    assert "every label equals the reference's" in output


@pytest.mark.slow
def test_export_and_report_say_which_of_the_matching_runs_they_took(cli):
    cli(SYNTHETIC, "feature=hos")
    cli(SYNTHETIC, "feature=hos", "classes=4")
    latest = Store().search()[0]
    assert "classes=4" in latest.name
    for command in (["export"], ["report", "--run"]):
        assert f"Run {latest.id[:8]}: {latest.name}" in cli(*command, "feature=hos jitter=0")
