"""Saved models."""

import functools
import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skops.io
from helpers import RELEASED, SYNTHETIC, excerpt, plain_classifiers, run, write_files

import ecgbench
from ecgbench import EcgbenchError
from ecgbench.classifiers import LinearDiscriminant
from ecgbench.config.yaml_files import CONF
from ecgbench.methods.storage import soundness
from ecgbench.methods.storage.model_file import needs_trust

pytestmark = pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")
SIGNAL, SAMPLES, _ = excerpt(1, seconds=300)  # syn02, which is in DS2
LABEL = """
import json, sys, numpy, ecgbench
signal, samples = numpy.load("signal.npy"), numpy.load("samples.npy")
found = {name: ecgbench.load_model(name).label(signal, 360, samples) for name in sys.argv[1:]}
print(json.dumps({name: table["label"].tolist() for name, table in found.items()}))
"""


@pytest.fixture
def saved():
    ecgbench.train(SYNTHETIC).save("a.model")
    return Path("a.model")


def rewrite(path, member, change, keep_checksum=False):
    """Without its checksum, a file is like those of release 0.3, or like a forger's."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if not keep_checksum:
        members.pop("checksum.txt", None)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, change(content) if name == member else content)


@pytest.mark.slow
def test_every_classifier_gives_the_runs_labels_in_a_new_process():
    expected = {}
    for name in plain_classifiers():
        ecgbench.train(SYNTHETIC, classifier=name, protocol="de_chazal").save(name)
        expected[name] = run(classifier=name).beats.query("record == 'syn02'")["predicted"].tolist()
    np.save("signal.npy", SIGNAL)
    np.save("samples.npy", SAMPLES)
    output = subprocess.check_output([sys.executable, "-c", LABEL, *expected])
    assert json.loads(output) == expected


@pytest.mark.parametrize(
    "overrides",
    [
        *(f"feature={path.stem}" for path in sorted(CONF.glob("feature/*.yaml"))),
        *(f"filter={path.stem} peaks=pan_tompkins" for path in sorted(CONF.glob("filter/*.yaml"))),
        "classifier=knn imbalance=weights selection=pairwise tune.grid={n_neighbors:[3]} align=9",
    ],
)
@pytest.mark.slow
def test_built_in_parts_need_no_trust(overrides):
    model = ecgbench.train(SYNTHETIC, *overrides.split(), protocol="swapped")
    model.save("a.model")
    again = ecgbench.load_model("a.model")
    tables = (m.label(SIGNAL, 360, SAMPLES[:50]) for m in (model, again))
    pd.testing.assert_frame_equal(*tables, atol=1e-3)
    assert "others.skops" not in zipfile.ZipFile("a.model").namelist()
    assert again.about["config"] == model.about["config"]
    assert again.about["versions"]["numpy"] == np.__version__


def test_a_users_code_needs_trust_and_must_be_unchanged(monkeypatch, caplog):
    source = "def block(beats):\n    return beats.windows({0}, {0}).std(1)\n"
    write_files({"mine/feature/span.yaml": "_target_: own_saved.block\n"})
    write_files({"mine/own_saved.py": source.format(10)})
    ecgbench.train(SYNTHETIC, feature="span", config_dir="mine").save("a.model")
    monkeypatch.delitem(sys.modules, "own_saved")
    for trust in ([], ["own_sav"]):
        with pytest.raises(EcgbenchError, match=r"--trust own_saved\.block"):
            ecgbench.load_model("a.model", trust)
    assert "own_saved" not in sys.modules
    assert len(ecgbench.load_model("a.model", ["own_saved"]).label(SIGNAL, 360, SAMPLES)) > 200
    assert "has changed" not in caplog.text
    write_files({"mine/own_saved.py": source.format(10) + "UNSEEN = 1\n"})
    ecgbench.load_model("a.model", ["own_saved.block"])
    assert "own_saved has changed since a.model was trained" in caplog.text
    del sys.modules["own_saved"]
    write_files({"mine/own_saved.py": source.format(900)})
    with pytest.raises(EcgbenchError, match=r"cannot use a\.model.*block 'span'"):
        ecgbench.load_model("a.model", ["own_saved"])
    del sys.modules["own_saved"]
    Path("mine/own_saved.py").unlink()
    with pytest.raises(EcgbenchError, match="needs the module own_saved"):
        ecgbench.load_model("a.model", ["own_saved"])


def test_a_function_that_cannot_be_named_is_refused_and_nothing_is_lost(saved):
    before = saved.read_bytes()
    with pytest.raises(EcgbenchError, match="no lambda"):
        ecgbench.train(SYNTHETIC, feature=lambda beats: beats.positions % 7).save(saved)
    assert saved.read_bytes() == before


@pytest.mark.parametrize("function", [os.mkdir, functools.partial(os.mkdir, "made")])
def test_a_file_of_format_1_cannot_name_other_code(function):
    saved = Path(shutil.copy(RELEASED / "model_format_1/ld.model", "a.model"))

    def swap(content):
        parts = skops.io.loads(content, trusted=skops.io.get_untrusted_types(data=content))
        return skops.io.dumps(parts | {"filter": ["filter=x", function]})

    rewrite(saved, "parts.skops", swap)
    assert [name.split(".")[-1] for name in needs_trust(saved)] == ["mkdir"]
    with pytest.raises(EcgbenchError, match="not built in"):
        ecgbench.load_model(saved)
    assert not Path("made").exists()


@pytest.mark.parametrize("node", ['{"name": "os.mkdir"}', '{"name": "os.mkdir", "x": 1}'])
def test_nor_can_one_of_format_2(saved, node):
    name = b'{"name": "ecgbench.beats.filters.moving_average"}'
    rewrite(saved, "parts.json", lambda text: text.replace(name, node.encode()))
    with pytest.raises(EcgbenchError, match=r"not built in: os\.mkdir"):
        ecgbench.load_model(saved)


def test_a_model_that_has_come_to_call_every_beat_normal_is_refused(saved, monkeypatch):
    monkeypatch.setattr(LinearDiscriminant, "predict", lambda self, X: np.zeros(len(X), int))
    with pytest.raises(EcgbenchError, match="its labels"):
        ecgbench.load_model(saved)
    with pytest.raises(EcgbenchError, match="its labels"):
        ecgbench.load_model(RELEASED / "model_format_1/ld.model")


def test_a_pickle_in_the_file_is_not_opened(saved):
    np.savez(arrays := io.BytesIO(), signal=np.array([{}], object))
    rewrite(saved, "probe.npz", lambda _: arrays.getvalue())
    with pytest.raises(EcgbenchError, match="damaged"):
        ecgbench.load_model(saved)


def test_any_damage_is_refused_or_harmless(saved):
    whole, rng = saved.read_bytes(), np.random.default_rng(0)
    expected = ecgbench.load_model(saved).label(SIGNAL, 360, SAMPLES[:20])
    places = [*rng.integers(len(whole), size=20), *range(0, 40, 2), *range(-180, -1, 5)]
    flipped = [whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :] for at in places]
    refused = 0
    for content in (b"", b"text", whole[:-30], whole[: len(whole) // 2], *flipped):
        saved.write_bytes(content)
        try:
            labels = ecgbench.load_model(saved).label(SIGNAL, 360, SAMPLES[:20])
        except EcgbenchError as error:
            refused += "a.model is damaged" in str(error)
        else:
            pd.testing.assert_frame_equal(labels, expected)
    assert refused > 24
    with pytest.raises(EcgbenchError, match=r"Cannot read absent\.model"):
        ecgbench.load_model("absent.model")


def edit_about(saved, edit, **options):
    def change(text):
        edit(about := json.loads(text))
        return json.dumps(about)

    rewrite(saved, "model.json", change, **options)


def test_any_edit_is_refused_as_damage(saved):
    edit_about(saved, lambda about: about.update(name="another"), keep_checksum=True)
    with pytest.raises(EcgbenchError, match=r"a\.model is damaged.*has changed"):
        ecgbench.load_model(saved)


def test_so_are_harmful_edits_of_a_file_without_a_checksum(saved):
    whole = saved.read_bytes()
    for edit in (
        lambda about: about.update(labels=["N", "V", "S"]),
        lambda about: about.update(labels=["N", "S"]),
        lambda about: about.update(training=[{}]),
        lambda about: about.update(config=[]),
        lambda about: about["config"].pop("records"),
        lambda about: about["training"][0]["beats"].pop("V"),
        lambda about: about.pop("format_version"),
    ):
        saved.write_bytes(whole)
        edit_about(saved, edit)
        with pytest.raises(EcgbenchError, match=r"a\.model is damaged"):
            ecgbench.load_model(saved)


def test_a_file_beyond_the_limits_is_refused_before_it_is_unpacked(saved, monkeypatch):
    whole = saved.read_bytes()
    probe = dict(np.load(io.BytesIO(zipfile.ZipFile(saved).read("probe.npz"))))
    np.savez_compressed(long := io.BytesIO(), **probe | {"signal": np.zeros((601 * 360, 2))})
    rewrite(saved, "probe.npz", lambda _: long.getvalue())
    with pytest.raises(EcgbenchError, match="longer than ten minutes"):
        ecgbench.load_model(saved)

    saved.write_bytes(whole)
    model = ecgbench.load_model(saved)
    np.savez_compressed(large := io.BytesIO(), zeros=np.zeros(2**20))
    rewrite(saved, "arrays.npz", lambda _: large.getvalue())
    monkeypatch.setattr(soundness, "MOST_BYTES", 2**10)
    with pytest.raises(EcgbenchError, match="too large to be saved"):
        model.save("b.model")
    monkeypatch.setattr(soundness, "MOST_BYTES", 2**22)
    monkeypatch.setattr(np, "load", None)
    with pytest.raises(EcgbenchError, match="unpacks to over 4 MiB"):
        ecgbench.load_model(saved)


def test_a_newer_format_is_refused(saved):
    rewrite(saved, "model.json", lambda text: text.replace(b'version": 3', b'version": 99'))
    with pytest.raises(EcgbenchError, match="newer ecgbench"):
        ecgbench.load_model(saved)


@pytest.mark.parametrize(
    "path",
    sorted(RELEASED.glob("model_format_*/*.model")),
    ids=lambda p: p.parent.name + p.stem,
)
def test_every_format_still_opens(path):
    if path.stem in ("cnn", "holter") and path.parent.name == "model_format_1":
        pytest.importorskip("torch")
    labels = ecgbench.load_model(path).label(SIGNAL, 360, SAMPLES)["label"]
    assert "".join(labels) == path.with_suffix(".txt").read_text().strip()
