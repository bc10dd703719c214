import functools
import os
from pathlib import Path

import pytest

from ecgbench.sweeps.workers import run_in_workers

KILLED_ONCE = """
import os, pathlib
if not pathlib.Path("killed").exists():
    pathlib.Path("killed").touch()
    os.kill(os.getpid(), 9)
"""


@pytest.mark.slow
def test_a_call_that_is_killed_beside_others_is_repeated_and_a_crash_is_not():
    calls = {
        0: functools.partial(exec, KILLED_ONCE, {}),
        1: functools.partial(os._exit, 1),
        2: functools.partial(int, "7"),
    }
    ended = list(run_in_workers(calls, count=2, memory=None, timeout=None))
    assert Path("killed").exists()
    assert (len(ended), ended[-1], dict(ended)[2]) == (3, (0, None), 7)
    assert "worker process died" in dict(ended)[1].message
