import pytest
from helpers import run

pytestmark = pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")


def test_the_synthetic_set_is_neither_trivial_nor_hopeless():
    result = run(classes=4)
    assert result.marks == ["synthetic"]
    assert all(0.2 < result.metrics[f"{label}/f1"] < 0.99 for label in "NSVF")
