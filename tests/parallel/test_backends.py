import functools
import gc
import os
import signal
import time
from pathlib import Path

import psutil
import pytest
from helpers import free_port, wait_for, wait_for_port

from ecgbench.parallel.backend import InProcess
from ecgbench.parallel.dask_launcher import DaskLauncher
from ecgbench.parallel.slurm import Submitit
from ecgbench.parallel.workers import LocalWorkers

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
    with LocalWorkers(2) as backend:
        ended = list(backend.run(calls))
    assert Path("killed").exists()
    assert (len(ended), ended[-1], dict(ended)[2]) == (3, (0, None), 7)
    assert "worker process died" in dict(ended)[1].message


@pytest.mark.slow
def test_an_error_or_an_overrun_fails_one_call_alone():
    calls = {0: lambda: 1 / 0, 1: functools.partial(time.sleep, 600), 2: lambda: "done"}
    with LocalWorkers(1, timeout=1) as backend:
        ended = dict(backend.run(calls))
    assert "ZeroDivisionError" in ended[0].message
    assert "timeout=1 seconds" in ended[1].message
    assert ended[2] == "done"


def waiting_call(name, until="go"):
    """A call that writes its process's id to a file, and then waits a while for another file."""
    code = f"""
import os, pathlib, time
folder = pathlib.Path({str(Path.cwd())!r})
(folder / "new-{name}").write_text(str(os.getpid()))
(folder / "new-{name}").rename(folder / {name!r})
deadline = time.monotonic() + 120
while not (folder / {until!r}).exists() and time.monotonic() < deadline:
    time.sleep(0.05)
"""
    return functools.partial(exec, code, {})


def has_ended(file):
    try:
        return psutil.Process(int(Path(file).read_text())).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:subprocess .* is still running")  # submitit does not reap it
@pytest.mark.parametrize("name", ["workers", "submitit"])
def test_leaving_the_block_ends_a_running_call(name, request):
    backend = LocalWorkers(2)
    if name == "submitit":
        pytest.importorskip("submitit")
        backend = Submitit("local", {"submitit_folder": "logs/%j", "timeout_min": 5})
        # It cancels by SIGINT, which the children of a shell's background job would ignore.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    with backend:
        calls = {0: waiting_call("running"), 1: waiting_call("short", until="running")}
        assert next(backend.run(calls)) == (1, None)
        assert not has_ended("running")
    wait_for(lambda: has_ended("running"), 60)
    gc.collect()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["in process", "workers", "dask"])
def test_leaving_the_block_drops_the_calls_that_wait(name, spawn):
    backend = InProcess() if name == "in process" else LocalWorkers(1)
    if name == "dask":
        pytest.importorskip("distributed")
        port = free_port()
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        spawn("dask", "scheduler", *local, "--port", port)
        spawn("dask", "worker", f"tcp://127.0.0.1:{port}", *local, "--nthreads", 1, "--no-nanny")
        wait_for_port(port)
        backend = DaskLauncher(f"tcp://127.0.0.1:{port}")
    marker = Path("first").absolute()

    def wait_unless_first(wait):  # Dask may begin with any of the calls
        try:
            marker.mkdir()
        except FileExistsError:
            return wait()
        return 7

    calls = {n: functools.partial(wait_unless_first, waiting_call(f"began{n}")) for n in range(5)}
    with backend:
        assert next(backend.run(calls))[1] == 7
    time.sleep(1)
    Path("go").touch()
    time.sleep(1)
    assert len(list(Path().glob("began*"))) <= 1
