"""Training once, and labelling recordings that have no annotations."""

import numpy as np
import pandas as pd
import pytest
from helpers import SYNTHETIC, excerpt, run, write_wfdb

import ecgbench
from ecgbench import EcgbenchError
from ecgbench.beats import loading
from ecgbench.data import samples as storage

SIGNAL, SAMPLES, SYMBOLS = excerpt(1, seconds=300)  # syn02, which is in DS2


@pytest.fixture(scope="module")
def model():
    return ecgbench.train(SYNTHETIC, protocol="de_chazal")


@pytest.mark.parametrize("peaks", ["annotated", "pan_tompkins"])
@pytest.mark.slow
def test_a_model_labels_as_the_run_does(peaks):
    settings = {"experiment": "recommended", "protocol": "de_chazal", "peaks": peaks}
    labels = ecgbench.train(SYNTHETIC, **settings).label(
        SIGNAL, 360, SAMPLES if peaks == "annotated" else None
    )
    beats = run(**settings).beats.query("record == 'syn02' and predicted != 'none'")
    assert list(labels) == ["sample", "time", "label", "p_N", "p_S", "p_V"]
    assert labels["sample"].tolist() == beats["sample"].tolist()
    assert labels["label"].tolist() == beats["predicted"].tolist()
    np.testing.assert_allclose(labels["p_V"], beats["p_V"], atol=1e-6)
    np.testing.assert_allclose(labels["time"], labels["sample"] / 360)


def test_training_takes_all_of_its_data():
    about = ecgbench.train(SYNTHETIC, also_train="synthetic", repeats=3).about
    assert [part["patients"] for part in about["training"]] == [14, 14]
    everyone = run(protocol="lopocv").confusion.sum(axis=1).tolist()
    assert list(about["training"][0]["beats"].values()) == everyone
    assert "repeats has no effect" in about["notes"][0]
    with pytest.raises(EcgbenchError, match="no effect on training"):
        ecgbench.train(SYNTHETIC, protocol="lopocv")


def test_a_detector_is_chosen_and_gaps_get_no_label(model):
    signal = SIGNAL[:20_000, 0].copy()
    signal[5000:9000] = np.nan
    outside = SAMPLES[(SAMPLES < 5000) | ((SAMPLES >= 9000) & (SAMPLES < 20_000))]
    found = model.label(signal, 360)["sample"]
    assert abs(len(found) - len(outside)) <= 2
    assert not found.between(5000, 8999).any()
    assert (
        model.label(signal, 360, SAMPLES[SAMPLES < 20_000])["sample"].tolist() == outside.tolist()
    )
    assert model.label(np.zeros(9000), 360).empty


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((SIGNAL.T, 360), "a row for each sample"),
        ((["a", "b"], 360), "Give numbers"),
        ((SIGNAL, "fast"), "rate must be"),
        ((SIGNAL, 0.004), "sampling rate"),
        ((SIGNAL, 360, [5, 900, 10**9]), "from 0 to 107999"),
        ((SIGNAL, 360, SAMPLES / 360), "in samples"),
        ((SIGNAL, 360, [500]), "at least 3"),
    ],
)
def test_bad_input(model, arguments, message):
    with pytest.raises(EcgbenchError, match=message):
        model.label(*arguments)


@pytest.mark.parametrize("rate", [360, 250])
@pytest.mark.parametrize("peaks", ["annotated", "pan_tompkins"])
def test_a_record_in_segments_is_described_as_it_is_whole(monkeypatch, tmp_path, rate, peaks):
    def described(cache):
        def block(beats):
            sizes.append(len(beats.signal))
            previous = beats.intervals()[0][beats.index]
            rows.append(np.column_stack([previous, beats.second_lead().windows(40, 40)]))
            return rows[-1]

        sizes, rows = [], []
        monkeypatch.setenv("ECGBENCH_CACHE", str(tmp_path / cache))
        monkeypatch.setattr("ecgbench.utils.cache.MEMORY_BYTES", 0)
        monkeypatch.setattr("ecgbench.utils.cache._memory", type(ecgbench.utils.cache._memory)())
        result = run(dataset="data", protocol="lopocv", feature=block, peaks=peaks, jitter=5)
        return max(sizes), np.vstack(rows), result

    signal = SIGNAL.copy()
    signal[35_000:37_000] = np.nan  # across the end of a segment
    write_wfdb("data", "a", signal, SAMPLES, SYMBOLS, fs=rate)
    write_wfdb("data", "b", *excerpt(2))
    longest, whole, expected = described("whole")
    monkeypatch.setattr(loading, "SEGMENT_SECONDS", 100)
    monkeypatch.setattr(storage, "_MOST_IN_MEMORY", 1000)
    shorter, parts, result = described("parts")
    assert shorter < longest * 0.55
    np.testing.assert_allclose(parts, whole, atol=2e-3)
    columns = ["record", "sample", "truth"]
    pd.testing.assert_frame_equal(result.beats[columns], expected.beats[columns])
