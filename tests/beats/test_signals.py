import numpy as np
import pytest

from ecgbench.beats.signals import to_working_rate


@pytest.mark.parametrize("rate", [128, 250, 257, 1000, 199.9873])
def test_resampling_keeps_time_and_amplitude(rate):
    resampled = to_working_rate(3 + np.sin(2 * np.pi * 5 * np.arange(int(20 * rate)) / rate), rate)
    expected = 3 + np.sin(2 * np.pi * 5 * np.arange(len(resampled)) / 360)
    assert abs(len(resampled) - 7200) <= 3
    np.testing.assert_allclose(resampled[100:-100], expected[100:-100], atol=0.01)


def test_gaps_are_bridged():
    signal = np.array([np.nan, 1, np.nan, np.nan, 4, np.nan])
    assert to_working_rate(signal, 360).tolist() == [1, 1, 2, 3, 4, 4]
