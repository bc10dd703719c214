import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ecgbench.beats.positions import match

positions = st.lists(st.integers(0, 400), max_size=25).map(lambda v: np.array(sorted(v), int))


@given(positions, positions)
def test_match_is_closest_pairs_first(reference, found):
    pairs = sorted((abs(f - r), i, j) for i, f in enumerate(found) for j, r in enumerate(reference))
    expected = [-1] * len(found)
    for distance, i, j in pairs:
        if distance <= 54 and expected[i] < 0 and j not in expected:
            expected[i] = j
    assert match(reference, found, 54).tolist() == expected
