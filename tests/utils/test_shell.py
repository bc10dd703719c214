"""Commands for the user's shell. Windows is simulated: no test runs on it."""

import re
import shlex
import subprocess

import pytest
from helpers import SYNTHETIC
from hypothesis import given
from hypothesis import strategies as st

from ecgbench.cli import main
from ecgbench.utils import shell
from ecgbench.utils.shell import command_line

WORDS = st.text("ab =,()[]'\"\\&^$", min_size=1, max_size=8)


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(shell, "IS_WINDOWS", True)


@given(WORDS)
def test_a_posix_shell_gets_the_word_back(word):
    assert shlex.split(shell.shell_quote(word)) == [word]


@given(WORDS)
def test_windows_quotes_as_subprocess_does(windows, word):
    word = f" {word}"  # so that subprocess quotes it too
    assert shell.shell_quote(word) == subprocess.list2cmdline([word])


def test_printed_commands_have_no_single_quotes_on_windows(windows, cli):
    line = command_line("score", r"C:\my runs\p.csv", "a=[1,2]", r"dataset=C:\ecg")
    assert line == r'python -m ecgbench score "C:\my runs\p.csv" "a=[1,2]" dataset=C:\ecg'
    assert '-m "jitter=range(0,19)"' in cli("jitter=0-18", code=2)
    cli(SYNTHETIC)
    printed = [cli("--help"), cli("compare", "x", "y", code=2), cli("tune.grid=7", code=2)]
    assert not re.search(r"'[\w.]+=", "\n".join(printed))


def test_single_quotes_that_cmd_has_kept_are_removed(windows, monkeypatch):
    typed = "compare 'feature=rr jitter=0' 'x' dataset='a' 'jitter=range(0,19)'"
    monkeypatch.setattr("sys.argv", ["ecgbench", *typed.split()])
    monkeypatch.setattr(main, "main", lambda arguments: arguments)
    expected = ["compare", "feature=rr jitter=0", "x", "dataset='a'", "jitter=range(0,19)"]
    assert main.script() == expected
    monkeypatch.setattr(shell, "IS_WINDOWS", False)
    assert main.script() == typed.split()
