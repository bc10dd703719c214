"""What was released keeps working."""

import subprocess
import sys

from helpers import ROOT


def test_a_program_written_against_the_first_release(cli):
    program = ROOT / "tests" / "released" / "program.py"
    done = subprocess.run([sys.executable, program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
