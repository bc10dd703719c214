import math
import re
import shlex
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from helpers import SERIAL, SYNTHETIC, run, write_files

import ecgbench
from ecgbench.config.compose import Composer
from ecgbench.config.plugins import Plugins
from ecgbench.config.presets import method_files
from ecgbench.config.settings import keys_with
from ecgbench.studies.search.space import Choices, Numbers, read_space
from ecgbench.utils.schema import Role

FILES = {
    "mine/my_width.py": """
import numpy as np
from my_helper import ratio

def width(beats, span):
    if span > 50:
        raise ValueError("too wide")
    around = np.abs(beats.windows(span, span))
    return np.column_stack([ratio(around), beats.intervals()[0][beats.index]])
""",
    "mine/my_helper.py": "def ratio(rows):\n    return rows.sum(axis=1) / rows.max(axis=1)",
    "mine/unrelated.py": "",
    "mine/feature/width.yaml": "_target_: my_width.width\nspan: 30",
    "mine/classifier/bayes.yaml": "_target_: sklearn.naive_bayes.GaussianNB\nvar_smoothing: 0.1",
    "mine/classifier/heir.yaml": "defaults: [bayes]\nvar_smoothing: 0.5",
}
QUICK = SYNTHETIC, "protocol=de_chazal"


@pytest.fixture
def optuna():
    return pytest.importorskip("optuna")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("align=range(0,37)", Numbers("align", 0, 36, 1, False)),
        ("align=range(0,36,5)", Numbers("align", 0, 35, 5, False)),
        ("align=range(9,0,-3)", Numbers("align", 3, 9, 3, False)),
        ("align=int(interval(2,5))", Numbers("align", 2, 5, 1, False)),
        ("align=tag(log,range(1,9))", Numbers("align", 1, 8, 1, True)),
        ("+a.b=tag(log,interval(0.001,10))", Numbers("+a.b", 0.001, 10, None, True)),
        ("+a.b=range(0,2.1,0.7)", Numbers("+a.b", 0, 1.4, 0.7, False)),
        ("filter=choice(none,median,none)", Choices("filter", ("none", "median"))),
        ("feature.blocks=[rr],[rr,hos]", Choices("feature.blocks", ("[rr]", "[rr,hos]"))),
    ],
)
def test_hydras_grammar(text, expected):
    assert read_space(Composer(), [text, "jitter=3"], []) == ([expected], ["jitter=3"])


def test_proposals_are_distinct_seeded_and_drawn_to_the_best(optuna):
    from ecgbench.studies.search.proposals import Proposer

    def search(dimensions, seed, trials):
        proposer, tried = Proposer(dimensions, seed), []
        for _ in range(trials):
            tried.append(proposer.propose())
            value = float(tried[-1][0])
            proposer.tell(tried[-1], math.nan if value > 10 else -abs(math.log10(value) + 2))
        return tried

    space = [Numbers("C", 1e-5, 1e3, None, True)]
    tried = search(space, 0, 40)
    assert tried == search(space, 0, 40)
    assert tried[:3] != search(space, 1, 3)
    assert sum(1e-3 < float(value) < 0.1 for (value,) in tried[20:]) >= 10  # 5 by chance

    small = [Numbers("a", 0.1, 0.1 + 0.1 * 2, 0.1, False), Choices("b", tuple("vwxyz"))]
    assert sorted(search(small, 0, 15)) == [(a, b) for a in ("0.1", "0.2", "0.3") for b in "vwxyz"]


@pytest.mark.slow
def test_a_search_fails_in_parts_resumes_and_hands_over_its_winner(cli, optuna):
    write_files(FILES)
    searched = "feature.span=range(5,70)", "classifier.var_smoothing=interval(-0.2,1)"
    command = "search", "-cd", "mine", "feature=width", "classifier=bayes", *searched, *QUICK
    command += ("jitter=2", "imbalance=weights", "--batch", "2")
    output = cli(*command, "--trials", 14, "hydra.launcher.n_jobs=2")
    trials = pd.read_csv("search/trials.csv")
    cannot_run = (trials["feature.span"] > 50) | (trials["classifier.var_smoothing"] < 0)
    assert (trials.Run == "failed").tolist() == cannot_run.tolist()
    assert "too wide" in output and "'var_smoothing' parameter" in output
    assert "optimistic" in output and "Best so far" in output
    runs = ecgbench.load_runs()
    assert len(runs) == (~cannot_run).sum()
    assert all(Path(f"search/{stem}.png").stat().st_size for stem in ("trials", "settings"))
    assert f"Report of {len(runs)} runs" in cli("report")

    # Without some runs, as after a kill, and with other workers, the trials are the same.
    preset = Path("search/experiment/best.yaml")
    first = yaml.safe_load(preset.read_text())
    for folder in sorted(Path("mlruns").iterdir())[:2]:
        shutil.rmtree(folder)
    assert "The earlier" in cli(*command, "--trials", 14, SERIAL)  # its comment has the command
    assert len(ecgbench.load_runs()) == len(runs) + 2
    again = pd.read_csv("search/trials.csv")
    pd.testing.assert_frame_equal(again.drop(columns="Run"), trials.drop(columns="Run"))
    assert yaml.safe_load(preset.read_text()) == first
    assert len(list(Path("search/replaced").rglob("best.yaml"))) == 1

    assert first.keys() == {"defaults", "feature", "classifier", "imbalance"}
    assert sorted(path.name for path in Path("search").glob("*.py")) == [
        "my_helper.py",
        "my_width.py",
    ]
    shutil.rmtree("mine")
    winner = run("experiment=best", "jitter=2", config_dir="search").metrics
    assert (winner["S/f1_capped"] + winner["V/f1_capped"]) / 2 == runs.mean_f1_capped.max()
    words = shlex.split(re.search(r"Test it once: +python -m ecgbench (.*)", output)[1])
    assert "My method ranks" in (ranking := cli(*words, SERIAL))
    assert "My method‡" not in ranking


@pytest.mark.slow
def test_a_small_space_and_the_mark(cli, optuna):
    output = cli("search", "feature=rr,all", *QUICK, SERIAL, "--saw-test-data", "--metric", "V/se")
    assert "only 2 combinations" in output
    assert "V Se" in pd.read_csv("search/trials.csv")
    ranking = cli("benchmark", "-cd", "search", "experiment=best", SYNTHETIC, SERIAL)
    assert "My method‡" in ranking


def test_no_winner(cli, optuna):
    write_files(FILES)
    command = "search", "-cd", "mine", "feature=width", "feature.span=60,70", *QUICK, SERIAL
    assert "no winner" in cli(*command, code=1)
    assert not Path("search/experiment").exists()


def test_the_test_patients_are_refused_also_in_a_copy(cli, optuna, real):
    for name in ("100", "101"):
        for file in real("mitdb").glob(f"{name}.*"):
            Path("own").mkdir(exist_ok=True)
            shutil.copy(file, "own")
    search = "search", "feature=rr,all"
    assert "benchmark: 100, 103" in cli(*search, "protocol=de_chazal", code=2)
    assert "benchmark: 100." in cli(*search, "dataset=own", "protocol.k=2", code=2)
    assert "--saw-test-data" in cli(*search, "also_train=svdb-half", code=2)
    assert "dataset=mitdb-ds1 protocol=patient_kfold" in cli(*search, SERIAL)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("feature=rr", "nothing to search"),
        ("feature=rr,mrph", "Did you mean 'morph'"),
        ("algin=range(0,9)", "Did you mean 'align'"),
        ("align=range(0,999)", "align"),
        ("align=interval(0,9)", "use range"),
        ("classifier=knn classifier.n_neighbors=interval(1,9)", "use range"),
        ("align=range(3,4)", "fewer than two values"),
        ("align=tag(log,range(0,9))", "cannot have a log scale"),
        ("align=tag(lg,range(1,9))", "unknown tag"),
        ("align=1,2 align=3", "given twice"),
        ("align=1,2 --metric S/fpr", "Unknown --metric"),
        ("align=1,2 --trials 0", "--trials"),
    ],
)
def test_mistakes(cli, optuna, words, message):
    assert message in cli("search", *words.split(), SYNTHETIC, code=2)


def test_a_missing_optuna_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    for name in ("proposals", "study"):
        monkeypatch.delitem(sys.modules, f"ecgbench.studies.search.{name}", raising=False)
    assert 'pip install ".[search]"' in cli("search", "align=1,2", code=2)


@pytest.mark.parametrize(
    ("words", "command"),
    [
        ("-m snr=interval(0,9) align=1,2", "'snr=interval(0,9)' align=1,2"),
        (
            "-m hydra/sweeper=optuna hydra/sweeper/sampler=tpe hydra.sweeper.n_trials=9 align=1,2",
            "--trials 9 align=1,2",
        ),
    ],
)
def test_hydras_ways_lead_to_the_command(cli, words, command):
    assert cli(*words.split(), code=2).endswith(f"python -m ecgbench search {command}\n")


def test_a_space_in_a_file(cli):
    space = "# @package _global_\nhydra: {sweeper: {params: {snr: 'interval(0,9)'}}}\n"
    sweeper = "# @package _global_\ndefaults:\n  - override /hydra/sweeper: optuna\n"
    write_files({"mine/experiment/space.yaml": space, "mine/experiment/sweeper.yaml": sweeper})
    output = cli("-cd", "mine", "-m", "experiment=space", code=2)
    assert "ecgbench search -cd mine experiment=space" in output
    assert read_space(Composer("mine"), ["experiment=space"], [])[0][0].target == "snr"
    assert "the command search" in cli("-cd", "mine", "-m", "experiment=sweeper", code=2)


@pytest.mark.parametrize(
    "words",
    [
        "",
        "experiment=recommended classifier.class_weight={S:2} align=3 jitter=9",
        "experiment=mondejar2019 feature.blocks=[rr] tune.grid={C:[0.00001,1]} tune.folds=4",
        "experiment=anwar2018 records.second_lead=V1 records.lead=V2",
        "classifier=heir feature=width +classifier.priors=[0.2,0.3,0.5]",
        "classifier=svm ~classifier.grid",
    ],
)
def test_a_preset_has_the_method_and_nothing_else(words):
    write_files(FILES)
    config = Composer("mine").config(words.split())
    files = method_files(config, Plugins({}, {}), "best", [])
    write_files({Path("out", name): content.decode() for name, content in files.items()})
    expected = Composer().config([]).values
    expected |= {
        key: config.values.get(key) for key in keys_with(Role.METHOD) if key != "experiment"
    }
    expected["records"]["second_lead"] = config.values["records"]["second_lead"]
    assert Composer("out").config(["experiment=best"]).values == expected
