"""The check of signal quality, and whether a second lead shows the same heart."""

import numpy as np
import pytest
from drawn import block_with_ventricular_beats, drawn, ectopic_record
from scipy.signal import butter, sosfilt

from ecgbench.beats.heartbeats import _similarities, sure_heartbeats
from ecgbench.beats.positions import in_spans
from ecgbench.beats.quality import check_quality, readable_beats, shows_same_heart

SIGNAL, MARKS = drawn(*ectopic_record(60), noise=0.02)
TIME = np.arange(len(SIGNAL)) / 360
WHITE = np.random.default_rng(5).standard_normal(len(SIGNAL))


def band(low, high):
    noise = sosfilt(butter(2, (low, high), "band", fs=360, output="sos"), WHITE)
    return noise / noise.std()


NO_HEART = {
    "white noise": 0.3 * WHITE,
    "a loose electrode": np.rint(WHITE) / 200,
    "motion": 0.3 * band(1, 12),
    "mains hum": 0.5 * np.sin(2 * np.pi * 50 * TIME) + 0.005 * WHITE,
    "calibration pulses": (TIME % 1 < 0.2) + 0.005 * WHITE,
    "a square wave": (TIME % 0.5 < 0.25) + 0.005 * WHITE,
    "EEG": 0.03 * band(8, 12) + 0.02 * band(1, 30),
}


@pytest.mark.parametrize("kind", NO_HEART)
def test_a_signal_without_a_heart_is_not_read(kind):
    flags = check_quality([NO_HEART[kind]])
    assert flags.noise.tolist() == [[0, len(SIGNAL)]]
    assert not shows_same_heart(SIGNAL, NO_HEART[kind])


@pytest.mark.parametrize("kind", NO_HEART)
def test_a_stretch_of_it_costs_no_beat_beside_it(kind):
    inside = (TIME > 20.5) & (TIME < 40.5)
    signal = np.where(inside, NO_HEART[kind], SIGNAL)
    assert in_spans(MARKS, check_quality([signal]).noise).tolist() == inside[MARKS].tolist()
    assert not len(check_quality([signal, -0.4 * SIGNAL]).unread)  # the other lead shows the beats


@pytest.mark.parametrize("factor", [1, -0.05, 40])
@pytest.mark.parametrize("kind, seconds", [("N", 0.3), ("N", 1), ("N", 2.5), ("V", 0.35), ("V", 2)])
def test_any_rate_shape_and_scale_is_read(kind, seconds, factor):
    flags = check_quality([factor * drawn([kind] * 30, seconds, noise=0.02)[0]])
    assert not len(flags.unread)


@pytest.mark.parametrize("seed", range(4))
def test_wide_complexes_of_a_bundle_branch_block_are_read(seed):
    assert not len(check_quality([block_with_ventricular_beats(seed)[0]]).unread)


def test_a_swing_of_the_baseline_costs_only_what_is_detected_in_it():
    middle = MARKS[10] + 180
    swing = np.exp(-0.5 * ((np.arange(len(SIGNAL)) - middle) / 60) ** 2)
    flags = check_quality([SIGNAL + 3 * swing])
    assert in_spans(np.array([middle]), flags.motion)
    beats, kept = readable_beats(np.sort([*MARKS, middle]), flags, 360)
    assert (beats.tolist(), len(kept.motion)) == (MARKS.tolist(), 1)
    assert not len(readable_beats(MARKS, flags, 360)[1].unread)
    assert not len(check_quality([SIGNAL + 3 * swing, SIGNAL]).unread)


def test_a_lone_large_ventricular_beat_is_no_swing():
    signal, _ = drawn(["N"] * 9 + ["V"] + ["N"] * 9, noise=0.01)
    signal[3420:3800] *= 3
    assert not len(check_quality([signal]).unread)


def test_fibrillation_a_pause_and_a_few_seconds_are_read():
    seconds = np.random.default_rng(0).uniform(0.35, 1.1, 60)
    seconds[30] = 5.5
    for signal in (drawn(["N"] * 60, seconds, noise=0.05)[0], SIGNAL[: 4 * 360]):
        assert not len(check_quality([signal]).unread)


@pytest.mark.parametrize("length", [0, 1, 300, 5000])
def test_a_flat_line_has_no_heartbeats(length):
    assert not len(sure_heartbeats(np.zeros(length)))
    assert check_quality([np.zeros(length)]).noise.tolist() == [[0, length]]


def test_flutter_is_told_from_noise():
    inside = (TIME > 20.5) & (TIME < 25.5)
    flutter = 0.6 * np.sin(2 * np.pi * 4.5 * TIME) + 0.02 * WHITE
    flags = check_quality([np.where(inside, flutter, SIGNAL)])
    assert not len(flags.noise)
    np.testing.assert_allclose(flags.chaos / 360, [[20.5, 25.5]], atol=1.3)  # up to a beat more


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("seconds", [0.4, 1])
def test_only_the_same_heart_makes_a_second_lead(seconds, seed):
    ours, theirs = seconds * np.random.default_rng(seed).uniform(0.9, 1.1, (2, 60))
    main, _ = drawn(["N"] * 60, ours, noise=0.02)
    assert shows_same_heart(main, np.roll(-drawn(["N"] * 60, ours, noise=0.05)[0], 15))
    assert shows_same_heart(main, drawn(["N"] * 60, 1.1 * theirs, noise=0.02)[0]) is False


@pytest.mark.parametrize("delay", [20, 40, 90])
def test_a_pulse_wave_is_no_second_lead(delay):
    rise = np.arange(360) / 20
    pulse = np.convolve(np.isin(np.arange(len(SIGNAL)), MARKS + delay), rise**2 * np.exp(-rise))
    assert not shows_same_heart(SIGNAL, pulse[: len(SIGNAL)] + 0.001 * WHITE)


def test_a_few_heartbeats_in_an_eeg_make_no_second_lead():
    assert shows_same_heart(SIGNAL, NO_HEART["EEG"] + SIGNAL * (TIME < 30))
    assert shows_same_heart(SIGNAL, NO_HEART["EEG"] + SIGNAL * (TIME < 4.5)) is None


def test_similarities_by_brute_force():
    rows = np.random.default_rng(0).standard_normal((12, 66)).astype(np.float32)
    found = _similarities(rows)
    for i, k in ((0, 0), (2, 7), (10, 0)):
        a, shifts = rows[i, 3:63], [rows[i + k + 1, s : s + 60] for s in range(7)]
        best = max(0, *(1 - ((a - b) ** 2).sum() / (a @ a + b @ b) for b in shifts))
        assert [found[i, 2 * k], found[i + k + 1, 2 * k + 1]] == pytest.approx([best] * 2, abs=1e-5)
    assert (found[0, 1::2] == -1).all()
