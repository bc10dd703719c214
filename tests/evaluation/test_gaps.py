"""No RR interval spans a stretch in which beats may be hidden."""

import numpy as np
import pytest
from helpers import excerpt, write_files, write_patients, write_wfdb
from hypothesis import given
from hypothesis import strategies as st

import ecgbench

SIGNAL, SAMPLES, SYMBOLS = excerpt(5, seconds=60)


def longest_interval(*overrides, **settings):
    """The longest that any block is shown, in the record `gap` and three ordinary ones."""
    seen = []

    def intervals(beats):
        seen.append(np.max(beats.intervals()))
        return beats.intervals()[0][beats.index]

    write_patients("data", 3)
    ecgbench.run(*overrides, dataset="data", protocol="lopocv", feature=intervals, **settings)
    return max(seen)


def without_beats(start, stop, marks=()):
    kept = (start > SAMPLES) | (stop <= SAMPLES)
    rows = sorted([*zip(SAMPLES[kept].tolist(), SYMBOLS[kept].tolist(), strict=True), *marks])
    return zip(*rows, strict=True)


@pytest.mark.parametrize("intervals", ["beats", "annotations"])
@pytest.mark.parametrize(
    "marks",
    [
        [(5000, "["), (6200, "]")],
        [(5000, "["), *((at, "!") for at in range(5050, 6200, 90)), (6200, "]")],
        [(at, "!") for at in range(5050, 6200, 90)],
    ],
    ids=["brackets", "brackets and waves", "waves"],
)
@pytest.mark.slow
def test_flutter(marks, intervals):
    write_wfdb("data", "gap", SIGNAL, *without_beats(5000, 6200, marks))
    assert longest_interval(intervals=intervals) < 2


@pytest.mark.parametrize("peaks", ["annotated", "pan_tompkins"])
@pytest.mark.parametrize("value", [np.nan, 0.25])
@pytest.mark.slow
def test_invalid_or_flat_signal(value, peaks):
    signal = SIGNAL.copy()
    signal[5000:6200] = value
    write_wfdb("data", "gap", signal, *without_beats(5000, 6200))
    assert longest_interval(peaks=peaks) < 2.5


def test_a_silence_of_the_annotations():
    write_wfdb("data", "gap", SIGNAL, *without_beats(5000, 9000))
    assert longest_interval() < 2


def test_a_silence_of_a_detector():
    write_files({
        "mine/peaks/deaf.yaml": "_target_: deaf_detector.detect\n",
        "mine/deaf_detector.py": "def detect(signal):\n    return [300, 600, 900, 9000, 9300]\n",
    })  # fmt: skip
    assert longest_interval(peaks="deaf", config_dir="mine") == pytest.approx(300 / 360)


def test_a_true_pause_stays_an_interval():
    write_wfdb("data", "gap", SIGNAL, *without_beats(5000, 6200))
    assert 3.3 < longest_interval() < 6


@given(st.lists(st.tuples(st.integers(1, 3000), st.booleans()), min_size=1, max_size=12))
def test_intervals_by_brute_force(steps):
    lengths, gaps = map(np.array, zip(*steps, strict=True))
    marks = np.r_[0, lengths.cumsum()]
    true = [n / 360 if n <= 6 * 360 and not gap else None for n, gap in steps]
    usual = np.median([value for value in true if value] or [1])
    pairs = list(zip([None, *true], [*true, None], strict=True))
    found = ecgbench.Beats(np.zeros(1), marks, np.arange(len(marks)), None, gaps).intervals()
    assert found[0].tolist() == [before or after or usual for before, after in pairs]
    assert found[1].tolist() == [after or before or usual for before, after in pairs]
