import numpy as np
import pytest

from ecgbench.beats import filters
from ecgbench.beats.positions import Positions
from ecgbench.evaluation.perturbations import Perturbation, RecordSeed, add_noise

NOISE = np.random.default_rng(0).normal(size=5000)


def jitter(count, size, shape):
    marks = np.arange(count)
    return (
        Perturbation(size, shape)
        .with_jitter(Positions(marks, marks, marks), RecordSeed(0, "r", 0))
        .jitter
    )


def test_jitter_is_uniform_and_scales_one_draw():
    small, large = (jitter(200_000, size, "uniform") for size in (2, 18))
    np.testing.assert_allclose(np.bincount(large + 18) / len(large), np.full(37, 1 / 37), rtol=0.06)
    assert np.corrcoef(small, large)[0, 1] > 0.97
    assert jitter(200_000, 5, "gaussian").std() == pytest.approx(5, 0.01)


@pytest.mark.parametrize("snr", [-6, 0, 12])
def test_noise_has_the_stated_snr(snr):
    signal = np.sin(np.arange(20_000) / 9) + 5
    added = add_noise(signal, NOISE + 3, snr, np.random.default_rng(0)) - signal
    assert 10 * np.log10(filters.moving_average(signal).var() / (added**2).mean()) == pytest.approx(
        snr
    )
