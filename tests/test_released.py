"""What was released keeps working."""

import importlib
import subprocess
import sys

import pytest
from helpers import ROOT

from ecgbench.moved import MOVED_MODULES


@pytest.mark.slow
@pytest.mark.parametrize("release", ["0_1", "0_2"])
def test_a_program_written_against_a_release(release):
    program = ROOT / "tests" / "released" / f"program_{release}.py"
    done = subprocess.run([sys.executable, program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("old, new", MOVED_MODULES.items())
def test_an_old_path_imports_the_moved_module(old, new):
    if old.endswith(("context", "modules")):
        pytest.importorskip("torch")
    assert importlib.import_module(old) is importlib.import_module(new)
    assert sys.modules[new].__name__ == sys.modules[new].__spec__.name == new


def test_the_public_modules_need_no_import_of_their_own():
    program = "import ecgbench; ecgbench.classifiers.KernelSVM; ecgbench.errors.EcgbenchError"
    subprocess.run([sys.executable, "-c", program], check=True)
