"""Ctrl-C ends a command with one line, whenever it comes."""

import os
import signal
from pathlib import Path

from helpers import SYNTHETIC, wait_for, write_files


def test_during_an_import_that_would_turn_it_into_another_error(spawn):
    """Compiled libraries do that while they load."""
    source = """
import pathlib, time
try:
    pathlib.Path("importing").touch()
    while not pathlib.Path("sent").exists():
        time.sleep(0.01)
    time.sleep(0.1)
except BaseException as error:
    raise ImportError("initialization failed") from error

def block(beats):
    time.sleep(100)
"""
    write_files({"mine/slow.py": source, "mine/feature/slow.yaml": "_target_: slow.block\n"})
    process = spawn("ecgbench", "--config-dir=mine", "feature=slow", SYNTHETIC)
    wait_for(Path("importing").exists)
    os.kill(process.pid, signal.SIGINT)
    Path("sent").touch()
    assert process.wait(60) == 130
    output = process.log.read_text()
    assert "Interrupted." in output and "Traceback" not in output and "Error" not in output
