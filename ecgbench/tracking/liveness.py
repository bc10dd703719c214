"""Tell a run that is still being worked on from one whose process is gone."""

import socket
import time
from collections.abc import Mapping

import psutil

HEARTBEAT_SECONDS = 60
_SILENCE_SECONDS = 10 * HEARTBEAT_SECONDS


def this_process() -> str:
    """Return a name that no other process has had: the host, the id and the start time."""
    process = psutil.Process()
    started = "/".join(f"{seconds:.0f}" for seconds in _start_times(process))
    return f"{socket.gethostname()} {process.pid} {started}"


def _start_times(process: psutil.Process) -> tuple[float, float]:
    """Return the start by the clock, and since booting. Setting the clock moves one of them."""
    booted, started = psutil.boot_time(), process.create_time()
    return started, started - booted


def is_alive(owner: str) -> bool | None:
    """Tell whether the process of that name is running. It is None for one on another host."""
    host, pid, started = owner.rsplit(" ", 2)
    if host != socket.gethostname():
        return None
    try:
        process = psutil.Process(int(pid))
        pairs = zip(_start_times(process), started.split("/"), strict=False)  # format 1 has one
        same = any(abs(now - float(then)) < 5 for now, then in pairs)
        return same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return None


def is_stale(tags: Mapping[str, str]) -> bool:
    """Tell whether a RUNNING run's process has ended, or has been silent on another host."""
    if "owner" not in tags:
        return False  # not one of ours
    alive = is_alive(tags["owner"])
    return time.time() - float(tags["heartbeat"]) > _SILENCE_SECONDS if alive is None else not alive
