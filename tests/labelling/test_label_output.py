"""`label` with the built-in model: its arguments, and what becomes of its output folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import RELEASED, SYNTHETIC, excerpt, write_files, write_recordings

import ecgbench
from ecgbench.data.formats.wfdb_annotations import write_annotations
from ecgbench.labelling import batch, index_page, output_folder, record_result
from ecgbench.labelling.model import Model
from ecgbench.tracking.store import Store


def content_of(folder):
    files = (file for file in Path(folder).rglob("*") if ".unfinished" not in file.parts)
    return {file.as_posix(): file.read_bytes() for file in files if file.is_file()}


def test_the_built_in_model_needs_neither_pytorch_nor_scikit_learn(spawn):
    write_recordings("r.npz")
    write_files({f"{name}.py": "raise ImportError" for name in ("torch", "sklearn", "skops")})
    process = spawn("ecgbench", "label", "r.npz")
    assert process.wait() == 0, process.log.read_text()
    expected = ecgbench.load_model().label(excerpt(0, 15)[0], 360)["label"]
    assert pd.read_csv("labels/predictions.csv")["label"].tolist() == expected.tolist()


def test_several_recordings_and_mistaken_arguments(cli):
    write_recordings("one/r.npz", "two/r.npz", "a=b.npz")
    assert "Labelled 3 records" in cli("label", "one/r.npz", "two", "a=b.npz", "records.units=mV")
    table = pd.read_csv("labels/predictions.csv")
    assert list(table["record"].unique()) == ["a=b", "one/r", "two/r"]
    expected = ecgbench.load_model().label(excerpt(0, 15)[0], 360)
    assert table.query("record == 'one/r'")["label"].tolist() == expected["label"].tolist()
    assert "label my.model two" in cli("label", "two", "my.model", code=2)
    assert "Name a recording" in cli("label", "my.model", code=2)
    assert "Cannot read my.model" in cli("label", "my.model", "two", code=2)


@pytest.mark.parametrize("earlier", ["label_format_1", "label_format_2"])
def test_force_replaces_only_earlier_labels(cli, earlier):
    shutil.copytree(RELEASED / earlier, "labels")
    for source in ("labels/predictions.csv", "labels/wfdb"):
        assert "Scored 1 of" in cli("score", source, SYNTHETIC)
    write_files({"labels/wfdb/mine.pred": "mine", "labels/notes.txt": "mine"})
    write_recordings("new.npz", "mine.npz")
    before = content_of("labels")
    assert "--force" in cli("label", "new.npz", code=2)
    assert "mine.pred is not from an earlier label" in cli("label", "mine.npz", "--force", code=2)
    assert content_of("labels") == before
    cli("label", "new.npz", "--force")
    assert sorted(path.name for path in Path("labels").rglob("*.*")) == [
        "index.html", "labels.json", "mine.pred", "new.pred", "notes.txt", "predictions.csv",
    ]  # fmt: skip


def test_a_manifest_cannot_name_files_outside_the_folder(cli):
    write_recordings("r.npz")
    manifest = {
        "format_version": 2,
        "records": [],
        "files": ["../r.npz", str(Path("r.npz").resolve())],
    }
    write_files({"labels/labels.json": json.dumps(manifest)})
    cli("label", "r.npz", "--force")
    assert Path("r.npz").exists()


@pytest.mark.parametrize("stage", ["labelling", "pages", "moving"])
@pytest.mark.slow
def test_a_stopped_label_loses_nothing_and_goes_on(cli, monkeypatch, stage):
    write_recordings("old.npz", "in/a.npz", "in/b.npz")
    cli("label", "in", "--out", "whole")
    cli("label", "old.npz")
    before, labelled = content_of("labels"), []

    def fail_on_second_call(function):
        def call(*arguments, **keywords):
            calls.append(1)
            if len(calls) == 2:
                raise OSError("No space left")
            return function(*arguments, **keywords)

        calls = []
        return call

    with monkeypatch.context() as patch:
        places = {"labelling": (record_result, "write_annotations"), "pages": (index_page, "_read")}
        module, name = places.get(stage, (output_folder.shutil, "move"))
        patch.setattr(module, name, fail_on_second_call(getattr(module, name)))
        cli("label", "in", "--force", code=2)
    assert stage == "moving" or content_of("labels") == before
    original = Model.label_record
    monkeypatch.setattr(
        Model, "label_record", lambda m, r: labelled.append(r.name) or original(m, r)
    )
    cli("label", "in", "--force")
    assert labelled == (["b"] if stage == "labelling" else [])
    assert sorted(content_of("labels").values()) == sorted(content_of("whole").values())
    assert not Path("labels/.unfinished").exists()


@pytest.mark.slow
def test_a_large_folder_uses_workers_and_gets_a_page_for_each(cli, monkeypatch):
    write_recordings(*(f"in/r{number:02}.npz" for number in range(21)))
    write_files({"in/bad.edf": "junk"})
    cli("label", "in", "--out", "alone", code=1)
    monkeypatch.setattr(batch, "_RECORDS_A_WORKER", 5)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    monkeypatch.setattr(Model, "label_record", None)  # in this process
    assert "FAILED bad" in cli("label", "in", code=1)
    assert sorted(content_of("labels").values()) == sorted(content_of("alone").values())
    index = Path("labels/index.html").read_text("utf-8")
    assert '<a href="pages/21.html">r20</a>' in index and "<polyline" not in index
    assert "<h2>r20</h2>" in Path("labels/pages/21.html").read_text("utf-8")


@pytest.mark.slow
def test_labels_of_training_records_are_marked_when_they_are_scored(cli):
    model = ecgbench.train(SYNTHETIC, "protocol=de_chazal", "peaks=envelope")
    model.save("a.model")
    np.savez("syn01.npz", ecg=excerpt(0, 120)[0], fs=360, units="mV")
    np.savez("syn02.npz", ecg=excerpt(1, 120)[0], fs=360, units="mV")
    assert "syn01: Warning: the model was trained on" in cli("label", "a.model", ".")
    marks = pd.read_csv("labels/predictions.csv").groupby("record")["in_training"].all()
    assert marks.to_dict() == {"syn01": True, "syn02": False}
    for source in ("labels/predictions.csv", "labels/wfdb"):
        assert "was trained on syn01" in cli("score", source, SYNTHETIC)
        assert "shares patients" in Store().search()[0].caveats
    assert "shares patients" not in cli("score", source, SYNTHETIC, "protocol=de_chazal")
    table = model.label(excerpt(0, 120)[0], 360).assign(record="syn01")
    assert ecgbench.score(table, SYNTHETIC, log=False).shares_patients


@pytest.mark.slow
def test_report_and_label_keep_each_others_page(cli):
    write_recordings("r.npz")
    cli("label", "r.npz")
    cli(SYNTHETIC)
    cli("report")
    before = content_of("labels") | content_of("report")
    assert "not an earlier ecgbench report" in cli("report", "--out", "labels", code=2)
    assert "not from an earlier label" in cli("label", "r.npz", "--out=report", "--force", code=2)
    assert content_of("labels") | content_of("report") == before


@pytest.mark.slow
def test_train_checks_its_output_first_and_keeps_a_model_that_it_cannot_write(cli, monkeypatch):
    from ecgbench.sweeps.job import Job

    write_files({"file": ""})
    train = Job.train
    monkeypatch.setattr(Job, "train", None)
    assert "Cannot write to file" in cli("train", SYNTHETIC, "--out", "file/a.model", code=2)
    monkeypatch.setattr(Job, "train", lambda *a: (train(*a), Path("a.model").mkdir())[0])
    monkeypatch.setattr("tempfile.tempdir", str(Path.cwd()))
    assert "The model is kept as" in cli("train", SYNTHETIC, "--out", "a.model", code=2)
    assert ecgbench.load_model(next(Path().glob("ecgbench-*/a.model"))).labels == ("N", "S", "V")


@pytest.mark.parametrize("rate", [360.0, 128.0, 1000.0, 511.422])
def test_annotation_files_are_those_of_wfdb(rate):
    rng = np.random.default_rng(0)
    samples = rng.choice([1, 300, 1023, 1024, 70_000, 2**24], 50).cumsum()
    symbols = rng.choice(list("NSVFQA/"), 50)
    write_annotations(Path("ours.pred"), samples, symbols, rate)
    wfdb.wrann("theirs", "pred", samples, list(symbols), fs=rate, aux_note=["model"] * 50)
    assert Path("ours.pred").read_bytes() == Path("theirs.pred").read_bytes()


def test_a_try_in_which_every_record_fails_keeps_an_earlier_try(cli):
    write_files({"bad.edf": "junk", "labels/.unfinished/earlier.json": "{}"})
    cli("label", "bad.edf", code=2)
    assert Path("labels/.unfinished/earlier.json").is_file()
