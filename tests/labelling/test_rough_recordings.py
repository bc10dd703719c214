"""What a model does with noise, lost samples, other channels and pacing, and what it says."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from drawn import drawn
from helpers import SYNTHETIC, excerpt, run, write_patients, write_wfdb

import ecgbench

pytestmark = pytest.mark.slow

SIGNAL, SAMPLES, SYMBOLS = excerpt(1, seconds=60)
NOISE = np.random.default_rng(0).normal(0, 0.2, SIGNAL.shape)
WITH_NOISE = np.where(((np.arange(len(SIGNAL)) // 7200) == 1)[:, None], NOISE, SIGNAL)


@pytest.fixture(scope="module")
def model():
    return ecgbench.train(SYNTHETIC, protocol="de_chazal", peaks="envelope")


@pytest.fixture
def label(cli, model):
    """Label a signal with the command, and return its output, its table and its page."""

    def call(signal, *overrides, leads=("MLII", "V1")):
        model.save("a.model")
        write_wfdb("bare", "r", signal, [1], "N", leads=leads, fmt="16")
        output = cli("label", "a.model", "bare", *overrides, "--force")
        page = Path("labels/index.html").read_text("utf-8")
        return output, pd.read_csv("labels/predictions.csv"), page

    return call


@pytest.mark.parametrize("peaks", ["envelope", "pan_tompkins"])
def test_noise_is_not_read_whatever_the_detector(label, peaks):
    output, table, page = label(WITH_NOISE, f"peaks={peaks}")
    assert not table["time"].between(20.5, 39.5).any()
    assert abs(len(table) - (SAMPLES // 7200 != 1).sum()) <= 2
    assert "%) show no clear heartbeat and were not read" in output
    assert "no heartbeat stands out" in page


def test_python_warns_too_and_given_positions_are_trusted(model, caplog):
    assert len(model.label(WITH_NOISE, 360, SAMPLES)) == len(SAMPLES)
    assert not caplog.text
    model.label(WITH_NOISE, 360)
    assert "were not read" in caplog.text
    assert model.label(NOISE, 360).empty
    assert "may be no ECG" in caplog.text
    model.label(SIGNAL, 100, SAMPLES)
    assert "heart rate is implausible" in caplog.text


def test_a_run_counts_the_beats_in_noise_as_missed():
    write_patients("data", 1)
    write_wfdb("data", "noisy", WITH_NOISE, SAMPLES, SYMBOLS)
    beats = run(dataset="data", protocol="lopocv", peaks="envelope").beats
    inside = beats.query("record == 'noisy' and 7400 < sample < 14200")
    assert len(inside) > 15
    assert set(inside["predicted"]) == {"none"}


@pytest.mark.parametrize("feature, is_read", [("each_lead", True), ("rr", False)])
def test_a_clear_second_lead_saves_a_stretch_only_if_every_block_reads_it(feature, is_read):
    write_patients("data", 2)
    model = ecgbench.train(dataset="data", peaks="envelope", feature=feature)
    table = model.label(np.column_stack([WITH_NOISE[:, 0], SIGNAL[:, 1]]), 360)
    assert table["time"].between(21, 39).any() == is_read


@pytest.mark.parametrize("step, length", [(200, 1), (997, 10)])
def test_gaps_too_short_to_hide_a_beat_are_bridged(label, step, length):
    _, whole, _ = label(SIGNAL)
    holed = np.where(
        (np.arange(1, len(SIGNAL) + 1) % step >= step - length)[:, None], np.nan, SIGNAL
    )
    holed[-length:] = SIGNAL[-length:]
    output, table, _ = label(holed)
    np.testing.assert_allclose(table["sample"], whole["sample"], atol=8)
    assert (table["label"] == whole["label"]).mean() > 0.97
    assert "were not read" not in output


def test_a_channel_that_is_no_ecg_is_no_second_lead(label):
    signal, leads = np.column_stack([SIGNAL[:, 0], NOISE[:, 0]]), ("II", "Leg L")
    _, alone, _ = label(signal, "records.second_lead=none", leads=leads)
    output, table, page = label(signal, leads=leads)
    pd.testing.assert_frame_equal(table, alone)
    assert "Leg L is not used as a second lead" in output
    assert "Lead II at 360 Hz" in page
    assert "Leads II and Leg L at" in label(signal, "records.second_lead='Leg L'", leads=leads)[2]


def test_a_second_lead_is_judged_by_its_beats_and_then_by_its_name(label):
    assert "Leads II and Chest at" in label(SIGNAL, leads=("II", "Chest"))[2]
    come_off = np.column_stack([SIGNAL[:, 0], NOISE[:, 0]])
    assert "Leads II and V1 at" in label(come_off, leads=("II", "V1"))[2]
    another_person = np.column_stack([SIGNAL[:, 0], excerpt(4, seconds=60)[0][:, 0]])
    assert "V1 is not used" in label(another_person, leads=("II", "V1"))[0]


def test_features_that_need_two_leads_refuse_another_channel():
    write_patients("data", 1)
    signal = np.column_stack([SIGNAL[:, 0], NOISE[:, 0]])
    write_wfdb("data", "psg", signal, SAMPLES, SYMBOLS, leads=("II", "C3-M2"))
    with pytest.raises(ecgbench.EcgbenchError, match=r"psg, C3-M2, .* records\.second_lead"):
        run(dataset="data", protocol="lopocv", feature="raw", **{"feature.blocks": ["two_leads"]})


def test_they_only_warn_of_an_arrays_second_column(caplog):
    model = ecgbench.train(SYNTHETIC, "feature=raw", "feature.blocks=[two_leads]")
    signal = np.column_stack([SIGNAL[:, 0], NOISE[:, 0]])
    assert len(model.label(signal, 360, SAMPLES)) == len(SAMPLES)
    assert "second lead does not seem to show" in caplog.text


def test_paced_beats_are_q_without_probabilities(label, cli):
    signal, marks = drawn(["N"] * 30 + ["V"] * 20, noise=0.005)
    signal[marks[30:] - 35] += 1
    output, table, page = label(signal[:, None].astype(float), leads=["II"])
    assert (
        (table["label"] == "Q").tolist()
        == table["p_V"].isna().tolist()
        == [False] * 30 + [True] * 20
    )
    assert "a pacemaker seems to drive 20 beats" in output
    assert "paced or unknown" in page
    write_wfdb("data", "r", signal[:, None].astype(float), marks, "N" * 30 + "/" * 20, leads=["II"])
    assert "Capped F1" in cli("score", "labels/predictions.csv", "dataset=data")


def test_a_mask_marks_invalid_samples(model):
    masked = np.ma.masked_array(SIGNAL.copy())
    masked[5000:9000] = np.ma.masked
    pd.testing.assert_frame_equal(model.label(masked, 360), model.label(masked.filled(np.nan), 360))
    assert not model.label(masked, 360)["sample"].between(5000, 8999).any()


@pytest.mark.parametrize(
    "times",
    [
        np.arange(len(SIGNAL)),
        np.arange(len(SIGNAL)) / 360,
        (np.arange(len(SIGNAL)) / 360).round(2),
        1.7e12 + np.arange(len(SIGNAL)) / 0.36,
        pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(len(SIGNAL)) / 360, "s"),
    ],
    ids=["index", "seconds", "rounded", "milliseconds", "dates"],
)
def test_a_column_of_times_is_not_taken_for_the_ecg(model, caplog, times):
    frame = pd.DataFrame({"t": times, "a": SIGNAL[:, 0], "b": SIGNAL[:, 1]}).convert_dtypes()
    pd.testing.assert_frame_equal(model.label(frame, 360), model.label(SIGNAL, 360))
    assert "column 0 holds times" in caplog.text
    assert "does not fit" not in caplog.text


def test_times_that_contradict_the_rate_and_times_alone(model, caplog):
    times = np.arange(len(SIGNAL)) / 360
    model.label(np.column_stack([times, SIGNAL]), 250)
    assert "does not fit rate=250" in caplog.text
    with pytest.raises(ecgbench.EcgbenchError, match="column of times"):
        model.label(times, 360)
