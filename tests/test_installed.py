"""The wheel, the notebooks and the manual's example, as a new user meets them."""

import doctest
import importlib
import json
import os
import re
import runpy
import shlex
import zipfile
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, SERIAL, run, write_files
from sklearn.linear_model import LogisticRegression

import ecgbench


def test_the_tutorials_method_works_from_a_wheel(spawn, cli, tmp_path):
    pytest.importorskip("build")
    pytest.importorskip("optuna")
    process = spawn("build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    assert process.wait() == 0, process.log.read_text()
    with zipfile.ZipFile(next(tmp_path.glob("ecgbench_harness-*.whl"))) as wheel:
        wheel.extractall("site")
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    write_files(dict(re.findall(r"`(mine/\S+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL)))
    sweep, search, benchmark = (
        [*shlex.split(line.partition(" dataset=")[0]), "dataset=synthetic", SERIAL]
        for line in re.findall(r"^ecgbench .*--config-dir.*", page, re.MULTILINE)
    )
    # Not even root can write below a file, so this is a read-only install with no home.
    write_files({f"{path.parent}/__pycache__": "" for path in Path("site").rglob("*.py")})
    homeless = {k: v for k, v in os.environ.items() if not k.endswith(("_CACHE", "_CACHE_HOME"))}
    homeless |= {"PYTHONPATH": str(tmp_path / "site"), "HOME": os.devnull}
    assert "ignores" not in cli(*sweep[1:])
    cli(*search[1:], "--trials", 2)
    process = spawn(*benchmark, env=homeless)
    assert process.wait() == 0, process.log.read_text()
    assert "Timing and width ranks" in process.log.read_text()
    assert Path("site/ecgbench/py.typed").is_file()
    assert Path("site/ecgbench/methods/storage/holter.model").is_file()
    assert Path("site/ecgbench/labelling/review/page.js").is_file()
    assert Path("site/ecgbench/conf/config.yaml").is_file()
    assert Path("site/ecgbench/reporting/report.html").is_file()
    runs = ecgbench.load_runs()
    assert len(runs) == 7
    assert (runs.query("feature == 'mine'")["S/se"] > 0.5).all()
    usual = ecgbench.run(dataset="synthetic", classifier=LogisticRegression(), imbalance="weights")
    assert runs.query("feature == 'all'")["kappa"].tolist() == [usual.metrics["kappa"]]


def test_the_manuals_filter_takes_effect():
    page = (ROOT / "docs" / "own-method.md").read_text("utf-8")
    files = dict(re.findall(r"`(mine/\S+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL))
    files["mine/my_method.py"] = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    write_files(files)
    wide, narrow = (
        run("filter=band_pass", f"filter.high={high}", config_dir="mine") for high in (40, 3)
    )
    assert wide.metrics["V/f1"] > 0.7
    assert wide.confusion.tolist() != narrow.confusion.tolist()


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run(spawn, path, tmp_path):
    pytest.importorskip("nbclient")
    if "import torch" in path.read_text("utf-8"):
        pytest.importorskip("torch")
    text = path.read_text("utf-8")
    code = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert code[-1]["outputs"], "store the outputs with `make notebooks`"
    quicker = text.replace('DATASET = \\"mitdb\\"', 'DATASET = \\"synthetic\\"')
    assert quicker != text
    (tmp_path / path.name).write_text(quicker, "utf-8")
    process = spawn("jupyter", "execute", "--inplace", path.name)
    assert process.wait() == 0, process.log.read_text()
    assert (tmp_path / path.name).read_text("utf-8") != quicker


def test_links_lead_somewhere_in_the_repository():
    """`make docs` checks them in the site."""
    for page in (*ROOT.glob("[RC]*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")):
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name} links to {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                anchors += re.findall(r"^::: (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in anchors, f"{page.name} links to {file}#{anchor}"


@pytest.mark.parametrize("name", ["settings.md", "ranking.md"])
def test_the_generated_pages_are_up_to_date(name):
    page = runpy.run_path(str(ROOT / "docs" / "generated_pages.py"))["PAGES"][name]()
    assert (ROOT / "docs" / name).read_text("utf-8") == page, "run: make docs"


def test_the_readme_quotes_the_ranking():
    readme, ranking = (
        (ROOT / page).read_text("utf-8") for page in ("README.md", "docs/ranking.md")
    )
    rows = re.findall(r"^\| ([^|]+) \| `(\w+)` (\|.*)", readme, re.MULTILINE)
    assert len(rows) == 9
    places = [ranking.index(f"| {name} | `experiment={key}` {rest}") for name, key, rest in rows]
    assert places == sorted(places)


def test_one_version_everywhere(cli):
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert cli("--version").split() == ["ecgbench", ecgbench.__version__]
    assert citation["version"] == ecgbench.__version__


def test_the_examples_on_the_page_of_python():
    text = (ROOT / "docs" / "python.md").read_text("utf-8")
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    test = doctest.DocTestParser().get_doctest(examples, {}, "python.md", None, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert failed == 0 < tried


def test_the_python_reference_has_every_public_name():
    listed = re.findall(
        r"^::: ecgbench\.(\S+)", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M
    )
    public = {*ecgbench.__all__, *(f"classifiers.{name}" for name in ecgbench.classifiers.__all__)}
    assert public - set(listed) == {"classifiers"}


def test_the_public_names():
    from ecgbench import classifiers

    assert {name for name in ecgbench.__all__ if getattr(ecgbench, name)} >= {
        "Beats", "EcgbenchError", "Result", "load_runs", "run",
    }  # fmt: skip
    assert set(classifiers.__all__) >= {
        "KernelSVM", "LinearDiscriminant", "OptimumPathForest", "QuadraticDiscriminant",
        "SVMEnsemble",
    }  # fmt: skip


@pytest.mark.parametrize("module", ["api", "labelling.model", "evaluation.result"])
def test_the_examples_in_docstrings(module):
    failed, tried = doctest.testmod(importlib.import_module(f"ecgbench.{module}"))
    assert failed == 0 < tried


@pytest.mark.slow
def test_the_python_on_the_page_of_networks_runs(cli):
    text = (ROOT / "docs" / "networks.md").read_text("utf-8")
    files = dict(re.findall(r"`(mine/\S+)`:\n\n```\w+\n(.*?)```", text, re.DOTALL))
    programs = set(re.findall(r"```python\n(.*?)```", text, re.DOTALL)) - set(files.values())
    assert programs
    for program in programs:
        exec(program, {})
    pytest.importorskip("torch")
    write_files(files)
    (command,) = re.findall(r"^ecgbench (--config-dir.*)", text, re.MULTILINE)
    cli(*shlex.split(command), "dataset=synthetic", "classifier.epochs=1", SERIAL)
