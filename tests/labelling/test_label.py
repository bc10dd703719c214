"""`train`, then `label`."""

from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import SYNTHETIC, excerpt, run, write_files, write_text, write_wfdb

import ecgbench
from ecgbench.tracking.store import Store

METHOD = [SYNTHETIC, "peaks=pan_tompkins", "feature=chazal", "protocol=de_chazal"]
SIGNAL, SAMPLES, SYMBOLS = excerpt(1, seconds=60)


@pytest.fixture
def model():
    ecgbench.train(*METHOD).save("a.model")
    return "a.model"


def write_bare(folder, name, signal):
    write_wfdb(folder, name, signal, [1], "N", leads=["MLII", "V1"])
    Path(folder, f"{name}.atr").unlink()


def test_train_label_and_score_give_the_runs_counts(cli):
    assert "runs:/" in cli("train", *METHOD, "--out", "a.model")
    assert "--force" in cli("train", *METHOD, "--out", "a.model", code=2)
    assert "no scored run" in cli("report", code=2)
    for patient in range(1, 14, 2):
        write_bare("bare", f"syn{patient + 1:02}", excerpt(patient, 300)[0])
    assert "no diagnosis" in cli("label", "a.model", "bare")
    for source in ("labels/predictions.csv", "labels/wfdb"):
        cli("score", source, SYNTHETIC, "protocol=de_chazal")
        assert (Store().result(Store().search()[0]).counts == run(*METHOD).counts).all()
    assert "Skipping" not in cli(*METHOD)  # the model's run has no scores to reuse
    assert len(ecgbench.load_runs()) == 3
    table, written = pd.read_csv("labels/predictions.csv"), wfdb.rdann("labels/wfdb/syn02", "pred")
    assert list(table) == ["record", "sample", "time", "label", "p_N", "p_S", "p_V"]
    assert written.symbol == table.label[table.record == "syn02"].tolist()


def test_the_run_has_an_mlflow_model(cli):
    import mlflow

    cli("train", *METHOD)
    (stored,) = Store().search()
    loaded = mlflow.pyfunc.load_model(f"{stored.location}/model")
    expected = ecgbench.load_model("ecgbench.model").label(SIGNAL, 360)
    frame = pd.DataFrame(
        {"time": np.arange(len(SIGNAL)) / 360, "II": SIGNAL[:, 0], "V1": SIGNAL[:, 1]}
    )
    dates = frame.assign(time=pd.to_datetime(frame["time"], unit="s"))
    texts = dates.astype({"time": str})
    for signal in (SIGNAL, frame[["II", "V1"]], frame, dates, texts, frame.to_dict("list")):
        pd.testing.assert_frame_equal(loaded.predict(signal, params={"rate": 360.0}), expected)
    with pytest.raises(ecgbench.EcgbenchError, match="sampling rate"):
        loaded.predict(SIGNAL)
    assert not list(Path("mlruns").rglob("*.pkl"))


def test_each_format_gets_the_same_labels_and_a_bad_record_stops_nothing(cli, model):
    write_bare("bare", "wfdb", SIGNAL)
    write_text("bare/sub", "text", SIGNAL, SAMPLES, SYMBOLS, ["MLII", "V1"])
    scale = {"physical_range": (-10.24, 10.235), "digital_range": (-2048, 2047)}
    signals = [
        edfio.EdfSignal(lead, 360, label=name, physical_dimension="mV", **scale)
        for lead, name in zip(SIGNAL.T, ["MLII", "V1"], strict=True)
    ]
    edfio.Edf(signals).write("bare/edf.edf")
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "x")]).write("bare/plus.edf")
    write_bare("bare", "cut", SIGNAL)
    write_bare("bare", "flat", 0 * SIGNAL)
    write_files({"bare/cut.dat": "xx", "bare/<b>.edf": "junk", "bare/README.txt": "Hello"})
    output = cli("label", model, "bare", "records.rate=360", "--out", "bare/labels", code=1)
    assert output.count("FAILED") == 2
    assert "no beats were found" in output
    table = pd.read_csv("bare/labels/predictions.csv")
    found = {
        name: rows[["sample", "label"]].to_numpy().tolist()
        for name, rows in table.groupby("record")
    }
    assert found == dict.fromkeys(["edf", "plus", "text", "wfdb"], found["wfdb"])
    page = Path("bare/labels/index.html").read_text("utf-8")
    for text in (
        "no diagnosis",
        "&lt;b&gt; was not labelled",
        "Typical V",
        "Doubtful N",
        "By hour",
    ):
        assert text in page
    assert "://" not in page


@pytest.mark.parametrize("name", ["r", "r.hea", "r.dat"])
@pytest.mark.slow
def test_one_record_by_any_of_its_names(cli, model, name):
    write_bare(".", "r", SIGNAL)
    assert "Labelled 1 record" in cli("label", model, name)


def test_mistakes(cli, model):
    write_bare("bare", "r", SIGNAL)
    for arguments, message in (
        ("nowhere", "does not exist"),
        ("bare jitter=5", "Valid: peaks"),
        ("bare peaks=annotated", "Name a detector"),
        ("bare records.lead=X", "has no lead 'X'"),
    ):
        assert message in cli("label", model, *arguments.split(), code=2)
    assert "records.rate has no effect" in cli("label", model, "bare", "records.rate=250")
    before = Path("labels/predictions.csv").read_text()
    assert "--force" in cli("label", model, "synthetic", code=2)
    cli("label", model, "bare", "records.lead=X", "--force", code=2)
    assert Path("labels/predictions.csv").read_text() == before
    cli("label", model, "synthetic", "--force")
    assert set(pd.read_csv("labels/predictions.csv").record) == {"syn15"}
    assert [path.name for path in Path("labels/wfdb").iterdir()] == ["syn15.pred"]


def test_the_summary_of_known_labels():
    from ecgbench.beats.loading import load_record
    from ecgbench.beats.quality import Flags
    from ecgbench.data.array_records import array_record
    from ecgbench.labelling.labelled import Labelled
    from ecgbench.labelling.summary import summarise

    signal = np.random.default_rng(0).normal(size=4000 * 100)
    signal[100_000:101_000] = np.nan
    seconds = np.r_[1:1000, 1011:2000, 2030:3600, 3600:4000:0.5]
    labels = np.full(len(seconds), "N")
    labels[[10, 11, 20, 21, 22, 23, 40, 998, 999]], labels[[-9, -8]] = "V", "S"
    table = pd.DataFrame({"sample": (100 * seconds).astype(int), "label": labels})
    flags = Flags(noise=np.array([[99_950, 101_050]]))  # the gap shows no heartbeat either
    summary = summarise(Labelled(load_record(array_record(signal, 100)), table, flags), "NSV", [])
    assert summary.hourly.tolist() == [[3549, 0, 9], [798, 2, 0]]
    assert summary.hourly_rate.round().tolist() == [60, 120]
    assert {why: spans.tolist() for why, spans in summary.unread.items() if len(spans)} == {
        "invalid or flat signal": [[999.5, 1010.5]],
        "no beat found": [[1999, 2030]],
    }
    assert summary.pause == 1
    found = [(e.label, e.couplets, e.runs, e.longest, e.longest_rate) for e in summary.episodes]
    assert found == [("S", 1, 0, 2, 120), ("V", 1, 1, 4, 60)]  # no couplet across the gap
