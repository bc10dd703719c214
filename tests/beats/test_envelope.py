"""The detector of `peaks=envelope`."""

import itertools

import numpy as np
import pytest
from drawn import drawn, ectopic_record
from helpers import run

from ecgbench.beats.envelope import best_sequence, envelope, step_cost

KINDS, SECONDS = ectopic_record(120)
SIGNAL, MARKS = drawn(KINDS, SECONDS, noise=0.02)


def assert_finds(found, marks):
    assert len(found) == len(marks)
    assert np.abs(found - marks).max() <= 14  # 40 ms


@pytest.mark.parametrize("factor", [1, -1, 0.05, 40])
def test_polarity_and_scale_make_no_difference(factor):
    assert_finds(envelope(factor * SIGNAL), MARKS)


@pytest.mark.parametrize("seconds", [0.33, 0.5, 1, 2])
def test_any_heart_rate(seconds):
    signal, marks = drawn(["N"] * 60, seconds)
    assert_finds(envelope(signal), marks)


def test_a_small_wide_beat_is_found_and_a_pause_stays_empty():
    kinds, seconds = np.full(60, "N", object), np.ones(60)
    kinds[20], seconds[20:22], seconds[40] = "small", (0.6, 1.4), 5.5
    signal, marks = drawn(kinds, seconds, noise=0.01)
    assert_finds(envelope(signal), marks)


@pytest.mark.parametrize("height", [0.5, 1, -1.4])
@pytest.mark.parametrize("seconds", [0.7, 1.05, 1.4])
def test_a_tall_or_inverted_t_wave_is_no_beat(height, seconds):
    signal, marks = drawn(["N"] * 30, seconds, noise=0.005)
    time = np.arange(-50, 51)
    for mark in marks:
        signal[mark + 95 + time] += height * np.exp(-0.5 * (time / 13) ** 2)
    assert_finds(envelope(signal), marks)


@pytest.mark.parametrize("stop", [10_600, 11_700])
def test_a_saturated_lead_does_not_hide_the_other_leads_beats(stop):
    first, second = SIGNAL.copy(), drawn(KINDS, SECONDS, noise=0.25, seed=1)[0]
    first[9900:stop] = np.linspace(first[9900], first[stop], stop - 9900)
    assert_finds(envelope(first, second), MARKS)


def test_the_quieter_lead_decides_in_either_order():
    first, second = SIGNAL.copy(), -0.3 * drawn(KINDS, SECONDS, seed=1)[0]
    first[5000:9000] += np.random.default_rng(0).normal(0, 1.5, 4000)
    second[20000:32000] = 0  # the electrode came off
    assert len(envelope(first)) != len(MARKS) != len(envelope(second))
    assert_finds(envelope(first, second), MARKS)
    assert envelope(first, second).tolist() == envelope(second, first).tolist()
    assert_finds(envelope(np.zeros_like(SIGNAL), SIGNAL), MARKS)


@pytest.mark.parametrize("length", [0, 100, 5000])
def test_a_flat_line_has_no_beats(length):
    assert len(envelope(np.zeros(length))) == 0


def test_step_costs():
    assert step_cost(1.0, 1.0, 2.0) == 0
    assert step_cost(0.1, 1.0, 0.0) == np.inf
    assert step_cost(0.5, 1.0, 2.0) == pytest.approx(np.log(0.55 / 0.5))
    assert step_cost(0.3, 1.0, 2.0) == pytest.approx(np.log(0.55 / 0.3) + 2.4)  # a T wave
    assert step_cost(2.0, 1.0, 0.0) == pytest.approx(np.log(2 / 1.4))
    assert step_cost(60.0, 1.0, 0.0) == 0.6


@pytest.mark.parametrize("seed", range(10))
def test_the_sequence_is_the_best_of_all_subsets(seed):
    rng, count = np.random.default_rng(seed), 9
    times, usual = np.cumsum(rng.uniform(0.11, 0.8, count)), rng.uniform(0.5, 1.2, count)
    scores, heights = rng.uniform(-0.6, 1, count), rng.normal(size=count)

    def merit(chosen):
        pairs = itertools.pairwise(chosen)
        costs = [
            step_cost(times[j] - times[i], usual[j], heights[i] - heights[j]) for i, j in pairs
        ]
        return scores[list(chosen)].sum() - sum(costs)

    subsets = [s for size in range(count) for s in itertools.combinations(range(count), size + 1)]
    assert tuple(best_sequence(times, scores, heights, usual)) == max(subsets, key=merit)


def test_a_long_stretch_of_poor_candidates_is_crossed():
    scores, ones = np.r_[1, 1, np.full(80, -2.0), 1, 1], np.ones(84)
    assert best_sequence(np.arange(84.0), scores, ones, ones).tolist() == [0, 1, 82, 83]


@pytest.mark.slow
def test_it_serves_any_method():
    metrics = run(peaks="envelope").metrics
    assert min(metrics["detection/se"], metrics["detection/ppv"]) > 0.995
