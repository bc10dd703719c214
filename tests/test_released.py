"""What was released keeps working."""

import importlib
import runpy
import subprocess
import sys

import pytest
from helpers import ROOT

from ecgbench.cli.main import main
from ecgbench.moved import MOVED_MODULES


@pytest.mark.slow
@pytest.mark.parametrize("release", ["0_1", "0_2"])
def test_a_program_written_against_a_release(release, monkeypatch, capsys):
    """Its commands run in this process, as starting Python for each would take most of a minute."""
    start_process = subprocess.run

    def run(command, *arguments, **options):
        if list(command[:3]) != [sys.executable, "-m", "ecgbench"]:
            return start_process(command, *arguments, **options)
        code = main(command[3:])
        return subprocess.CompletedProcess(command, code, *capsys.readouterr())

    monkeypatch.setattr(subprocess, "run", run)
    runpy.run_path(str(ROOT / "tests" / "released" / f"program_{release}.py"), run_name="__main__")


@pytest.mark.parametrize("old, new", MOVED_MODULES.items())
def test_an_old_path_imports_the_moved_module(old, new):
    if old.endswith(("context", "modules")):
        pytest.importorskip("torch")
    assert importlib.import_module(old) is importlib.import_module(new)
    assert sys.modules[new].__name__ == sys.modules[new].__spec__.name == new


def test_the_public_modules_need_no_import_of_their_own():
    program = "import ecgbench; ecgbench.classifiers.KernelSVM; ecgbench.errors.EcgbenchError"
    subprocess.run([sys.executable, "-c", program], check=True)
