"""The command `benchmark`, on the synthetic set."""

import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from helpers import SERIAL, SYNTHETIC, write_files
from sklearn.linear_model import RidgeClassifier

import ecgbench
from ecgbench import EcgbenchError
from ecgbench.config.compose import Composer
from ecgbench.studies.benchmark.suite import make_entry

NAME = "β-R&D_net 100% <b>"


def holm_by_definition(p):
    ordered = sorted(p)
    return [min(max((len(p) - i) * ordered[i] for i in range(ordered.index(x) + 1)), 1) for x in p]


@pytest.mark.slow
def test_the_output(cli):
    output = cli("benchmark", SYNTHETIC, "feature=rr", "--name", NAME, "--saw-test-data", SERIAL)
    runs = ecgbench.load_runs("latest")
    assert runs[["jitter", "peaks"]].values.tolist() == [
        [0, "annotated"], [18, "annotated"], [0, "envelope"],
    ]  # fmt: skip
    numbers = pd.read_csv("benchmark/tables/scores.csv")
    short = {"class": "label", "f1_capped": "f1", "difference": "gap", "p_holm": "holm"}
    numbers = numbers.rename(columns={numbers.columns[0]: "method"} | short)
    own, others = numbers[numbers.method == NAME], numbers[numbers.method != NAME]
    for label in "SV":
        for column, key in (("f1", ""), ("low", "_low")):
            expected = 100 * runs[f"{label}/f1_capped{key}"]
            assert own[own.label == label][column].tolist() == pytest.approx(expected.tolist())
    assert (others[others.method == "RR intervals, LD"].gap.abs() < 0.5).all()  # the same method
    for _, column in others.groupby(["condition", "label"]):
        assert column.holm.tolist() == pytest.approx(
            holm_by_definition(column.p.tolist()), abs=3e-5
        )

    ranking = pd.read_csv("benchmark/tables/ranking.csv", index_col=0)
    assert f"{NAME}‡" in ranking.index and "[synthetic]" in ranking.index.name
    means = numbers.groupby("method").f1.mean()[ranking.index.str.rstrip("‡")]
    assert means.is_monotonic_decreasing and len(means) == 22
    marks = ranking.drop(f"{NAME}‡").iloc[:, :6].map(lambda cell: cell[0]).to_numpy().ravel()
    assert ((marks == "↑") == ((others.holm <= 0.05) & (others.gap > 0))).all()
    assert ((marks == "↓") == ((others.holm <= 0.05) & (others.gap < 0))).all()
    assert {"↑", "↓"} < set(marks)
    best = numbers.query("condition == 'annotated' and label == 'S'").f1.max()
    assert re.search(rf"\*\*↑?{best:.1f} ", Path("benchmark/tables/ranking.md").read_text("utf-8"))

    page = Path("benchmark/index.html").read_text("utf-8")
    assert "<b>synthetic</b>" in page and NAME not in page and "[synthetic]" in output
    links = re.findall(r'href="(?!#|data:)(.*?)"', page)
    assert len(links) == 14 and all(Path("benchmark", link).is_file() for link in links)
    for file in Path("benchmark").rglob("*.tex"):
        assert "feature=" not in file.read_text("utf-8")
    assert "Skipping" in cli("benchmark", SYNTHETIC, "feature=rr", "--name", NAME, SERIAL)
    if not (shutil.which("pdflatex") and shutil.which("bibtex")):
        pytest.skip("its last check needs pdflatex and bibtex")
    latex = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "example"]
    for command in (latex, ["bibtex", "example"], latex, latex):
        done = subprocess.run(command, cwd="benchmark", capture_output=True, text=True)
        assert done.returncode == 0, done.stdout
    assert not re.findall("undefined references|too large|Overfull .vbox", done.stdout)


@pytest.mark.parametrize(
    "override",
    [
        "also_train=synthetic", "also_test=svdb", "protocol=swapped", "protocol.train=DS2",
        "classes=4", "label_map=ec57", "intervals=annotations", "trim.samples=90", "seed=1",
        "trim={annotations:5}", "jitter=3", "repeats=2", "noise=ma", "records.lead=V1",
    ],
)  # fmt: skip
def test_an_unfair_setting_is_refused(override):
    with pytest.raises(EcgbenchError, match=rf"Your {re.split('[.=]', override)[0]}\S* would make"):
        make_entry(Composer(), [SYNTHETIC, override])


def test_a_presets_own_rules_give_way_and_its_detector_stays():
    write_files({"mine/experiment/more.yaml": "# @package _global_\nalso_train: [svdb]\nseed: 4"})
    assert make_entry(Composer("mine"), ["experiment=more"]).replaced == [
        "also_train=null",
        "seed=0",
    ]
    entry = make_entry(Composer(), ["experiment=anwar2018", "peaks=xqrs", "also_test=svdb"])
    configs = [Composer().config(job) for job in entry.jobs.values()]
    assert [config.choices["peaks"] for config in configs] == ["annotated", "annotated", "xqrs"]
    assert {(c.choices["protocol"], c.values["classes"]) for c in configs} == {("de_chazal", 3)}


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("dataset=svdb", "were run with dataset=mitdb"),
        ("feature=rr,all", "is a sweep"),
        ("--column label", "it is for --predictions"),
        ("--predictions p.csv feature=rr", "feature has no effect"),
        ("--predictions noisy=p.csv", "Unknown condition"),
        ("--predictions p.csv --predictions q.csv", "two paths"),
        ("--regenerate feature=rr", "feature has no effect"),
        ("dataset=synthetic --name=", "is empty"),
        ("dataset=synthetic --out paper", "methods.tex is not from an earlier benchmark"),
    ],
)
def test_bad_input(cli, arguments, message):
    write_files({"paper/methods.tex": "Our methods."})
    assert message in cli("benchmark", *arguments.split(), code=2)


@pytest.mark.slow
def test_predictions_made_elsewhere(cli):
    conditions = {"annotated": {}, "jitter": {"jitter": 18}, "detector": {"peaks": "envelope"}}
    for name, settings in conditions.items():
        ((train, test),) = ecgbench.folds(SYNTHETIC, also_test="synthetic", **settings)
        predicted = RidgeClassifier().fit(train.X, train.y).predict(test.X)
        test.beats.assign(predicted=predicted).to_csv(f"{name}.csv", index=False)

    def benchmark(*given, code=0):
        return cli("benchmark", SYNTHETIC, *(f"--predictions={text}" for text in given), code=code)

    assert "is from jitter=0" in benchmark("jitter=annotated.csv", code=2)
    assert "are the annotated ones" in benchmark("detector=annotated.csv", code=2)
    pd.read_csv("annotated.csv").query("record != 'syn44'").to_csv("part.csv", index=False)
    assert "no predictions for syn44" in benchmark("part.csv", code=2)
    assert not Path("mlflow.db").exists()

    benchmark("detector=detector.csv", "annotated.csv", "jitter=jitter.csv")
    inside = ecgbench.run(
        SYNTHETIC, "classifier.standardize=false", also_test="synthetic", peaks="envelope",
        classifier=RidgeClassifier(),
    )  # fmt: skip
    ranking = pd.read_csv("benchmark/tables/ranking.csv", index_col=0)
    assert ranking.loc["My method", "Detector: V"].startswith(
        f"{100 * inside.metrics['V/f1_capped']:.1f}"
    )
    assert "made outside ecgbench" in Path("benchmark/methods.txt").read_text("utf-8")
    benchmark("detector=detector.csv")
    assert pd.read_csv("benchmark/tables/ranking.csv").shape == (22, 7)
