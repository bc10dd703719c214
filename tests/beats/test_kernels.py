"""The compiled filters, and windows, against SciPy and NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from ecgbench.beats import kernels
from ecgbench.utils.arrays import median_row, windows_at

SEEDS = st.integers(0, 2**32 - 1)


@given(SEEDS, st.integers(1, 300), st.integers(1, 80), st.sampled_from([0, 1, 8]))
def test_the_median_is_exact_with_ties_and_even_widths(seed, length, width, decimals):
    values = np.random.default_rng(seed).normal(size=length).cumsum().round(decimals)
    padded = np.pad(values, (width // 2, (width - 1) // 2), "symmetric")
    expected = [np.sort(padded[i : i + width])[width // 2] for i in range(length)]
    assert kernels.median_filter(values, width).tolist() == expected
    if length >= width:
        assert ndimage.median_filter(values, width, mode="reflect").tolist() == expected


@given(SEEDS, st.integers(40, 3000), st.integers(1, 40), st.sampled_from(["nearest", "reflect"]))
def test_the_convolution(seed, length, count, mode):
    rng = np.random.default_rng(seed)
    values, taps = rng.normal(size=length), rng.normal(size=count)
    expected = ndimage.convolve1d(values, taps, mode=mode)
    np.testing.assert_allclose(kernels.convolve(values, taps, mode), expected, atol=1e-12)


@pytest.mark.parametrize("hertz", [(1, 30), (6, 25), (12, 30)])
@pytest.mark.parametrize("length", [16, 5000])
def test_the_filter_without_delay(length, hertz):
    values = 3 + np.random.default_rng(0).normal(size=length)
    expected = signal.sosfiltfilt(signal.butter(2, hertz, "band", fs=360, output="sos"), values)
    np.testing.assert_allclose(kernels.filter_both_ways(values, hertz), expected, atol=1e-10)


@given(SEEDS, st.integers(1, 40), st.integers(-50, 50), st.integers(1, 50))
def test_the_highest_value_near_each_place(seed, length, start, width):
    values, places = np.random.default_rng(seed).normal(size=length), np.arange(length)
    expected = windows_at(values, places, start, start + width).max(axis=1)
    assert kernels.highest_near(values, places, start, start + width).tolist() == expected.tolist()


@given(SEEDS, st.integers(1, 20), st.integers(1, 3))
def test_the_median_of_each_column_leaves_the_rows_alone(seed, length, width):
    rows = np.random.default_rng(seed).normal(size=(length, width)).astype(np.float32)
    rows.flags.writeable = False
    np.testing.assert_array_equal(median_row(rows), np.median(rows, axis=0))


@given(st.integers(1, 30), st.lists(st.integers(-5, 35)), st.integers(1, 20), st.integers(1, 4))
def test_windows_repeat_the_ends(length, places, reach, step):
    values, places = np.arange(length) ** 2, np.array(places, int)
    expected = values.take(places[:, None] + np.arange(-reach, reach, step), mode="clip")
    np.testing.assert_array_equal(windows_at(values, places, -reach, reach, step), expected)
