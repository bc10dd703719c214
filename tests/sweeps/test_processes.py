"""Sweeps as real processes: workers, kills, shared stores and clusters."""

import contextlib
import os
import select
import signal
import socket
import socketserver
import threading
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from helpers import SERIAL, free_port, run, scores_by_name, wait_for, wait_for_port, write_files

import ecgbench
from ecgbench.tracking.liveness import is_stale, this_process
from ecgbench.tracking.store import Store

SWEEP = ["-m", "feature=rr,all", "jitter=0,9,18", "repeats=2", "dataset=synthetic"]
TWO = "hydra.launcher.n_jobs=2"
GATED = {
    "mine/feature/gated.yaml": "_target_: gate.gated\n",
    "mine/gate.py": """
import os, pathlib, time

def gated(beats):
    if pathlib.Path("crash").exists():
        os._exit(1)
    if pathlib.Path("pull the plug").exists():
        pathlib.Path("pull the plug").rename("down")
    while pathlib.Path("closed").exists():
        pathlib.Path(f"waiting{os.getpid()}").touch()
        time.sleep(0.05)
    return beats.windows(20, 20).std(axis=1)
""",
}


def finish(process, code=0):
    assert process.wait(300) == code, process.log.read_text()
    assert "Traceback" not in process.log.read_text()
    return process.log.read_text()


def statuses():
    return pd.Series([stored.status for stored in Store().search()]).value_counts().to_dict()


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextlib.contextmanager
def relay(port):
    """A port that leads to this one, but not while there is a file named `down`."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)) as far:
                ends = {self.request: far, far: self.request}
                while (ready := select.select(ends, [], [], 5)[0]) and not Path("down").exists():
                    if not (data := ready[0].recv(2**16)):
                        return
                    ends[ready[0]].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


@pytest.fixture
def undisturbed(cli, monkeypatch):
    """The scores of a sweep run by one worker in a store of its own."""

    def sweep(*arguments):
        with monkeypatch.context() as patch:
            patch.setenv("MLFLOW_TRACKING_URI", "sqlite:///other.db")
            cli(*arguments, SERIAL)
            return scores_by_name()

    return sweep


def test_two_sweeps_share_a_fresh_store_in_any_order(spawn, undisturbed, monkeypatch):
    expected = undisturbed(*SWEEP)
    monkeypatch.setenv("ECGBENCH_CACHE", str(Path("cache").absolute()))
    halves = [
        ["-m", f"feature=choice({name})", "jitter=18,9,0", *SWEEP[3:], SERIAL]
        for name in ("all", "rr")
    ]
    for process in [spawn("ecgbench", *half) for half in halves]:
        finish(process)
    pd.testing.assert_frame_equal(scores_by_name(), expected, check_exact=True)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_sweep_resumes(spawn, cli, undisturbed, how):
    write_files(GATED)
    command = ["--config-dir", "mine", "-m", "feature=rr,gated", *SWEEP[2:]]
    expected = undisturbed(*command)
    Path("closed").touch()
    process = spawn("ecgbench", *command, TWO, start_new_session=True)
    wait_for(lambda: len(list(Path().glob("waiting*"))) == 2)
    children = psutil.Process(process.pid).children(recursive=True)
    if how == signal.SIGKILL:
        process.kill()
    else:
        os.killpg(process.pid, how)  # as a terminal does
        assert "Finished runs are kept" in finish(process, 130)
    wait_for(lambda: not any(map(alive, children)), 60)
    assert how == signal.SIGKILL or "leaked" not in process.log.read_text()
    assert statuses() == {"FINISHED": 3, "RUNNING" if how == signal.SIGKILL else "KILLED": 2}
    Path("closed").unlink()
    assert "Skipping 3" in cli(*command, SERIAL)
    assert statuses() == {"FINISHED": 6, "KILLED": 2}
    pd.testing.assert_frame_equal(scores_by_name(), expected, check_exact=True)


def test_only_abandoned_runs_are_stale():
    assert not is_stale({"owner": this_process(), "heartbeat": "0"})
    assert is_stale({"owner": f"{socket.gethostname()} {os.getpid()} 5", "heartbeat": "0"})
    assert not is_stale({"owner": "elsewhere 1 5", "heartbeat": str(time.time())})
    assert is_stale({"owner": "elsewhere 1 5", "heartbeat": str(time.time() - 3600)})


def test_dask_and_a_server_give_the_same_numbers(spawn, undisturbed, cli, monkeypatch):
    pytest.importorskip("distributed")
    expected = undisturbed(*SWEEP)
    server, scheduler = free_port(), free_port()
    Store()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    spawn(
        "mlflow",
        "server",
        "--backend-store-uri",
        "sqlite:///mlflow.db",
        *local[:2],
        "--port",
        server,
        "--workers",
        1,
    )
    spawn("dask", "scheduler", *local, "--port", scheduler)
    address = f"tcp://127.0.0.1:{scheduler}"
    Path("worker").mkdir()
    spawn("dask", "worker", address, *local, "--nthreads", 1, "--no-nanny", cwd="worker")
    wait_for_port(server)
    wait_for_port(scheduler)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{server}")
    launcher = "hydra/launcher=dask", f"hydra.launcher.address={address}"
    cli(*SWEEP, *launcher)
    pd.testing.assert_frame_equal(scores_by_name(), expected, check_exact=True)
    assert "Report of 1 run" in cli("report", "--run", "feature=rr jitter=9")

    # The worker outlives an edit.
    for span in (20, 90):
        write_files(GATED | {"mine/gate.py": GATED["mine/gate.py"].replace("20", str(span))})
        command = "--config-dir", "mine", "feature=gated", "dataset=synthetic"
        assert "Skipping" not in cli(*command, *launcher)
        own = run(feature=lambda beats, span=span: beats.windows(span, span).std(axis=1))
        assert ecgbench.load_runs("latest")["kappa"].tolist() == [own.metrics["kappa"]]

    # The server goes away during the first of two jobs.
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with relay(server) as port:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{port}")
        Path("pull the plug").touch()
        output = cli("-m", *command, "seed=1,2", SERIAL, code=1)
        assert output.count("the server does not answer") == 1
        assert len(output.splitlines()) < 10
        Path("down").rename("pull the plug")  # so that computing them again would fail
        cli("-m", *command, "seed=1,2", SERIAL)
        assert ecgbench.load_runs("latest")["kappa"].tolist() == [own.metrics["kappa"]] * 2


def test_submitit_gives_the_same_numbers_and_outlasts_a_crash(spawn, undisturbed):
    pytest.importorskip("submitit")
    expected = undisturbed("-m", "feature=rr", "dataset=synthetic")
    write_files(GATED | {"crash": ""})
    command = "-m", "-cd", "mine", "feature=gated,rr", "dataset=synthetic"
    output = finish(spawn("ecgbench", *command, "hydra/launcher=submitit_local"), 1)
    assert output.count("FAILED") == output.count("FAILED feature=gated") == 1
    pd.testing.assert_frame_equal(scores_by_name(), expected, check_exact=True)
