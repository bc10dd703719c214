import numpy as np
import pytest
from drawn import beats_of

from ecgbench.beats.alignment import to_energy, to_joint_energy, to_maximum

JITTERED = np.arange(182, 219)


def bump(place, sd=5):
    return np.exp(-0.5 * ((np.arange(400) - place) / sd) ** 2)


def test_the_maximum_is_sought_in_a_half_open_span():
    signal = np.zeros(200)
    signal[[80, 120]] = 1, 2
    assert to_maximum(beats_of(signal, np.array([5, 100, 101])), 20).tolist() == [5, 80, 120]


@pytest.mark.parametrize("align", [to_energy, to_joint_energy])
@pytest.mark.parametrize("sign", [1, -1])
def test_energy_undoes_jitter_in_either_polarity(align, sign):
    assert set(align(beats_of(sign * bump(200), JITTERED), 26)) == {200}


def test_joint_energy_lies_between_the_leads_and_spans_a_wide_beat():
    assert set(to_joint_energy(beats_of(bump(196), JITTERED, -bump(204)), 36)) == {200}
    assert set(to_joint_energy(beats_of(0 * bump(200), JITTERED, bump(204)), 36)) == {204}
    assert set(to_joint_energy(beats_of(bump(200, sd=14), JITTERED), 36)) == {200}
