"""The detector, the check of quality and the features that do not read far ahead."""

import numpy as np
import pandas as pd
import pytest
from helpers import excerpt

from ecgbench.beats.beats import Beats
from ecgbench.beats.filters import moving_average
from ecgbench.beats.kernels import correlations_with_earlier, trailing_percentile
from ecgbench.beats.live import check_quality_live, live_detector
from ecgbench.beats.positions import in_spans, match
from ecgbench.features import live

BLOCKS = live.rhythm, live.shape, live.lookalikes


def features(signal, marks):
    beats = Beats(moving_average(signal).astype(np.float32), marks, np.arange(len(marks)))
    return np.hstack([block(beats) for block in BLOCKS])


def test_the_kernels_equal_pandas_and_numpy():
    rng = np.random.default_rng(0)
    values, rows = rng.integers(20, size=200).astype(float), rng.normal(size=(9, 30))
    for span, percent in ((1, 50), (6, 25), (15, 60), (300, 80)):
        expected = pd.Series(values).rolling(span, 1).quantile(percent / 100, "lower")
        np.testing.assert_array_equal(trailing_percentile(values, span, percent), expected)
    found, every = correlations_with_earlier(rows, 3), np.corrcoef(rows)
    for back in (1, 2, 3):
        expected = np.r_[np.zeros(back), np.diag(every, back)]
        np.testing.assert_allclose(found[:, back - 1], expected, atol=1e-5)


@pytest.mark.parametrize("patient", range(3))
def test_it_finds_the_beats_at_any_gain_and_polarity(patient):
    signal, samples, symbols = excerpt(patient, seconds=90)
    found, beats = live_detector(signal[:, 0]), samples[symbols != "+"]
    assert (match(beats, found, 54) >= 0).sum() >= 0.98 * max(len(beats), len(found))
    np.testing.assert_array_equal(live_detector(-8 * signal[:, 0]), found)


def test_noise_is_not_read_from_six_seconds_on_and_the_ecg_after_it_is():
    signal = excerpt(seconds=60)[0][:, 0]
    signal[20 * 360 : 40 * 360] = np.random.default_rng(0).normal(0, 0.3, 20 * 360)
    ((start, stop),) = check_quality_live([signal]).unread / 360
    assert 24.5 < start < 26.5 and 40 < stop < 50


def test_nothing_depends_on_what_follows_four_seconds_later():
    """The cuts lie anywhere, also in noise and in a long pause, and anything may follow them."""
    rng, (first, second) = np.random.default_rng(0), (excerpt(p, 60)[0][:, 0] for p in (0, 1))
    first[15 * 360 : 23 * 360] = rng.normal(0, 0.01, 8 * 360)
    first[30 * 360 : 45 * 360] += rng.normal(0, 0.4, 15 * 360)

    def read(signal):
        found = live_detector(signal)
        found = found[~in_spans(found, check_quality_live([signal]).unread)]
        return np.column_stack([found, features(signal, found)])

    whole = read(first)
    for cut in rng.integers(8 * 360, 55 * 360, 40):
        changed = read(np.r_[first[:cut], rng.choice([0.01, 1, 10]) * second[cut:]])
        before = [rows[rows[:, 0] <= cut - 4 * 360] for rows in (whole, changed)]
        np.testing.assert_allclose(*before, atol=1e-3)


@pytest.mark.parametrize("marks", [[500], [0, 0, 3599], [100, 400, 3300]])
def test_the_features_of_a_few_beats_on_a_flat_line_are_finite(marks):
    assert np.isfinite(features(np.zeros(3600), np.array(marks))).all()
