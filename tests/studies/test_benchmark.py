"""The command `benchmark`, on the synthetic set."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
import sklearn
from helpers import RELEASED, SERIAL, SYNTHETIC, run, write_files
from sklearn.linear_model import RidgeClassifier

import ecgbench
from ecgbench import EcgbenchError
from ecgbench.config.compose import Composer
from ecgbench.evaluation import profile
from ecgbench.studies.benchmark.paper_folder import check_folder, write_folder
from ecgbench.studies.benchmark.suite import make_entry
from ecgbench.studies.built_in import METHODS

NAME = r"β-R&D_net 100% <b> $\bm{w}$"
OWN = {
    "mine/own.py": "import helper\ndef timing(beats, file):\n"
    "    return helper.intervals(beats) * helper.np.loadtxt(file)\n",
    "mine/helper.py": "import numpy as np\n"
    "def intervals(beats):\n    return np.column_stack(beats.intervals())[beats.index]\n",
    "mine/unused.py": "",
    "w.txt": "2",
}


def holm_by_definition(p):
    ordered = sorted(p)
    return [min(max((len(p) - i) * ordered[i] for i in range(ordered.index(x) + 1)), 1) for x in p]


def scores(folder="benchmark"):
    numbers = pd.read_csv(f"{folder}/tables/scores.csv")
    short = {"class": "label", "f1_capped": "f1", "difference": "gap", "p_holm": "holm"}
    return numbers.rename(columns={numbers.columns[0]: "method"} | short)


def write_predictions(name, change=lambda beats: beats, **settings):
    parts = []
    for train, test in ecgbench.folds(SYNTHETIC, also_test="synthetic", **settings):
        predicted = RidgeClassifier().fit(train.X, train.y).predict(test.X)
        parts.append(test.beats.assign(predicted=predicted))
    change(pd.concat(parts)).to_csv(name, index=False)


@pytest.fixture(autouse=True)
def few_profiled_patients(monkeypatch):
    monkeypatch.setattr(profile, "_MOST_PATIENTS", 2)


@pytest.mark.slow
def test_the_output(cli, monkeypatch):
    write_files(
        OWN | {"mine/feature/own.yaml": f"_target_: own.timing\nfile: {Path('w.txt').absolute()}"}
    )
    write_predictions("b.csv", lambda beats: beats.groupby("record").head(100))
    against = "--against", "Lab A: feature=rr", "--against", "心电: b.csv"
    named = "--name", NAME, "--saw-test-data"
    output = cli("benchmark", "-cd", "mine", SYNTHETIC, "feature=own", *named, *against, SERIAL)
    runs = ecgbench.load_runs("latest").query("feature == 'own'")
    assert runs[["jitter", "peaks", "protocol"]].values.tolist() == [
        [0, "envelope", "rotation"], [0, "annotated", "de_chazal"], [18, "annotated", "de_chazal"],
    ]  # fmt: skip
    numbers = scores()
    own, others = numbers[numbers.method == NAME], numbers[numbers.method != NAME]
    for label in "SV":
        for column, key in (("f1", ""), ("low", "_low")):
            expected = 100 * runs[f"{label}/f1_capped{key}"]
            assert own[own.label == label][column].tolist()[:3] == pytest.approx(expected.tolist())
    assert own.delay.tolist() == [runs["cost/delay"].iloc[0]] * 8
    twins = [
        numbers[numbers.method == name].f1.to_numpy() for name in ("Lab A", "RR intervals, LD")
    ]
    assert twins[0] == pytest.approx(twins[1], abs=0.5)
    for _, column in others.groupby(["condition", "label"]):
        expected = holm_by_definition(column.p.tolist())
        assert column.holm.tolist() == pytest.approx(expected, abs=3e-5)

    ranking = pd.read_csv("benchmark/tables/ranking.csv", index_col=0)
    assert f"{NAME}‡" in ranking.index and "[synthetic]" in ranking.index.name
    headline = numbers[numbers.condition == "rotation"]
    means = headline.groupby("method").f1.mean()[ranking.index[:-1].str.rstrip("‡")]
    assert means.is_monotonic_decreasing and len(means) == len(METHODS) + 2
    assert ranking.index[-1] == "心电§" and ranking.loc["ecgbench live", "Cost: Leads"] == "1"
    tested = others[others.condition == "annotated"]
    marks = ranking.drop(f"{NAME}‡").filter(like="Annotated").map(lambda cell: cell[0])
    assert ((marks.to_numpy().ravel() == "↑") == ((tested.holm <= 0.05) & (tested.gap > 0))).all()
    assert ((marks.to_numpy().ravel() == "↓") == ((tested.holm <= 0.05) & (tested.gap < 0))).all()
    assert {"↑", "↓"} < set(marks.to_numpy().ravel())
    best = headline.query("label == 'S'").f1.max()
    assert re.search(rf"\*\*↑?{best:.1f} ", Path("benchmark/tables/ranking.md").read_text("utf-8"))
    assert len(pd.read_csv("benchmark/tables/short.csv")) == 3 + 6

    page = Path("benchmark/index.html").read_text("utf-8")
    assert "<b>synthetic</b>" in page and NAME not in page and "[synthetic]" in output
    links = re.findall(r'href="(?!#|data:)(.*?)"', page)
    assert len(links) == 21 and all(Path("benchmark", link).is_file() for link in links)
    for file in Path("benchmark").rglob("*.tex"):
        assert "feature=" not in file.read_text("utf-8")
    for file in ("methods.txt", "tables/short.md"):
        assert "predictions stop after about 100 beats" in Path("benchmark", file).read_text(
            "utf-8"
        )
    assert "pdflatex cannot print 心, 电" in output

    repeat = Path(shutil.move("benchmark/repeat", "elsewhere")).absolute()
    files = {path.relative_to(repeat).as_posix() for path in repeat.rglob("*") if path.is_file()}
    assert files >= {"own.py", "helper.py", "files/method_1/w.txt"} and "unused.py" not in files
    assert not any(str(Path.cwd()) in (repeat / name).read_text("utf-8") for name in files)
    assert f"scikit-learn=={sklearn.__version__}" in (repeat / "requirements.txt").read_text()
    shutil.rmtree("mine")
    Path("w.txt").unlink()
    monkeypatch.chdir(repeat)
    cli(*shlex.split(Path("command.txt").read_text("utf-8"))[3:], SERIAL)
    pd.testing.assert_frame_equal(scores().iloc[:, :-1], numbers.iloc[:, :-1])


@pytest.mark.slow
def test_the_paper_compiles_with_any_name(cli):
    if not (shutil.which("pdflatex") and shutil.which("bibtex")):
        pytest.skip("needs pdflatex and bibtex")
    cli("benchmark", SYNTHETIC, "feature=rr", "--name", f"{NAME} 心电 Ąðé", SERIAL)
    latex = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "example"]
    for command in (latex, ["bibtex", "example"], latex, latex):
        done = subprocess.run(command, cwd="benchmark", capture_output=True)
        assert done.returncode == 0, done.stdout
    assert not re.findall(b"undefined references|too large|Overfull .vbox", done.stdout)


def test_edits_and_an_earlier_method_are_kept():
    folder, text, table = Path("paper"), Path("methods.tex"), Path("tables/a.csv")
    folder.mkdir()
    write_folder(folder, {text: b"first", table: b"1", Path("gone.txt"): b""}, "A")
    assert not write_folder(folder, {text: b"second", table: b"2"}, "A")
    (folder / text).write_text("edited")
    for content in (b"third", b"fourth"):
        (note,) = write_folder(folder, {text: content, table: b"3"}, "A")
        assert note.is_warning and "methods.tex" in note.text
    (folder / "notes.txt").write_text("mine")
    (note,) = write_folder(folder, {text: b"other"}, "B")
    found = {p.relative_to(folder).as_posix(): p.read_text() for p in folder.rglob("*.*")}
    assert {name: content for name, content in found.items() if ".json" not in name} == {
        "methods.tex": "other",
        "notes.txt": "mine",
        "earlier/1/methods.tex": "edited",
        "earlier/1/methods.new.tex": "fourth",
        "earlier/1/tables/a.csv": "3",
    }


def test_a_folder_of_format_1_tells_what_was_edited():
    folder = shutil.copytree(RELEASED / "benchmark_format_1", Path("paper"))
    check_folder(folder)
    write_folder(folder, {Path("methods.txt"): b"new", Path("tables/short.md"): b"new"}, "A")
    assert (folder / "methods.txt").read_text() == "Edited.\n"
    assert (folder / "tables/short.md").read_text() == "new"


def test_the_folder_of_release_0_3_is_moved_aside():
    write_files({"paper/index.html": "<title>ecgbench benchmark: A", "paper/methods.tex": "edited"})
    check_folder(Path("paper"))
    write_folder(Path("paper"), {Path("methods.tex"): b"new"}, "A")
    assert Path("paper/earlier/1/methods.tex").read_text() == "edited"


@pytest.mark.parametrize(
    "override",
    [
        "also_train=synthetic", "also_test=svdb", "protocol=swapped", "protocol.train=DS2",
        "classes=4", "label_map=ec57", "intervals=annotations", "trim.samples=90", "seed=1",
        "trim={annotations:5}", "jitter=3", "repeats=2", "noise=ma", "records.lead=V1",
        "degrade.invert=true",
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
    assert [c.choices["peaks"] for c in configs] == ["xqrs", "annotated", "annotated", "xqrs"]
    assert [c.choices["protocol"] for c in configs] == ["rotation", *["de_chazal"] * 3]
    assert {config.values["classes"] for config in configs} == {3}


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("dataset=svdb", "were run with dataset=mitdb"),
        ("feature=rr,all", "is a sweep"),
        ("--column label", "it is for --predictions"),
        ("--predictions p.csv feature=rr", "feature has no effect"),
        ("--predictions noisy=p.csv", "Unknown condition"),
        ("--predictions p.csv --predictions q.csv", "two paths"),
        ("--against feature=rr", "needs a name and a colon"),
        ("--against A:seed=1", "In --against 'A': Your seed would make"),
        ("dataset=synthetic --against A:feature=rr --against A:feature=hos", "another method's"),
        ("dataset=synthetic --against A:absent.csv", "absent.csv"),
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
    write_predictions("annotated.csv")
    write_predictions("jitter.csv", jitter=18)
    write_predictions("rotation.csv", peaks="envelope", protocol="rotation")
    write_predictions("part.csv", lambda beats: beats.query("record != 'syn44'"))

    def benchmark(*given, code=0):
        return cli("benchmark", SYNTHETIC, *(f"--predictions={text}" for text in given), code=code)

    assert "is from jitter=0" in benchmark("jitter=annotated.csv", code=2)
    assert "Give it as jitter=PATH" in benchmark("annotated=jitter.csv", code=2)
    assert "are the annotated ones" in benchmark("detector=annotated.csv", code=2)
    assert "no predictions for syn44" in benchmark("part.csv", code=2)
    assert not Path("mlflow.db").exists()

    assert "holds for other seeds" in benchmark("rotation.csv")
    settings = {"also_test": "synthetic", "peaks": "envelope", "classifier": RidgeClassifier()}
    found = scores().query("method == 'My method' and label == 'V'").set_index("condition").f1
    for condition, protocol in (("rotation", "rotation"), ("detector", "de_chazal")):
        inside = run("classifier.standardize=false", protocol=protocol, **settings)
        assert found[condition] == pytest.approx(100 * inside.metrics["V/f1_capped"])
    assert "made outside ecgbench" in Path("benchmark/methods.txt").read_text("utf-8")

    write_predictions("early.csv", lambda beats: beats.assign(sample=beats["sample"].sub(90).abs()))
    output = benchmark("early.csv")
    assert "about 90 too early" in output and "detector=PATH" not in output

    assert "between two trained models" in benchmark("jitter.csv")
    ranking = pd.read_csv("benchmark/tables/ranking.csv")
    assert ranking.shape == (len(METHODS) + 1, 7) and "δ = 18: S" in ranking
    assert not Path("benchmark/figures/cost.pdf").exists()
