import copy
import functools
import gc
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ecgbench.data import synthetic
from ecgbench.utils.runtime import collect_garbage_rarely

REAL_DATA = Path(os.environ.get("ECGBENCH_DATA") or "absent").absolute()
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Tests run side by side, and a thread that spins while it waits would take the other's core.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
collect_garbage_rarely()

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--list-skipped", metavar="FILE", help="write the skipped tests there, for `pytest @FILE`"
    )


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    """Mark the slow tests. Once some are deselected, refuse a path that is left without any."""
    for item in items:
        if {"spawn", "real"} & set(item.fixturenames):  # it starts a process, or reads a database
            item.add_marker("slow")
    result = yield
    folders_and_files = {path for item in items for path in (item.path, *item.path.parents)}
    for argument in config.args:
        if Path(argument.partition("::")[0]).absolute() not in folders_and_files:
            # As a failed collection, which pytest-xdist reports too.
            failure = pytest.CollectReport(argument, "failed", f"{argument} runs no test", [])
            config.hook.pytest_collectreport(report=failure)
    return result


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("list_skipped"):
        skipped = sorted({report.nodeid for report in terminalreporter.stats.get("skipped", [])})
        Path(config.getoption("list_skipped")).write_text("\n".join(skipped), "utf-8")


def pytest_collection_finish():
    gc.freeze()  # the libraries, which every full collection would walk


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """No test reaches the network, or the user's data, cache or runs."""
    with socket.socket() as refusing, pytest.MonkeyPatch.context() as patch:
        refusing.bind(("127.0.0.1", 0))
        patch.setenv("ECGBENCH_MIRROR", f"http://127.0.0.1:{refusing.getsockname()[1]}")
        patch.setenv("ECGBENCH_DATA", str(tmp_path_factory.mktemp("data")))
        patch.setenv("ECGBENCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
        patch.setenv("NO_PROXY", "127.0.0.1")
        for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "DASK_SCHEDULER_ADDRESS"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def generated_once():
    """Each synthetic lead is generated once, as that would take an eighth of the tests' time."""
    generate = functools.cache(synthetic._read)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(synthetic, "_read", lambda *which: copy.deepcopy(generate(*which)))
        yield


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])


@pytest.fixture
def real(monkeypatch):
    """`real(name)` is the folder of a real database, and skips the test without it."""

    def folder(name):
        found = sorted(REAL_DATA.glob(f"{name}*/"))  # a part of one, such as svdb-part, serves
        if not found:
            pytest.skip(f"needs the folder {name} in $ECGBENCH_DATA")
        monkeypatch.setenv("ECGBENCH_DATA", str(REAL_DATA))
        return found[0]

    return folder


@pytest.fixture
def cli(capsys):
    """Run a command in this process, check its exit code, and return what it printed."""
    from ecgbench.cli.main import main

    def call(*arguments, code=0):
        found = main([str(word) for word in arguments])
        output = "".join(capsys.readouterr())
        assert found == code, output
        assert "Traceback" not in output
        return output

    return call


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    if not CHROMIUM:
        pytest.skip("needs chromium on the path")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        context = browser.new_context(viewport={"width": 1280, "height": 720})
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.route("**/assistant/**", lambda route: route.abort())  # it would look for its models
        yield page
        browser.close()


@pytest.fixture
def spawn(tmp_path):
    """Start `python -m …` with its output in a file. It is ended with the test."""
    import psutil

    started = []

    def start(*arguments, **options):
        log = tmp_path / f"process{len(started)}.log"
        with log.open("w") as file:
            command = [sys.executable, "-m", *map(str, arguments)]
            # A shell starts background jobs, such as pytest may be, with Ctrl-C ignored.
            before = signal.signal(signal.SIGINT, signal.default_int_handler)
            process = subprocess.Popen(command, stdout=file, stderr=subprocess.STDOUT, **options)
            signal.signal(signal.SIGINT, before)
        process.log = log
        started.append(process)
        return process

    yield start
    for process in started:
        if process.poll() is None:
            for child in psutil.Process(process.pid).children(recursive=True):
                if child.is_running():
                    child.kill()
            process.kill()
        process.wait()
