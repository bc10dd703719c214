"""Users' own features and classifiers."""

import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import SERIAL, write_files
from sklearn.linear_model import LinearRegression

import ecgbench
from ecgbench import EcgbenchError
from ecgbench.config import plugins
from ecgbench.tracking.store import Store

MINE = {
    "mine/feature/height.yaml": "_target_: own_height.height\n",
    "mine/classifier/tree.yaml": "_target_: sklearn.tree.DecisionTreeClassifier\nmax_depth: 3\n",
    "mine/own_height.py": "from own_span import SPAN\n"
    "def height(beats):\n    return beats.windows(SPAN, SPAN).std(1)\n",
    "mine/own_span.py": "SPAN = 10\n",
}


@pytest.fixture(autouse=True)
def as_a_new_process():
    def forget():
        for name in [name for name in sys.modules if name.startswith("own_")]:
            del sys.modules[name]

    yield forget
    forget()


@pytest.mark.slow
def test_editing_a_file_or_its_import_invalidates_results(cli, as_a_new_process):
    write_files(MINE)
    command = [
        "-m",
        "--config-dir",
        "mine",
        "dataset=synthetic",
        "feature=height,rr",
        "classifier=tree",
    ]
    cli(*command, SERIAL)
    as_a_new_process()
    write_files({"mine/unrelated.py": "x = 1\n"})
    assert "Skipping 2" in cli(*command, SERIAL)
    for name, old, new in (("own_span", "10", "90"), ("own_height", "std", "max")):
        as_a_new_process()
        write_files({f"mine/{name}.py": MINE[f"mine/{name}.py"].replace(old, new)})
        assert "Skipping 1 " in cli(*command, SERIAL)
    assert ecgbench.load_runs().query("feature == 'height'")["kappa"].nunique() == 3


@pytest.mark.parametrize(
    "function, message",
    [
        (lambda beats: np.zeros((len(beats) - 1, 2)), r"returned shape \(\d+, 2\)"),
        (lambda beats: np.zeros((len(beats), 2, 0)), "returned shape"),
        (lambda beats: None, r"returned shape \(\)"),
        (lambda beats: np.full(len(beats), np.nan), "NaN"),
        (lambda beats: np.full(len(beats), 1e300), "infinity"),
        (lambda beats: np.zeros((len(beats), len(beats) % 5 + 1)), "on earlier records"),
        (lambda beats: ["a"] * len(beats), "ValueError"),
        (lambda beats: beats.signal.fill(0), "read-only"),
        (lambda beats: beats.labels, "AttributeError"),
    ],
)
def test_a_broken_feature_is_named(function, message):
    with pytest.raises(EcgbenchError, match=f"block 'mine' .*{message}.* record syn"):
        ecgbench.run(dataset="synthetic", feature={"mine": function})


@pytest.mark.parametrize("output", [lambda n: np.full(n, np.nan), lambda n: np.zeros((n, 2))])
def test_a_broken_classifier_is_named(output):
    from sklearn.dummy import DummyClassifier

    class Mine(DummyClassifier):
        def predict(self, X):
            return output(len(X))

    with pytest.raises(EcgbenchError, match="classifier=Mine predicted shape"):
        ecgbench.run(dataset="synthetic", classifier=Mine())
    with pytest.raises(EcgbenchError, match="LinearRegression is not a scikit-learn classifier"):
        ecgbench.run(dataset="synthetic", classifier=LinearRegression())


@pytest.mark.parametrize(
    "files, message",
    [
        ({"mine/feature/rr.yaml": "blocks: [all.hos]\n"}, "name of a built-in feature"),
        ({"mine/feature/x.yml": "a: 1\n"}, "end in .yaml"),
        ({"mine/feature/height.yaml": "a: [\n"}, "height.yaml is not valid"),
        ({"mine/feature/height.yaml": "target: own_height.height\n"}, "Did you mean '_target_'"),
        ({"mine/own_height.py": "def height(:\n"}, "Cannot load own_height.height"),
        ({"mine/own_height.py": ""}, "has no attribute 'height'"),
    ],
)
def test_mistakes_in_the_config_folder(cli, files, message):
    write_files(MINE | files)
    assert message in cli("--config-dir", "mine", "dataset=synthetic", "feature=height", code=2)


@pytest.mark.slow
def test_failed_jobs_are_marked_and_listed_and_the_others_finish(cli):
    write_files(MINE | {"mine/own_height.py": "def height(beats):\n    raise SystemExit(0)\n"})
    command = ["-m", "--config-dir", "mine", "dataset=synthetic", "feature=height,rr", "jitter=0,1"]
    output = cli(*command, SERIAL, code=1)
    assert output.count("FAILED feature=height jitter=") == 2
    assert "own_height.height" in output
    statuses = sorted((run.params["feature"], run.status) for run in Store().search())
    assert statuses == [("height", "FAILED")] * 2 + [("rr", "FINISHED")] * 2
    assert "2 of the jobs" in cli("report")
    assert not Path("multirun").exists()


def test_libraries_on_the_path_are_not_parsed(monkeypatch):
    """One has a record of its files, as after pip install --user or --target, and one has none."""
    files = {f"libs/own_{lib}/m{i}.py": "x = 1\n" for lib in ("pip", "bare") for i in range(400)}
    files |= {
        "libs/own_pip/__init__.py": "",
        "libs/own_bare/__init__.py": "from own_pip import m1\n",
        "libs/own_pip-1.0.dist-info/METADATA": "Name: own_pip\nVersion: 1.0\n",
        "libs/own_pip-1.0.dist-info/RECORD": "own_pip/__init__.py,,\n",
    }
    write_files(files)
    monkeypatch.syspath_prepend("libs")
    monkeypatch.setattr(plugins, "ast", None)
    before = plugins.load_plugins(["own_bare.f", "sklearn.svm.SVC"]).parts
    assert list(before) == ["own_bare", "own_pip"]
    assert before["own_pip"].startswith("1.0 ")
    write_files({"libs/own_bare/m7.py": "x = 22\n"})
    assert plugins.load_plugins(["own_bare.f"]).parts["own_bare"] != before["own_bare"]
