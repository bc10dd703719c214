"""Earlier releases, as peers."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

FIRST_RELEASE, LAST_RELEASE = "fbd447f", "91d205c"


@contextlib.contextmanager
def environment_of(release):
    """Environment variables under which Python, outside the clone, imports that release."""
    clone = Path(__file__).parents[1]
    archive = subprocess.check_output(["git", "archive", release], cwd=clone)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
        yield os.environ | {"PYTHONPATH": folder}
