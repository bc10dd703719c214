import os
import socket

import psutil
import pytest

from ecgbench.tracking.liveness import is_alive, this_process


@pytest.mark.parametrize(
    "boot, start, alive",
    [(90, 90, True), (-3600, -3600, True), (90, 0, True), (0, 90, False)],
    ids=["Linux, forwards", "Linux, back", "fixed start times", "a reused id"],
)
def test_setting_the_clock_ends_no_process(boot, start, alive, monkeypatch):
    owner, booted, started = this_process(), psutil.boot_time(), psutil.Process().create_time()
    monkeypatch.setattr(psutil, "boot_time", lambda: booted + boot)
    monkeypatch.setattr(psutil.Process, "create_time", lambda self: started + start)
    assert is_alive(owner) is alive


@pytest.mark.parametrize("error", [0, 90])
def test_an_owner_of_format_1_is_read(error):
    started = psutil.Process().create_time() + error
    assert is_alive(f"{socket.gethostname()} {os.getpid()} {started:.0f}") is (not error)
