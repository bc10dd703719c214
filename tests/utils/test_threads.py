import pytest

from ecgbench.utils.runtime import thread_map


@pytest.mark.parametrize("threads", [1, 3])
def test_results_come_in_order_and_only_a_few_ahead(threads):
    taken = []
    squares = thread_map(lambda n: n * n, (taken.append(n) or n for n in range(50)), threads)
    assert next(squares) == 0
    assert len(taken) <= 2 * threads
    assert list(squares) == [n * n for n in range(1, 50)]
