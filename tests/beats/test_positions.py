import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ecgbench.beats.positions import match, to_energy, to_maximum

positions = st.lists(st.integers(0, 400), max_size=25).map(lambda v: np.array(sorted(v), int))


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
