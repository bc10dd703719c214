"""The expected counts are worked out by hand from the standard, or printed by WFDB 10.7.0."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
import wfdb
from helpers import excerpt, write_wfdb
from hypothesis import given
from hypothesis import strategies as st

import ecgbench
from ecgbench.data.record import Annotations
from ecgbench.evaluation.ec57 import Ec57
from ecgbench.evaluation.ec57_beats import LABELS, compare_beats, pair
from ecgbench.evaluation.ec57_runs import compare_runs
from ecgbench.tracking.store import Store

WINDOW = 15
WFDB_OUTPUT = Path(os.environ.get("ECGBENCH_EC57_CASE") or "absent").absolute()


def marks(text, shift=0):
    """An annotation every 100 samples from 100 on. A dot is none, and (…) is fibrillation."""
    places = [i for i, symbol in enumerate(text) if symbol != "."]
    symbols = [text[i] for i in places]
    texts = [{"(": "(AFIB", ")": "(N"}.get(symbol, "") for symbol in symbols]
    symbols = ["+" if symbol in "()" else symbol for symbol in symbols]
    return Annotations.of(100 * (np.array(places, int) + 1) + shift, symbols, None, texts)


def cells(reference, test, start=0):
    matrix = compare_beats(reference, test, start, WINDOW)
    return {LABELS[i] + LABELS[j].lower(): matrix[i, j] for i, j in np.argwhere(matrix)}


@pytest.mark.parametrize(
    "reference, test, expected",
    [
        ("NLRejAaJSVEF/fQ", "N" * 15, {"Nn": 3, "Sn": 6, "Vn": 2, "Fn": 1, "Qn": 3}),
        ("NVNAN", "N.N.N", {"Nn": 3, "Vo": 1, "So": 1}),
        ("N.N.N", "NVNSN", {"Nn": 3, "Ov": 1, "Os": 1}),
        ("N~N|N", "N.NVN", {"Nn": 3, "Ov": 1}),
        ("N[!!!]N", "N.VVN.N", {"Nn": 2}),
        ("NVVVN", "N[V]N", {"Nn": 2, "Vo": 3}),
    ],
)
def test_beats_are_paired_missed_or_false(reference, test, expected):
    assert cells(marks(reference), marks(test, 5)) == expected


def test_the_window_includes_its_edge():
    assert cells(marks("NV"), marks("NV", WINDOW)) == {"Nn": 1, "Vv": 1}
    assert cells(marks("NV"), marks("NV", WINDOW + 1)) == {"No": 1, "Vo": 1, "On": 1, "Ov": 1}


def test_the_nearer_of_two_detections_is_the_beat():
    test = Annotations.of([90, 102, 200], "SVN")
    assert cells(marks("VN"), test) == {"Os": 1, "Vv": 1, "Nn": 1}


def test_a_pair_across_the_end_of_learning_follows_its_reference_beat():
    assert cells(marks("VNV"), marks("VNV", -5), start=200) == {"Nn": 1, "Vv": 1}
    assert cells(marks("VNV"), marks("VNV", 5), start=201) == {"Vv": 1}


@given(st.sets(st.integers(0, 400), max_size=25), st.sets(st.integers(20, 400), max_size=25))
def test_every_beat_is_counted_once_and_pairs_are_near(reference, test):
    reference, test = (np.array(sorted(samples), int) for samples in (reference, test))
    rows, columns = pair(reference, test, 0, WINDOW)
    assert rows[rows >= 0].tolist() == list(range(len(reference)))
    assert columns[columns >= 0].tolist() == list(range(len(test)))
    both = (rows >= 0) & (columns >= 0)
    assert (abs(reference[rows[both]] - test[columns[both]]) <= WINDOW).all()


@pytest.mark.parametrize(
    "reference, test, expected",  # true runs found and missed, given runs true and false
    [
        ("NVVN", "NVVN", {"V2": [1, 0, 1, 0]}),
        ("NVFN", "NVNN", {"V2": [0, 1, 0, 0]}),
        ("NVVN", "NV.N", {"V2": [0, 1, 0, 0]}),
        ("NV.N", "NVVN", {"V2": [0, 0, 0, 1]}),
        ("NVVVN", "NVVNN", {"V3": [0, 1, 0, 0], "V2": [0, 0, 1, 0]}),
        ("NAAAAAAN", "NSSSNSSN", {"S6": [0, 1, 0, 0], "S3": [0, 0, 1, 0], "S2": [0, 0, 1, 0]}),
        ("N(NNN)N", "N.NNN.N", {"S6": [0, 1, 0, 0]}),
        ("N(NNN)N", "N.SSN.N", {"S6": [0, 1, 0, 0], "S2": [0, 0, 1, 0]}),
        ("N[!!!!!!]N", "N.VVVVVV.N", {"V6": [1, 0, 1, 0]}),
    ],
)
def test_couplets_and_runs(reference, test, expected):
    counts = compare_runs(marks(reference), marks(test), 0, WINDOW)
    found = {"SV"[i] + "236"[j]: counts[i, j].tolist() for i, j in np.argwhere(counts.any(axis=2))}
    assert found == expected


def test_statistics_excuse_what_the_standard_does():
    first = compare_beats(marks("VVVVFQN.AAFQ"), marks("VVV.VVVVSNSS"), 0, WINDOW)
    second = compare_beats(marks("VN"), marks("VN"), 0, WINDOW)
    found = Ec57(np.array([first, second]), np.zeros((2, 2, 3, 4))).statistics()
    assert found["V/se"] == pytest.approx([3 / 4, 1, 4 / 5, 7 / 8])
    assert found["V/ppv"] == pytest.approx([3 / 5, 1, 4 / 6, 4 / 5])
    assert found["S/ppv"] == pytest.approx([1 / 2, np.nan, 1, 1], nan_ok=True)
    assert found["QRS/se"][2] == found["QRS/ppv"][2] == pytest.approx(12 / 13)


def test_the_runs_classes_make_no_difference(cli):
    """Of 400 beats a second apart, the 101 from the fifth minute on count."""
    symbols = list("NjVFN" * 80)
    write_wfdb("data", "r", excerpt(0, 402)[0].repeat(2, axis=0), 360 * np.arange(1, 401), symbols)
    Path("mine").mkdir()
    wfdb.wrann("r", "pred", 360 * np.arange(1, 401), list("NSVVS" * 80), write_dir="mine")
    for settings in ("classes=3", "classes=5 label_map=ec57", "classes=merged"):
        cli("score", "mine", "dataset=data", *settings.split())
    runs = ecgbench.load_runs()
    assert runs["ec57/S/se"].tolist() == runs["ec57/V/ppv"].tolist() == [1] * 3
    assert runs["ec57/S/ppv"].tolist() == pytest.approx([20 / 41] * 3)
    assert runs["ec57/V/couplets/se"].tolist() == [1] * 3


def printed(name):
    """The words of each line of one of WFDB's tables, by its first word."""
    lines = (WFDB_OUTPUT / name).read_text().splitlines()[1:]
    return {words[0]: words[1:] for words in map(str.split, lines) if words}


def test_every_record_of_ds2_agrees_with_bxb_and_rxr(real, cli):
    real("mitdb")
    if not WFDB_OUTPUT.is_dir():
        pytest.skip("needs predictions and WFDB's tables of them in $ECGBENCH_EC57_CASE")
    cli("score", WFDB_OUTPUT / "predictions")
    result = Store().result(Store().search()[0])
    names, found = [record.name for record in result.records], result.ec57.statistics()
    assert len(names) == 22

    def check(table, keys, digits):
        for i, name in enumerate([*names, "Gross", "Average"]):
            ours = [f"{100 * found[key][i]:.{digits}f}".replace("nan", "-") for key in keys]
            theirs = table[name][-7:-1] if digits and name != "Gross" else table[name][-6:]
            assert ours == theirs, name

    check(printed("bxb.txt"), [f"{k}/{s}" for k in ("QRS", "V", "S") for s in ("se", "ppv")], 2)
    reports = (WFDB_OUTPUT / "bxb-matrices.txt").read_text().split("for record ")[1:]
    for report, name, ours in zip(reports, names, result.ec57.beats, strict=True):
        rows = [row.split() for row in re.findall(r"^ [NSVFQO] \|(.*)", report, re.MULTILINE)]
        assert report.startswith(name)
        assert [[int(n) for n in [*row, 0][:6]] for row in rows] == ours.tolist()
    for k, (label, file) in enumerate({"S": "supraventricular", "V": "ventricular"}.items()):
        table, kinds = printed(f"rxr-{file}.txt"), ("couplets", "short_runs", "long_runs")
        counts = [[int(n) for n in table[name][:12]] for name in names]
        assert counts == result.ec57.runs[:, k].reshape(-1, 12).tolist()
        check(table, [f"{label}/{kind}/{s}" for kind in kinds for s in ("se", "ppv")], 0)
