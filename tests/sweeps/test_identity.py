"""A run is filed under the code that ran it."""

import importlib
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import SERIAL, SYNTHETIC, excerpt, run, write_files, write_patients, write_wfdb

import ecgbench
from ecgbench.config.compose import Composer
from ecgbench.evaluation import disturbances
from ecgbench.sweeps import launcher
from ecgbench.sweeps.job import make_job
from ecgbench.utils import versions

pytestmark = pytest.mark.slow

COMMAND = ["--config-dir", "mine", SYNTHETIC, "feature=span"]
BLOCK = "def block(beats):\n    {}\n    return beats.windows(SPAN, SPAN).std(1)\n"


@pytest.fixture(autouse=True)
def own_modules():
    write_files({"mine/feature/span.yaml": "_target_: own_block.block\n"})
    yield
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]


def kappas():
    return ecgbench.load_runs()["kappa"].tolist()


def expected(span):
    return run(feature=lambda beats: beats.windows(span, span).std(1)).metrics["kappa"]


def test_an_edit_while_the_job_runs(cli):
    edit = "p = Path(__file__); p.write_text(p.read_text().replace('SPAN = 1' + '0', 'SPAN = 90'))"
    source = f"from pathlib import Path\nSPAN = 10\n{BLOCK.format(edit)}"
    write_files({"mine/own_block.py": source})
    cli(*COMMAND)
    assert "Skipping" not in cli(*COMMAND)  # in the same process, as on a Dask worker
    assert kappas() == pytest.approx([expected(10), expected(90)])
    write_files({"mine/own_block.py": source})
    assert "Skipping 1" in cli(*COMMAND)


def test_an_edit_before_a_late_import_leaves_the_run_unusable(cli):
    body = "pathlib.Path('mine/own_span.py').write_text('SPAN = 90'); from own_span import SPAN"
    write_files({"mine/own_block.py": f"import pathlib\n{BLOCK.format(body)}"})
    write_files({"mine/own_span.py": "SPAN = 10"})
    assert "will not be reused" in cli(*COMMAND)
    write_files({"mine/own_span.py": "SPAN = 10"})
    assert "Skipping" not in cli(*COMMAND)


@pytest.mark.parametrize("installed", [False, True])
def test_a_plug_ins_library_is_part_of_it(spawn, cli, monkeypatch, installed):
    write_files({"mine/own_block.py": f"from own_library import SPAN\n{BLOCK.format('')}"})
    monkeypatch.setenv("PYTHONPATH", str(Path("site").absolute()), prepend=":")
    write_files({"site/own_library/__init__.py": "SPAN = 10\n"})
    for version in (1, 2):
        if installed:
            about = f"Metadata-Version: 2.1\nName: own\nVersion: {version}\n"
            write_files({"site/own.dist-info/METADATA": about})
            write_files({"site/own.dist-info/RECORD": "own_library/__init__.py,,\n"})
        else:
            write_files({"site/own_library/more.py": f"version = {version}\n"})
        process = spawn("ecgbench", *COMMAND)
        assert process.wait() == 0, process.log.read_text()
        assert "Skipping" not in process.log.read_text()


def test_a_filter_that_is_edited_reloaded_or_patched_in_a_notebook():
    def peak():
        seen = []
        run(
            feature=lambda b: seen.append(b.signal.max()) or b.positions,
            filter="gain",
            config_dir="mine",
        )
        return max(seen)

    source = "GAIN = {}\ndef apply(signal):\n    return GAIN * signal\n"
    write_files({"mine/filter/gain.yaml": "_target_: own_filter.apply\n"})
    write_files({"mine/own_filter.py": source.format(1)})
    first, module = peak(), importlib.import_module("own_filter")
    for gain in (20, 300):
        write_files({"mine/own_filter.py": source.format(gain)})
        importlib.reload(module)
        assert peak() == pytest.approx(gain * first)
    write_files({"mine/own_filter.py": source.format(400)})
    assert peak() == pytest.approx(400 * first)
    module.GAIN = 5
    assert peak() == pytest.approx(5 * first)


def test_two_config_folders_with_modules_of_one_name():
    for folder, span in (("a", 10), ("b", 90)):
        write_files({f"{folder}/feature/span.yaml": "_target_: own_block.block\n"})
        write_files({f"{folder}/own_block.py": f"SPAN = {span}\n{BLOCK.format('')}"})
        assert run(feature="span", config_dir=folder).metrics["kappa"] == expected(span)


@pytest.mark.parametrize("kind", ["code", "data"])
def test_runs_that_differ_in_code_or_data_are_shown_to(cli, caplog, kind):
    write_patients("data")
    write_files({"mine/own_block.py": f"SPAN = 10\n{BLOCK.format('')}"})
    command = ["--config-dir", "mine", "dataset=data", "protocol=lopocv"]
    for feature in ("rr", "span"):
        cli(*command, f"feature={feature}")
    assert "different versions" not in cli("compare", *ecgbench.load_runs()["run_id"])
    if kind == "code":
        write_files({"mine/own_block.py": f"SPAN = 90\n{BLOCK.format('')}"})
    else:
        signal, samples, symbols = excerpt(0)
        write_wfdb("data", "r0", -signal, samples, symbols)
    cli(*command, "feature=span")
    frame, warning = ecgbench.load_runs()[1:], f"different versions of their {kind}"
    assert frame[f"{kind}_fingerprint"].nunique() == 2
    assert warning in caplog.text
    assert warning in cli("compare", *frame["run_id"])
    assert warning in cli("report", *(f"--sweep={sweep}" for sweep in frame["sweep"]))
    assert warning in Path("report/index.html").read_text()
    assert Path("report/tables/ablation.csv").read_text("utf-8-sig").startswith(f"{kind},")


def test_a_docstring_or_comment_of_a_plug_in_changes_nothing(cli):
    write_files({"mine/own_block.py": f"SPAN = 10\n{BLOCK.format('')}"})
    cli(*COMMAND)
    documented = BLOCK.format('"""The SD."""  # in mV')
    write_files({"mine/own_block.py": f'"""My blocks."""\n\nSPAN = 10\n{documented}'})
    write_files({"mine/feature/span.yaml": "# My feature.\n_target_: own_block.block\n"})
    assert "Skipping 1" in cli(*COMMAND)
    cli(*COMMAND, "jitter=1")
    assert ecgbench.load_runs()["code_fingerprint"].nunique() == 1


@pytest.fixture
def edit_ecgbench(monkeypatch):
    """`edit(file, old, new)` is as if the process had started with that edit to the package."""

    def forget_digests():
        versions.code_digest.cache_clear()
        versions.environment_digest.cache_clear()

    def edit(file, old, new):
        assert old in versions._SOURCES[file]
        monkeypatch.setitem(versions._SOURCES, file, versions._SOURCES[file].replace(old, new))
        forget_digests()

    yield edit
    forget_digests()


def test_a_docstring_of_ecgbench_changes_nothing_and_its_code_does(cli, edit_ecgbench):
    cli(SYNTHETIC)
    edit_ecgbench("metrics.py", b"Compute the scores", b"Find the scores")
    assert "Skipping 1" in cli(SYNTHETIC)
    edit_ecgbench("metrics.py", b"2 * hit", b"3 * hit")
    assert "Skipping" not in cli(SYNTHETIC)


def test_cached_detections_do_not_outlive_an_edit_to_add_noise(edit_ecgbench, monkeypatch):
    for name in ("bw", "ma", "em"):
        noise = np.random.default_rng(0).normal(0, 0.5, (5000, 2))
        write_wfdb("noise/nstdb", name, noise, [1], "N")
    monkeypatch.setenv("ECGBENCH_DATA", "noise")
    settings = {"noise": "ma", "snr": -8, "peaks": "pan_tompkins", "feature": "rr"}
    assert run(**settings).metrics["detection/se"] < 0.9
    edit_ecgbench("evaluation/disturbances.py", b"signal + stretch *", b"signal + 0 *")
    monkeypatch.setattr(disturbances, "add_noise", lambda signal, *rest: signal)
    assert run(**settings).metrics["detection/se"] > 0.95


@pytest.mark.parametrize("experiment", Composer().options("experiment"))
def test_pytorch_is_in_the_key_and_the_memory_budget_of_each_network(experiment, monkeypatch):
    is_network = experiment in ("cnn", "holter", "zahid2023")
    if is_network:
        pytest.importorskip("torch")
    composer = Composer()
    job = make_job(composer.config([SYNTHETIC, f"experiment={experiment}"]))
    assert ("torch" in json.loads(job.tags["code"])) == is_network
    monkeypatch.setattr(launcher.joblib, "cpu_count", lambda: 8)
    monkeypatch.setattr(launcher, "free_memory", lambda: 6 * 2**30)
    workers = launcher.Launcher(composer, [], [job.config]).count_workers([job])
    assert workers == (2 if is_network else 6)


@pytest.mark.slow
def test_a_reused_run_has_the_arguments_that_it_took_from_its_files(cli):
    key = "feature.define.first_lead.before"
    settings = SYNTHETIC, "feature=mine", "--config-dir", "mine", SERIAL
    block = "{_target_: ecgbench.features.waveform.samples, before: 5, after: 5}"
    write_files({"mine/feature/mine.yaml": f"define:\n  first_lead: {block}\n"})
    cli(*settings)
    output = cli("-m", *settings, f"{key}=5,7")
    assert "Skipping 1" in output
    assert sorted(ecgbench.load_runs("latest")[key]) == ["5", "7"]
    assert [line.split()[0] for line in output.splitlines() if " synthetic " in line] == ["5", "7"]
