import numpy as np
from scipy import signal as dsp

from ecgbench.beats import filters

NOISE = np.random.default_rng(0).normal(size=5000)


def test_baseline_filters_are_their_definitions():
    averaged = np.convolve(np.convolve(NOISE, np.ones(73) / 73, "same"), np.ones(217) / 217, "same")
    medians = dsp.medfilt(dsp.medfilt(NOISE, 71), 215)
    for ours, baseline in ((filters.moving_average, averaged), (filters.median, medians)):
        np.testing.assert_allclose(ours(NOISE)[150:-150], (NOISE - baseline)[150:-150], atol=1e-12)


def test_low_pass_is_3_db_down_at_35_hz():
    taps = filters._low_pass_taps(12, 35)
    gains = np.abs(dsp.freqz(taps, worN=[0, 35], fs=360)[1])
    assert len(taps) == 12
    np.testing.assert_allclose(gains, [1, 0.5**0.5], rtol=1e-6)
