import numpy as np
import pytest

from ecgbench.beats.signals import bridge_short_gaps, find_gaps, to_working_rate


@pytest.mark.parametrize("rate", [128, 250, 257, 1000, 199.9873])
def test_resampling_keeps_time_and_amplitude(rate):
    resampled = to_working_rate(3 + np.sin(2 * np.pi * 5 * np.arange(int(20 * rate)) / rate), rate)
    expected = 3 + np.sin(2 * np.pi * 5 * np.arange(len(resampled)) / 360)
    assert abs(len(resampled) - 7200) <= 3
    np.testing.assert_allclose(resampled[100:-100], expected[100:-100], atol=0.01)


def test_a_straight_line_crosses_a_gap():
    signal = np.r_[np.nan, 1, np.full(20, np.nan), 22, np.nan]
    assert to_working_rate(signal, 360).tolist() == [1, *range(1, 23), 22]


@pytest.mark.parametrize("rate, longest", [(128, 5), (360, 14), (1000, 40)])
def test_only_invalid_samples_that_could_hide_a_beat_are_a_gap(rate, longest):
    whole = np.sin(2 * np.pi * 3 * np.arange(3 * rate) / rate)
    signal = whole.copy()
    signal[[0, 20, -1]] = signal[rate : rate + longest] = np.nan
    signal[2 * rate : 2 * rate + longest + 1] = np.nan
    assert find_gaps(signal, rate).tolist() == [[2 * rate, 2 * rate + longest + 1]]
    np.testing.assert_allclose(
        bridge_short_gaps(signal, rate)[1 : 2 * rate], whole[1 : 2 * rate], atol=0.02
    )
