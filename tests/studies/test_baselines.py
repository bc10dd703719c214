"""The counts that ship with the package."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import RELEASED, ROOT, SERIAL, SYNTHETIC

import ecgbench
from ecgbench.config.compose import Composer
from ecgbench.evaluation import profile
from ecgbench.studies.benchmark import study
from ecgbench.studies.benchmark.baselines import read_baselines, shipped_file
from ecgbench.studies.benchmark.standings import built_in_contenders
from ecgbench.studies.benchmark.suite import CONDITIONS, make_entry
from ecgbench.studies.built_in import METHODS
from ecgbench.sweeps.job import make_job

QUICK = "experiment=dias2021", "feature=rr classifier=ld", "feature=all classifier=qda"


def assert_same_counts(ours, theirs):
    """Another processor's rounding may tip a beat that lies on a boundary, but hardly any more."""
    assert ours.shape == theirs.shape
    assert np.abs(ours - theirs).sum() / 2 <= 1 + theirs.sum() // 50_000


def test_every_preset_is_among_them():
    presets = {f"experiment={file.stem}" for file in ROOT.glob("conf/experiment/*.yaml")}
    assert presets - set(METHODS) == {"experiment=none"}
    assert len({method.name for method in METHODS.values()}) == len(METHODS)


@pytest.mark.parametrize("data, patients", [("mitdb", 100), ("synthetic", 21)])
def test_all_of_them_scored_the_same_beats(data, patients):
    shipped = read_baselines(shipped_file(data))
    results = [result for own in shipped.results.values() for result in own.values()]
    assert list(shipped.results) == list(METHODS), "run benchmark --regenerate"
    beats = [result.counts[0, :, :-1].sum(axis=2) for result in results]
    assert all(np.allclose(own, beats[0], rtol=0, atol=1e-6) for own in beats)
    assert len(shipped.sample.patient_counts) == patients


@pytest.mark.parametrize(
    "preset, condition, expected, tolerance",
    [
        ("dias2021", "annotated", (0.4540, 0.6132), 1e-4),
        # Trees and networks follow the processor's rounding, as they do the seed.
        ("recommended", "annotated", (0.5829, 0.8182), 0.02),
        (
            "holter",
            "detector",
            (0.652, 0.874),
            0.02,
        ),  # by `label`, in benchmarks/scores/ordinary.py
    ],
)
def test_their_capped_f1_is_that_of_an_independent_computation(
    preset, condition, expected, tolerance
):
    result = read_baselines(shipped_file("mitdb")).results[f"experiment={preset}"][condition]
    found = result.metrics["S/f1_capped"], result.metrics["V/f1_capped"]
    assert found == pytest.approx(expected, abs=tolerance)


@pytest.mark.slow
def test_regenerating_three_quick_ones_gives_the_shipped_counts(cli, monkeypatch):
    monkeypatch.setattr(study, "METHODS", {key: METHODS[key] for key in QUICK})
    monkeypatch.setattr(profile, "_MOST_PATIENTS", 2)
    cli("benchmark", "--regenerate", SYNTHETIC, "--baselines", "new.json", SERIAL)
    new, shipped = read_baselines(Path("new.json")), read_baselines(shipped_file("synthetic"))
    assert new.fingerprints == shipped.fingerprints
    assert "torch" not in new.versions
    for method, condition in itertools.product(QUICK, CONDITIONS):
        results = (own.results[method][condition] for own in (new, shipped))
        assert_same_counts(*(result.trainings.counts for result in results))
        assert new.costs[method].bytes == shipped.costs[method].bytes
        assert new.detectors[method] == shipped.detectors[method]


@pytest.mark.slow
def test_baselines_of_format_1_open_although_they_lack_methods(cli):
    """Release 0.3 wrote this file, for two of its methods."""
    file = RELEASED / "baselines_format_1.json"
    output = cli("benchmark", SYNTHETIC, "feature=morph", "--baselines", file, SERIAL)
    assert "against each of the 2 other methods" in output
    assert "the baselines have no counts for Zahid 2023" in output
    assert "from version 2 of the benchmark" in output and "no rotation" in output
    assert Path("benchmark/repeat/baselines.json").read_bytes() == file.read_bytes()


def test_baselines_of_format_2_have_the_rotation_and_the_costs():
    (method,) = built_in_contenders(read_baselines(RELEASED / "baselines_format_2.json"))
    assert list(method.results) == list(CONDITIONS)
    assert method.score(("rotation", "V")) == pytest.approx(0.7657, abs=1e-4)
    assert (method.costs.leads, method.costs.bytes, method.detector.name) == (2, 344, "envelope")


@pytest.fixture
def databases(real):
    folders = [real("mitdb"), real("svdb")]
    if [folder.name for folder in folders] != ["mitdb", "svdb"]:
        pytest.skip("needs all of mitdb and svdb in $ECGBENCH_DATA")
    return folders


def test_three_quick_ones_on_the_real_databases_give_the_shipped_counts(databases):
    """Only the annotated positions are used, as detecting the beats would take half a minute."""
    shipped, composer = read_baselines(shipped_file("mitdb")), Composer()
    for method, condition in zip(QUICK, ("jitter", "annotated", "annotated"), strict=True):
        job = make_entry(composer, method.split()).jobs[condition]
        assert_same_counts(ecgbench.run(*job).counts, shipped.results[method][condition].counts)
    shipped.check_data(make_job(composer.config(job)).plan)


def test_another_version_of_the_suite_is_refused_by_name(cli):
    stored = json.loads(shipped_file("synthetic").read_text())
    Path("old.json").write_text(json.dumps(stored | {"suite_version": 0}))
    output = cli("benchmark", SYNTHETIC, "--baselines", "old.json", code=2)
    assert "old.json is from version 0" in output and "this is version 3" in output
    Path("cut.json").write_text(json.dumps(stored | {"results": stored["results"][1:]}))
    assert "cut.json is no complete" in cli("benchmark", SYNTHETIC, "--baselines=cut.json", code=2)
    Path("mine.txt").write_text("notes")
    assert "holds no baselines" in cli("benchmark", "--regenerate", "--baselines=mine.txt", code=2)


def test_other_data_is_refused_by_name(databases, cli, monkeypatch):
    """A header with other line ends is the same record, and one with another gain is not."""
    for folder in databases:
        shutil.copytree(folder, Path("data", folder.name), copy_function=shutil.copyfile)
    monkeypatch.setenv("ECGBENCH_DATA", "data")
    header = Path("data/mitdb/100.hea")
    header.write_bytes(header.read_bytes().replace(b"\r\n", b"\n") + b"\n")
    header = Path("data/mitdb/103.hea")
    header.write_bytes(header.read_bytes().replace(b" 200 ", b" 100 "))
    shutil.copyfile("data/mitdb/101.atr", "data/mitdb/106.atr")
    assert "of mitdb are not those that the built-in methods were run on: 103, 106." in cli(
        "benchmark", code=2
    )
