import json
import shlex
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import ROOT, SERIAL, excerpt, write_patients, write_wfdb

import ecgbench
from ecgbench.config.compose import GROUPS, Composer
from ecgbench.reporting import papers
from ecgbench.tracking.store import Store

SYNTHETIC = "dataset=synthetic"


def artifacts(run):
    return Path("mlruns", run.id, "artifacts")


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
    assert run.tags["format_version"] == "1"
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


def test_finished_jobs_are_skipped_unless_forced(cli):
    cli("-m", SYNTHETIC, "jitter=0,1", SERIAL)
    assert "Skipping 2" in cli("-m", SYNTHETIC, "jitter=0,1,2", SERIAL)
    assert len(ecgbench.load_runs()) == 3
    assert ecgbench.load_runs("latest")["jitter"].tolist() == [0, 1, 2]
    assert "Skipping" not in cli(SYNTHETIC, "--force")
    assert len(ecgbench.load_runs()) == 4


def test_changed_data_is_not_skipped(cli):
    write_patients("my data (é)")
    cli("dataset=my data (é)", "protocol=lopocv")
    assert "Skipping 1" in cli("dataset=my data (é)", "protocol=lopocv")
    write_wfdb("my data (é)", "r0", *excerpt(9))
    assert "Skipping" not in cli("dataset=my data (é)", "protocol=lopocv")
    assert set(ecgbench.load_runs()["dataset"]) == {"my data (é)"}


@pytest.mark.parametrize(
    "arguments, expected",
    [
        ("feature=morf", "Did you mean 'morph'? Valid: all,"),
        ("-m classifier=ld,svn", "Did you mean 'svm'?"),
        ("jiter=3", "Did you mean 'jitter'?"),
        ("+jiter=3", "Did you mean 'jitter'?"),
        ("featur=rr", "Did you mean 'feature'?"),
        ("classifier=opf classifier.distanc=x", "Did you mean 'classifier.distance'?"),
        ("classifier=opf classifier.distance=cosine", "euclidean, manhattan"),
        ("classifier=svm_ensemble classifier.rule=max", "product, sum, rank"),
        ("classifier=knn classifier.n_neighbors=0", "n_neighbors"),
        ("+classifier.C=1", "Valid: priors, covariance_weights"),
        ("-m classes=3,6", "Valid: 3, 4, 5, merged, 18"),
        ("jitter=-1", "jitter to a whole number from 0"),
        ("jitter=1.5", "jitter to a whole number"),
        ("repeats=0", "repeats to a whole number from 1"),
        ("~jitter", "'jitter' is missing"),
        ("jitter=0,1", "Add -m"),
        ("-m jitter=range(3,3)", "empty"),
        ("-m jitter=range(0,", "Cannot read"),
        ("jitter=1 jitter=2", "given twice"),
        ("feature.blocks=[rr,hoss]", "Did you mean 'hos'?"),
        ("tune.grid={D:[1]}", "Valid: covariance_weights"),
        ("tune.metric=auc", "macro_f1"),
        ("classifier=opf imbalance=weights", "imbalance=undersample"),
        ("protocol=patient_kfold protocol.k=99", "from 2 to 14"),
        ("test_dataset=synthetic", "protocol=cross_database"),
        ("protocol=cross_database test_dataset=svbd", "Did you mean 'svdb'?"),
        ("--config-dir nowhere", "not a folder"),
        ("hydra/launcher=das", "dask"),
    ],
)
def test_bad_input_fails_before_any_work(cli, arguments, expected):
    assert expected in cli(SYNTHETIC, *arguments.split(), code=2)
    assert not Store().search()


def test_other_mistakes(cli, monkeypatch):
    assert "Did you mean 'report'?" in cli("reprot", code=2)
    assert "There are no runs" in cli("report", code=2)
    write_patients("data")
    assert "protocol=lopocv" in cli("dataset=data", code=2)
    Path("broken.db").write_text("not a database" * 99)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///broken.db")
    assert "Cannot open the MLflow store" in cli(SYNTHETIC, code=2)


def test_help_teaches_every_choice(cli):
    output = cli("--help")
    for group in GROUPS:
        assert all(f"  {name} " in output for name in Composer().options(group))
    assert "jitter: 4" in cli("--cfg", "job", "jitter=4")


def test_data_lists_beats_per_class_and_record(cli):
    rows = {line.split()[0]: line.split() for line in cli("data", "synthetic").splitlines() if line}
    scored = ecgbench.run(SYNTHETIC, classes=5).confusion.sum(axis=1)
    assert rows["DS2"][1:6] == [str(count) for count in scored]
    assert rows["syn01b"][1] == "syn01"


def test_compare(cli):
    cli("-m", SYNTHETIC, "feature=hos,all", "protocol=de_chazal,swapped", SERIAL)
    a, b, other = (f"feature={f} protocol={p}" for f, p in
                   (("hos", "de_chazal"), ("all", "de_chazal"), ("all", "swapped")))  # fmt: skip
    row = next(line for line in cli("compare", a, b).splitlines() if "Macro F1" in line).split()
    f1 = [100 * ecgbench.run(SYNTHETIC, feature=f).metrics["macro_f1"] for f in ("hos", "all")]
    assert float(row[7]) == pytest.approx(f1[1] - f1[0], abs=0.06)
    assert float(row[-2]) == pytest.approx(2 / 2**7, 0.05)  # better on each of seven patients
    assert float(row[-1]) == pytest.approx(3 * 2 / 2**7, 0.05)
    assert "not tested on the same patients" in cli("compare", a, other, code=2)
    assert "several runs" in cli("compare", "feature=all", a, code=2)
    assert "Unknown metric" in cli("compare", a, b, "--metric", "auc", code=2)


def test_reproduce_tells_by_its_exit_code(cli, tmp_path, monkeypatch):
    accuracy = round(
        100 * ecgbench.run(SYNTHETIC, experiment="dias2021", repeats=1).metrics["accuracy"], 1
    )
    tables = {
        n: {
            "title": "T",
            "metrics": ["accuracy"],
            "tolerance": {"worst": 1},
            "rows": {"jitter=0": [v]},
        }
        for n, v in ((1, accuracy + 0.5), (2, accuracy - 2))
    }
    (tmp_path / "dias2021.yaml").write_text(yaml.safe_dump({"citation": "Cited", "tables": tables}))
    monkeypatch.setattr(papers, "_FOLDER", tmp_path)
    output = cli("reproduce", "dias2021", SYNTHETIC, "repeats=1", "--table", "1")
    assert f"{accuracy + 0.5:.1f}  {accuracy:.1f}" in output
    assert "Cited" in output
    assert "Not reproduced: Table 2." in cli(
        "reproduce", "dias2021", SYNTHETIC, "repeats=1", code=1
    )


@pytest.mark.parametrize("name", papers.PAPERS)
def test_published_rows_are_valid_jobs(name):
    from ecgbench.config.settings import experiment_of

    for table in papers.load_paper(name).tables.values():
        row = list(table.rows)[-1]
        classes = experiment_of(
            Composer().job([f"experiment={name}", *row.split()])
        ).conditions.classes
        assert {len(v) for v in table.rows.values()} == {
            len(table.metrics) or len(classes.labels) ** 2
        }


def test_checklist_ends_in_one_report(cli):
    cli("checklist", SYNTHETIC, "--skip", "detector", SERIAL)
    page = Path("checklist/index.html").read_text()
    for step in (
        "cross_database",
        "filter=chazal",
        "jitter=5 jitter_shape=gaussian [synthetic]</td>",
        "floating",
        "smote",
        "tuned",
        "Gross",
    ):
        assert step in page
    assert "the detector step was skipped" in page


@pytest.mark.parametrize(
    "overrides",
    [
        "jitter=18 classes=4",
        "experiment=dias2021 repeats=1 protocol=swapped",
        "peaks=pan_tompkins classes=merged protocol=lopocv",
        "classes=18 protocol=cross_database",
    ],
)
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


def test_leaderboard_ranks_methods_on_the_same_beats(cli):
    methods = ["--method=feature=hos", "--method=experiment=dias2021"]
    cli("leaderboard", SYNTHETIC, *methods, SERIAL)
    page = Path("leaderboard.md").read_text("utf-8")
    assert page.count(" on synthetic: ") == page.count("| feature=hos |") == 4
    f1 = 100 * ecgbench.run(SYNTHETIC).metrics["macro_f1"]  # the preset, less its trimming
    assert page.index(f"| experiment=dias2021 | {f1:.1f} (") < page.index("| feature=hos |")


def test_the_leaderboard_lists_every_preset_and_classifier():
    from ecgbench.config.compose import built_in

    composer, study = Composer(), built_in("leaderboard")
    jobs = [composer.job(method.split()) for method in study["quick"] + study["slow"]]
    for group in ("experiment", "classifier"):
        assert {job.choices[group] for job in jobs} == set(composer.options(group))
