"""Sweeps as real processes: workers, kills, shared stores and clusters."""

import os
import signal
import socket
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


@pytest.fixture
def undisturbed(cli, tmp_path, monkeypatch):
    """The scores of a sweep run by one worker in a store of its own."""

    def sweep(*arguments):
        (tmp_path / "other.db").write_bytes((tmp_path / "mlflow.db").read_bytes())
        with monkeypatch.context() as patch:
            patch.setenv("MLFLOW_TRACKING_URI", "sqlite:///other.db")
            cli(*arguments, SERIAL)
            return scores_by_name()

    return sweep


def test_two_sweeps_share_a_fresh_store_in_any_order(spawn, undisturbed, monkeypatch):
    expected = undisturbed(*SWEEP)
    Path("mlflow.db").unlink()
    monkeypatch.setenv("ECGBENCH_CACHE", str(Path("cache").absolute()))
    halves = [
        ["-m", f"feature=choice({name})", "jitter=18,9,0", *SWEEP[3:], TWO]
        for name in ("all", "rr")
    ]
    for process in [spawn("ecgbench", *half) for half in halves]:
        finish(process)
    pd.testing.assert_frame_equal(scores_by_name(), expected, check_exact=True)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_sweep_resumes(spawn, undisturbed, how):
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
    assert statuses() == {"FINISHED": 3, "RUNNING" if how == signal.SIGKILL else "KILLED": 2}
    Path("closed").unlink()
    assert "Skipping 3" in finish(spawn("ecgbench", *command, SERIAL))
    assert statuses() == {"FINISHED": 6, "KILLED": 2}
    pd.testing.assert_frame_equal(scores_by_name(), expected, check_exact=True)


def test_a_job_that_kills_its_worker_fails_alone(spawn, cli):
    write_files(GATED | {"crash": ""})
    process = spawn(
        "ecgbench", "--config-dir", "mine", "-m", "feature=gated,rr,hos", "dataset=synthetic", TWO
    )
    output = finish(process, 1)
    assert output.count("FAILED") == 1
    assert "FAILED feature=gated" in output
    assert statuses().items() >= {"FINISHED": 2, "FAILED": 1}.items()


def test_only_abandoned_runs_are_stale():
    assert not is_stale({"owner": this_process(), "heartbeat": "0"})
    assert is_stale({"owner": f"{socket.gethostname()} {os.getpid()} 5", "heartbeat": "0"})
    assert not is_stale({"owner": "elsewhere 1 5", "heartbeat": str(time.time())})
    assert is_stale({"owner": "elsewhere 1 5", "heartbeat": str(time.time() - 3600)})


def test_dask_and_a_server_give_the_same_numbers(spawn, undisturbed, cli, monkeypatch):
    pytest.importorskip("distributed")
    expected = undisturbed(*SWEEP)
    server, scheduler = free_port(), free_port()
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
    for name in ("first", "second"):
        Path(name).mkdir()
        spawn("dask", "worker", address, *local, "--nthreads", 1, "--no-nanny", cwd=name)
    wait_for_port(server)
    wait_for_port(scheduler)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{server}")
    finish(spawn("ecgbench", *SWEEP, "hydra/launcher=dask", f"hydra.launcher.address={address}"))
    pd.testing.assert_frame_equal(scores_by_name(), expected, check_exact=True)
    assert "Report of 6 runs" in cli("report")

    # The workers outlive an edit. With three jobs, one of them meets the plug-in again.
    launcher = "hydra/launcher=dask", f"hydra.launcher.address={address}"
    for span in (20, 90):
        write_files(GATED | {"mine/gate.py": GATED["mine/gate.py"].replace("20", str(span))})
        command = "--config-dir", "mine", "-m", "feature=gated", "seed=0,1,2", "dataset=synthetic"
        assert "Skipping" not in cli(*command, *launcher)
        own = run(feature=lambda beats, span=span: beats.windows(span, span).std(axis=1))
        assert ecgbench.load_runs("latest")["kappa"].tolist() == [own.metrics["kappa"]] * 3


def test_submitit_gives_the_same_numbers(spawn, undisturbed):
    pytest.importorskip("submitit")
    command = ["-m", "jitter=9,18", "dataset=synthetic"]
    expected = undisturbed(*command)
    finish(spawn("ecgbench", *command, "hydra/launcher=submitit_local"))
    pd.testing.assert_frame_equal(scores_by_name(), expected, check_exact=True)
