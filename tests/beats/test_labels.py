import numpy as np
import pytest

from ecgbench.beats.labels import NOT_A_BEAT, UNSCORED, class_set


@pytest.mark.parametrize(
    "classes, label_map, expected",
    [
        ("3", "de_chazal", [0, 0, 1, 2, UNSCORED, UNSCORED, NOT_A_BEAT, NOT_A_BEAT]),
        ("4", "ec57", [0, 1, 1, 2, 3, UNSCORED, NOT_A_BEAT, NOT_A_BEAT]),
        ("merged", "de_chazal", [0, 0, 1, 2, 2, 2, NOT_A_BEAT, NOT_A_BEAT]),
        ("5", "anwar", [0, 0, 1, 2, 3, 4, 2, NOT_A_BEAT]),
        ("18", "de_chazal", [3, 14, 1, 13, 2, 15, 7, NOT_A_BEAT]),
    ],
)
def test_label_maps(classes, label_map, expected):
    assert class_set(classes, label_map).encode(np.array(list("LjAEF/!+"))).tolist() == expected
