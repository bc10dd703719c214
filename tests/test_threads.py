from unittest import mock

import pytest
from helpers import prepared, run

from ecgbench.config.settings import Objects
from ecgbench.evaluation import repeat
from ecgbench.features.table import Block
from ecgbench.threads import in_order


@pytest.mark.parametrize("threads", [1, 3])
def test_results_come_in_order_and_only_a_few_ahead(threads):
    taken = []
    squares = in_order(lambda n: n * n, (taken.append(n) or n for n in range(50)), threads)
    assert next(squares) == 0
    assert len(taken) <= 2 * threads
    assert list(squares) == [n * n for n in range(1, 50)]


def test_records_that_are_described_in_threads_give_the_same_probabilities(monkeypatch):
    monkeypatch.setattr(repeat, "_SLOW_SECONDS", 0)
    beats = []
    for cores in (1, 3):
        with mock.patch("ecgbench.api.cpu_count", return_value=cores):
            beats.append(run("experiment=recommended", "classifier.max_iter=5").beats)
    assert beats[0].equals(beats[1])


def test_a_users_function_is_never_called_from_two_threads():
    assert prepared("feature=each_lead").experiment.method.is_thread_safe
    own = Objects((Block("mine", lambda beats: beats.positions, "mine"),))
    assert not prepared(objects=own).experiment.method.is_thread_safe
    inner = "feature.define.rhythm.block._target_=numpy.asarray"
    assert not prepared("feature=each_lead", inner).experiment.method.is_thread_safe
