"""The settings `degrade.*`."""

from pathlib import Path

import numpy as np
import pytest
from helpers import SERIAL, SYNTHETIC, excerpt, run, write_files, write_patients, write_wfdb
from scipy.signal import resample_poly

import ecgbench
from ecgbench import EcgbenchError
from ecgbench.evaluation import evaluate
from ecgbench.evaluation.disturbances import digitise
from ecgbench.reporting.same_beats import pair_records

OWN = {
    "mine/faults.py": "def scale(signal, lead_number, rng, factor=1):\n    return factor * signal\n"
    "def shorten(signal, lead_number, rng):\n    return signal[1:]\n"
}


def on_copies(name, change=lambda signal: signal, *overrides):
    """Train on four patients, and test on four others after a change to their signals."""
    for patient in range(4):
        signal, samples, symbols = excerpt(4 + patient, 60)
        write_wfdb(name, f"r{patient}", change(signal), samples, symbols)
    write_patients("train", seconds=60)
    return ecgbench.run(*overrides, dataset="train", protocol="cross_database", test_dataset=name)


@pytest.mark.parametrize(
    "override, change",
    [("degrade.invert=true", np.negative), ("degrade.lead=second", np.fliplr)],
)
def test_it_equals_testing_on_changed_copies(override, change):
    degraded = on_copies("plain", lambda signal: signal, override)
    np.testing.assert_array_equal(degraded.counts, on_copies("changed", change).counts)
    assert (degraded.counts != on_copies("plain").counts).any()


def test_a_lower_rate_keeps_slow_waves_and_removes_fast_ones():
    slow, fast = (np.sin(2 * np.pi * hertz * np.arange(3601) / 360) for hertz in (10, 100))
    restored = digitise(slow + fast, 0, None, 125, None)
    np.testing.assert_allclose(restored[100:-100], slow[100:-100], atol=0.01)
    assert len(restored) == 3601


def test_bits_cover_five_millivolts_on_either_side():
    ramp = np.linspace(-7, 7, 5000)
    np.testing.assert_allclose(np.unique(digitise(ramp, 0, None, 360, 3)), np.arange(-4, 4) * 1.25)
    inside = ramp[np.abs(ramp) < 4.9]
    assert np.abs(digitise(inside, 0, None, 360, 16) - inside).max() <= 10 / 2**17


def test_training_changes_only_when_asked():
    def sides(*overrides):
        ((train, test),) = ecgbench.folds(SYNTHETIC, "feature=morph", *overrides)
        return train.X, test.X

    clean, worse = sides(), sides("degrade.bits=6")
    both = sides("degrade.bits=6", "degrade.training=true")
    assert np.array_equal(worse[0], clean[0]) and not np.array_equal(worse[1], clean[1])
    assert np.array_equal(both[1], worse[1]) and not np.array_equal(both[0], clean[0])


@pytest.mark.slow
def test_a_sweep_with_a_function_of_ones_own_shares_one_fit(cli, monkeypatch):
    write_files(OWN)
    fits, fit_fold = [], evaluate.fit_fold
    monkeypatch.setattr(evaluate, "fit_fold", lambda *given: fits.append(1) or fit_fold(*given))
    common = "--config-dir", "mine", "-m", SYNTHETIC, "seed=38", SERIAL
    cli(*common, "degrade.invert=false,true")
    cli(*common, "degrade.function=faults.scale", "+degrade.arguments.factor=-1")
    scores = ecgbench.load_runs().set_index("name")["V/f1"].sort_index()
    assert len(fits) == 1 and scores.nunique() == 2 and len(scores) == 3
    assert "Verdict" in cli("compare", "degrade.invert=true", "degrade.function=faults.scale")


@pytest.mark.parametrize(
    "overrides, message",
    [
        ("degrade.function=faults.shorten", "must return finite numbers in the shape"),
        (
            "degrade.function=faults.scale +degrade.arguments.size=1",
            "parameter of degrade.function",
        ),
        ("degrade.function=scale", "A target is FILE.NAME"),
        ("degrade.invert=true protocol=intra_patient", "Add degrade.training=true"),
        (
            "degrade.lead=second records.second_lead=none dataset=own protocol=lopocv",
            "two ECG leads",
        ),
        (
            "protocol=cross_database test_dataset=own test_records.lead=X",
            "Set test_records.lead to",
        ),
        ("also_test=[{name:own,lead:X}]", "Set lead in also_test to"),
    ],
)
def test_bad_input(overrides, message):
    write_files(OWN)
    write_patients("own", 2, seconds=10)
    data = [] if " dataset=" in overrides else [SYNTHETIC]
    with pytest.raises(EcgbenchError, match=message):
        ecgbench.run(*data, *overrides.split(), config_dir="mine")


def test_a_setting_without_effect_is_named():
    warnings = " ".join(
        run("degrade.training=true", "+degrade.arguments.a=1", "quality=live").warnings
    )
    assert all(key in warnings for key in ("degrade.training", "degrade.arguments", "quality"))


def test_comparing_with_a_resampled_copy_says_what_differs():
    results = []
    for folder, step in (("whole", 1), ("half", 2)):
        for patient in range(2):
            signal, samples, symbols = excerpt(patient)
            copy = resample_poly(signal, 1, step)
            write_wfdb(Path(folder), f"r{patient}", copy, samples // step, symbols, fs=360 // step)
        results.append(ecgbench.run(dataset=folder, protocol="lopocv"))
    with pytest.raises(EcgbenchError, match=r"r0, r1, but at 360 Hz.*180 Hz.*degrade.rate=180"):
        pair_records("A", results[0], "C", results[1])
