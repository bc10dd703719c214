import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as dsp

from ecgbench.beats import filters
from ecgbench.beats.labels import NOT_A_BEAT, UNSCORED, class_set
from ecgbench.beats.positions import jitter, match, to_energy, to_maximum
from ecgbench.beats.reference import Reference, Trim
from ecgbench.beats.trace import add_noise, annotated, working_signal
from ecgbench.data.record import Record

NOISE = np.random.default_rng(0).normal(size=5000)
positions = st.lists(st.integers(0, 400), max_size=25).map(lambda v: np.array(sorted(v), int))


def record(signal, rate=360, samples=(), symbols=""):
    return Record(signal, rate, "II", np.array(samples, int), np.array(list(symbols), "U1"))


def test_baseline_filters_are_their_definitions():
    averaged = np.convolve(np.convolve(NOISE, np.ones(73) / 73, "same"), np.ones(217) / 217, "same")
    medians = dsp.medfilt(dsp.medfilt(NOISE, 71), 215)
    for ours, baseline in ((filters.moving_average, averaged), (filters.median, medians)):
        np.testing.assert_allclose(ours(NOISE)[150:-150], (NOISE - baseline)[150:-150], atol=1e-12)


def test_low_pass_is_3_db_down_at_35_hz():
    taps = filters.low_pass_taps(12, 35)
    gains = np.abs(dsp.freqz(taps, worN=[0, 35], fs=360)[1])
    assert len(taps) == 12
    np.testing.assert_allclose(gains, [1, 0.5**0.5], rtol=1e-6)


def test_jitter_is_uniform_and_scales_one_draw():
    small, large = (jitter(200_000, size, "uniform", np.random.default_rng(0)) for size in (2, 18))
    np.testing.assert_allclose(np.bincount(large + 18) / len(large), np.full(37, 1 / 37), rtol=0.06)
    assert np.corrcoef(small, large)[0, 1] > 0.97
    assert jitter(200_000, 5, "gaussian", np.random.default_rng(0)).std() == pytest.approx(5, 0.01)


def test_align_finds_the_maximum_in_a_half_open_span():
    signal = np.zeros(200)
    signal[[80, 120]] = 1, 2
    assert to_maximum(signal, np.array([5, 100, 101]), 20).tolist() == [5, 80, 120]


def test_energy_alignment_undoes_jitter_in_either_polarity():
    signal = np.exp(-0.5 * ((np.arange(400) - 200) / 5) ** 2)
    for sign in (1, -1):
        assert set(to_energy(sign * signal, np.arange(182, 219), 26)) == {200}


@given(positions, positions)
def test_match_is_closest_pairs_first(reference, found):
    pairs = sorted((abs(f - r), i, j) for i, f in enumerate(found) for j, r in enumerate(reference))
    expected = [-1] * len(found)
    for distance, i, j in pairs:
        if distance <= 54 and expected[i] < 0 and j not in expected:
            expected[i] = j
    assert match(reference, found, 54).tolist() == expected


@pytest.mark.parametrize("rate", [128, 250, 257, 1000, 199.9873])
def test_resampling_keeps_time_and_amplitude(rate):
    resampled = working_signal(
        record(3 + np.sin(2 * np.pi * 5 * np.arange(int(20 * rate)) / rate), rate)
    )
    expected = 3 + np.sin(2 * np.pi * 5 * np.arange(len(resampled)) / 360)
    assert abs(len(resampled) - 7200) <= 3
    np.testing.assert_allclose(resampled[100:-100], expected[100:-100], atol=0.01)


def test_gaps_are_bridged():
    signal = np.array([np.nan, 1, np.nan, np.nan, 4, np.nan])
    assert working_signal(record(signal)).tolist() == [1, 1, 2, 3, 4, 4]


@pytest.mark.parametrize("snr", [-6, 0, 12])
def test_noise_has_the_stated_snr(snr):
    signal = np.sin(np.arange(20_000) / 9) + 5
    added = add_noise(signal, NOISE + 3, snr, np.random.default_rng(0)) - signal
    assert 10 * np.log10(filters.moving_average(signal).var() / (added**2).mean()) == pytest.approx(
        snr
    )


@pytest.mark.parametrize(
    "classes, label_map, expected",
    [
        ("3", "de_chazal", [0, 0, 1, 2, UNSCORED, UNSCORED, NOT_A_BEAT, NOT_A_BEAT]),
        ("4", "ec57", [0, 1, 1, 2, 3, UNSCORED, NOT_A_BEAT, NOT_A_BEAT]),
        ("merged", "de_chazal", [0, 0, 1, 2, 2, 2, NOT_A_BEAT, NOT_A_BEAT]),
        ("5", "anwar", [0, 0, 1, 2, 3, 4, 2, NOT_A_BEAT]),
        ("18", "de_chazal", [3, 14, 1, 13, 2, 15, 7, NOT_A_BEAT]),
    ],
)
def test_label_maps(classes, label_map, expected):
    assert class_set(classes, label_map).encode(np.array(list("LjAEF/!+"))).tolist() == expected


@pytest.fixture
def reference():
    signal = NOISE.copy()
    signal[1000:1100], signal[3000:3800] = np.nan, 0.5
    samples = [100, 300, 300, 500, 600, 1050, 1500, 1700, 1900, 2500, 3400, 4500, 5000]
    marked = annotated(record(signal, 360, samples, "NVN+FN[V]ANNN"))
    return Reference(marked, class_set("3", "de_chazal"), Trim())


def test_every_unscored_beat_has_a_reason(reference):
    targets = reference.annotated(all_annotations=False)
    assert targets.marks[targets.index].tolist() == [100, 300, 600, 2500, 4500]
    assert targets.truth.tolist() == [0, 2, UNSCORED, 1, 0]
    assert reference.unscored == {
        "outside the signal": 1,
        "duplicate position": 1,
        "invalid or flat signal": 2,
        "ventricular flutter": 1,
        "outside the class set": 1,
    }
    assert 500 not in targets.marks
    assert 500 in reference.annotated(all_annotations=True).marks


def test_detections_are_matched_within_150_ms(reference):
    targets = reference.detected(np.array([154, 355, 610, 1800, 2490, 2510, 3200]))
    assert targets.truth.tolist() == [0, 3, UNSCORED, UNSCORED, 1, 3, UNSCORED]
    assert targets.missed.tolist() == [1, 0, 1]
    assert targets.detection == (3, 2, 2)
