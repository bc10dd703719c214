"""What the built-in model makes of half a minute on one lead, and what it says about rhythms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from drawn import block_with_ventricular_beats, drawn

import ecgbench
from ecgbench.beats.loading import load_record
from ecgbench.beats.quality import Flags
from ecgbench.data.array_records import array_record
from ecgbench.labelling.labelled import Labelled
from ecgbench.labelling.record_page import record_section
from ecgbench.labelling.summary import summarise


@pytest.fixture(scope="module")
def model():
    return ecgbench.load_model()


def labelled_as(labels, seconds, kinds=None):
    signal, marks = drawn(kinds or ["N"] * len(labels), seconds)
    table = pd.DataFrame({"sample": marks, "label": list(labels)})
    return Labelled(load_record(array_record(signal, 360)), table, Flags())


@pytest.mark.parametrize("hertz", [0.9, 1.4, 2])
def test_electrodes_that_settle_give_no_v(model, hertz):
    signal, marks = drawn(["N"] * 35, 0.85, noise=0.01)
    time = np.arange(len(signal)) / 360
    table = model.label(signal + 3 * np.exp(-time / 0.9) * np.sin(2 * np.pi * hertz * time), 360)
    assert set(table.label) == {"N"}
    assert len(marks) - 3 <= len(table) <= len(marks)


def test_ventricular_beats_beside_a_bundle_branch_block(model):
    signal, marks, kinds = block_with_ventricular_beats()
    table = model.label(signal, 360)
    is_drawn = np.abs(table["sample"].to_numpy()[:, None] - marks).min(axis=1) < 20
    assert table.label[is_drawn].tolist() == np.where(kinds == "block", "N", "V").tolist()
    # Beside such gentle slopes, the detector takes the noise in one of the pauses for a beat.
    assert table.label[~is_drawn].tolist() in ([], ["N"])


def test_a_wide_tachycardia_is_not_blamed_on_the_file(cli):
    signal, _ = drawn(["V"] * 100, 0.285, noise=0.01)
    np.savez("r.npz", ecg=signal, fs=360, units="mV")
    output = cli("label", "r.npz")
    assert "fast rhythm of wide complexes" in output
    assert "implausible" not in output
    assert "Fast rhythm of wide complexes" in Path("labels/index.html").read_text("utf-8")


@pytest.mark.parametrize("kind, seconds", [("N", 0.35), ("V", 0.7)])
def test_a_rhythm_that_is_only_fast_or_only_wide(kind, seconds):
    assert not len(labelled_as("N" * 30, seconds, [kind] * 30).fast_and_wide)


def test_only_the_irregular_stretch_is_marked_and_its_s_are_counted_apart():
    seconds, labels = np.ones(300), np.full(300, "N")
    seconds[100:200] = np.random.default_rng(0).uniform(0.45, 1.1, 100)
    labels[[20, 120, 150, 260]], seconds[[20, 260]] = "S", 0.7
    labelled = labelled_as(labels, seconds)
    (span,) = labelled.irregular
    np.testing.assert_allclose(labelled.samples.searchsorted(span), [100, 200], atol=8)
    assert labelled.doubtful_counts() == {"S": 2}
    (note,) = labelled.notes()
    assert note.is_warning and "S labels are unreliable there, and they hold 2" in note.text
    page = record_section(summarise(labelled, "NSV", []))
    assert "S?" in page and "orange bar" in page


def test_breathing_and_ventricular_bigeminy_are_not_irregular():
    breathing = 1 + 0.06 * np.sin(np.arange(60) * 2 * np.pi / 5)
    assert not len(labelled_as("N" * 60, breathing).irregular)
    assert not len(labelled_as("NV" * 30, np.resize([1.4, 0.6], 60)).irregular)
