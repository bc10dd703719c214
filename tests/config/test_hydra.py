"""The forms that Hydra's users know."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import RELEASED, ROOT, SERIAL, SYNTHETIC, artifacts, excerpt, run, write_files

import ecgbench
from ecgbench.config.compose import Composer
from ecgbench.config.stored import stored_text
from ecgbench.sweeps.job import make_job
from ecgbench.tracking.store import Store

GLOBAL = "# @package _global_\n"
GRID = f"{GLOBAL}hydra:\n  sweeper:\n    params: {{jitter: '0,9', feature: rr}}\n"
ONE_WORKER = "  launcher: {n_jobs: 1}\n"
SPAN = {
    "mine/feature/span.yaml": "_target_: spans.span\n",
    "mine/spans.py": """
import os, pathlib

def span(beats):
    pathlib.Path("ran").write_text(os.environ.get("FLAVOUR", ""))
    return beats.windows(20, 20).std(axis=1)
""",
}


def jobs(*overrides, multirun=True, **options):
    return [" ".join(job) for job in Composer(**options).jobs(overrides, multirun)]


@pytest.mark.slow
def test_a_presets_grid_and_launcher_are_used(cli):
    preset = GRID.replace("rr", "span") + ONE_WORKER + "  job: {env_set: {FLAVOUR: mint}}\n"
    write_files(SPAN | {"mine/experiment/grid.yaml": preset})
    assert "2 jobs" in cli("-m", "-cd", "mine", "+experiment=grid", SYNTHETIC)
    runs = ecgbench.load_runs("latest")
    assert runs[["jitter", "feature", "experiment"]].values.tolist() == [
        [0, "span", "grid"], [9, "span", "grid"],
    ]  # fmt: skip
    assert Path("ran").read_text() == "mint"


@pytest.mark.slow
def test_a_preset_may_choose_another_launcher(cli):
    choice = "defaults:\n  - override /hydra/launcher: dask\n"
    write_files({"mine/experiment/far.yaml": GLOBAL + choice})
    assert "hydra/launcher=dask needs" in cli("-cd", "mine", "experiment=far", SYNTHETIC, code=2)
    output = cli("-m", "-cd", "mine", "experiment=none,far", SYNTHETIC, code=2)
    assert "disagree on hydra.launcher" in output


def test_the_command_line_overrules_and_multiplies_a_grid():
    write_files({"mine/experiment/grid.yaml": GRID})
    assert jobs("experiment=grid", "jitter=3", config_dir="mine") == [
        "feature=rr experiment=grid jitter=3"
    ]
    assert jobs("experiment=none,grid", config_dir="mine") == [
        "experiment=none",
        "jitter=0 feature=rr experiment=grid",
        "jitter=9 feature=rr experiment=grid",
    ]
    assert jobs("+hydra.sweeper.params={seed:'range(2)'}") == ["seed=0", "seed=1"]


def test_the_mode_stands_for_the_option():
    write_files({"mine/experiment/grid.yaml": GRID + "  mode: MULTIRUN\n"})
    assert len(jobs("experiment=grid", "seed=0,1,2", multirun=False, config_dir="mine")) == 6
    assert jobs("hydra.mode=MULTIRUN", "seed=0,1", multirun=False) == ["seed=0", "seed=1"]


def test_what_a_single_run_leaves_unused_is_said(cli, caplog):
    write_files({"mine/experiment/grid.yaml": GRID + "  launcher: {timeout: 99}\n"})
    warning = "hydra.sweeper.params (jitter=0,9 feature=rr) has no effect"
    assert warning in cli("train", "-cd", "mine", "experiment=grid", SYNTHETIC)
    assert warning in str(run(experiment="grid", config_dir="mine").notes)
    assert "hydra.launcher has no effect" in caplog.text


def test_callbacks_and_the_runs_folder(cli):
    code = """
from hydra.experimental.callback import Callback

class Log(Callback):
    def on_multirun_start(self, config, **kwargs): open("calls", "a").close()
    def on_job_end(self, config, **kwargs): __import__("os").rename("calls", "called")
"""
    preset = f"{GLOBAL}hydra:\n  callbacks: {{log: {{_target_: hooks.Log}}}}\n"
    write_files({"mine/hooks.py": code, "mine/experiment/hooked.yaml": preset})
    folder = "hydra.run.dir=out", "hydra.output_subdir=.hydra", SERIAL
    cli("-cd", "mine", "experiment=hooked", SYNTHETIC, *folder)
    assert Path("called").exists()
    assert Path("out/.hydra/config.yaml").exists()


def test_a_primary_config_of_ones_own(cli):
    own = "defaults: [config, override feature: span, _self_]\njitter: 4\ndataset: synthetic\n"
    write_files(SPAN | {"mine/study.yaml": own})
    cli("--config-path", "mine", "--config-name", "study", "seed=1", SERIAL)
    (found,) = Store().search()
    assert found.name == "seed=1 from mine/study.yaml [synthetic]"
    assert (found.params["feature"], found.params["jitter"]) == ("span", "4")
    assert "Skipping 1" in cli("-cd", "mine", "-cn", "study.yaml", "seed=1")
    assert "Did you mean 'study'" in cli("-cp", "mine", "-cn", "stuyd", code=2)
    assert "--config-name study" in cli("-cp", "mine/study.yaml", code=2)
    assert "--config-path" in cli("-cn", "study", code=2)


def test_an_edited_copy_of_the_built_in_folder():
    shutil.copytree(ROOT / "conf", "copy")
    Path("copy/feature/rr.yaml").write_text("blocks: [all.hos]\n")
    config = Composer(config_path="copy").config(["feature=rr"])
    assert config.values["feature"] == {"blocks": ["all.hos"]}
    assert config.file("feature") == Path("copy/feature/rr.yaml").absolute()


@pytest.mark.slow
def test_the_search_path(cli):
    write_files({"more/feature/two.yaml": "# Mine.\nblocks: [all.rr, all.hos]\n"})
    path = f"hydra.searchpath=[file://{Path('more').absolute()}]"
    assert "other code" not in cli(SYNTHETIC, "feature=two", path, SERIAL)
    both = run("feature.blocks=[rr,hos]").metrics["kappa"]
    assert ecgbench.load_runs()["kappa"].tolist() == [both]
    assert run("feature=two", path).metrics["kappa"] == both
    assert "Mine." in cli("--help", path)
    write_files({"own/study.yaml": "defaults: [config, _self_]\nhydra: {searchpath: [more]}\n"})
    assert "all.hos" in cli("-cp", "own", "-cn", "study", "feature=two", "--cfg", "job")
    assert "nowhere, which does not exist" in cli("hydra.searchpath=[nowhere]", code=2)
    write_files({"more/feature/rr.yaml": "blocks: [all.hos]\n"})
    assert "Hydra would ignore it" in cli(SYNTHETIC, path, code=2)


@pytest.mark.slow
def test_a_stored_config_reruns_its_run_and_trains_its_model(cli):
    write_files(SPAN)
    method = SYNTHETIC, "experiment=dias2021", "repeats=2", "jitter=7", "feature=span"
    cli("-cd", "mine", *method)
    (first,) = Store().search()
    stored = "--config-path", artifacts(first), "--config-name", "config", "-cd", "mine"
    assert "Skipping 1" in cli(*stored)
    assert "other code" not in cli(*stored, "--force", SERIAL)
    again = Store().search()[0]
    assert again.id != first.id
    assert again.params | {"feature.blocks": ""} == first.params | {"feature.blocks": ""}
    assert np.array_equal(*(Store().result(found).counts for found in (first, again)))
    cli("train", *stored, "protocol=de_chazal", "--out", "a.model")
    models = (
        ecgbench.load_model("a.model", trust=["spans"], config_dir="mine"),
        ecgbench.train(*method, "protocol=de_chazal", config_dir="mine"),
    )
    signal, samples, _ = excerpt()
    ours, theirs = (model.label(signal, 360, samples) for model in models)
    assert ours.equals(theirs)


@pytest.mark.parametrize("preset", ["mondejar2019", "recommended", "anwar2018"])
@pytest.mark.slow
def test_a_stored_config_is_the_same_job_and_takes_overrides(preset):
    job = make_job(Composer().config([SYNTHETIC, f"experiment={preset}"]))
    write_files({"kept/config.yaml": stored_text(job.values, job.config.choices)})
    composer = Composer(config_path="kept")
    assert make_job(composer.config([])).key == job.key
    changed = composer.config(["classifier=knn", "jitter=3"]).values
    assert changed["classifier"] == Composer().config(["classifier=knn"]).values["classifier"]
    assert (changed["jitter"], changed["filter"]) == (3, job.values["filter"])


def test_a_stored_config_of_format_1():
    values = yaml.safe_load((RELEASED / "run_format_1/config.yaml").read_text())
    config = Composer(config_path=RELEASED / "run_format_1").config([])
    assert config.choices["classifier"] == "ld"
    assert (config.values["jitter"], config.values["also_train"]) == (values["jitter"], None)
    counts = make_job(config).evaluate(1).counts
    assert np.array_equal(counts, run(feature="rr", jitter=9).counts)


def test_showing_the_config(cli):
    write_files({"mine/experiment/tied.yaml": GLOBAL + "seed: ${jitter}\n"})
    asked = "-cd", "mine", "experiment=tied", "jitter=5", "--cfg", "job"
    assert yaml.safe_load(cli(*asked))["seed"] == "${jitter}"
    assert yaml.safe_load(cli(*asked, "--resolve"))["seed"] == 5
    assert yaml.safe_load(cli(*asked, "--package", "tune"))["folds"] == 3
    assert list(yaml.safe_load(cli("--cfg", "hydra"))) == ["hydra"]


@pytest.mark.parametrize(
    "option, expected",
    [("--info=defaults-tree", "classifier: boosting"), ("--hydra-help", "hydra/launcher: ")],
)
def test_info_and_help(spawn, option, expected):
    process = spawn("ecgbench", "experiment=recommended", option)  # as they take over logging
    assert process.wait(120) == 0
    assert expected in process.log.read_text()


@pytest.mark.parametrize(
    "line, expected",
    [
        ("ecgbench feature=mo", "feature=mondejar feature=mondejar_best feature=morph"),
        ("python -m ecgbench -m seed=0,1 --force jit", "jitter= jitter_shape="),
        ("/x/ecgbench/bin/ecgbench train classifier=opf classifier.di", "classifier.distance="),
        ("python -m ecgbench -cd mine feature=sp", "feature=span"),
        ("ecgbench abl", "ablate"),
        ("ecgbench jitter=( see", ""),
    ],
)
def test_completions(cli, monkeypatch, line, expected):
    write_files(SPAN)
    monkeypatch.setenv("COMP_LINE", line)
    assert cli("-sc", "query=bash").strip() == expected


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_completion_in_bash():
    script = """
    eval "$(python -m ecgbench -sc install=bash)"
    complete -p python ecgbench
    COMP_LINE="python -m ecgbench peaks=x" COMP_CWORD=3 _ecgbench_module
    echo "${COMPREPLY[@]}"
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    output = subprocess.check_output(["bash", "-c", script], env=os.environ | {"PATH": path})
    assert b"-F _ecgbench_module python\n" in output
    assert output.endswith(b"-F hydra_bash_completion ecgbench\npeaks=xqrs\n")
