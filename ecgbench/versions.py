"""Hashes of ecgbench's own code, and the versions of its libraries."""

import functools
import hashlib
import platform
import re
from importlib import metadata
from pathlib import Path

from ecgbench._version import __version__

# By import name, the libraries that can change any result.
LIBRARIES = {
    "numpy": "numpy", "scipy": "scipy", "sklearn": "scikit-learn", "numba": "numba",
    "pandas": "pandas", "pywt": "pywavelets", "imblearn": "imbalanced-learn", "wfdb": "wfdb",
    "sleepecg": "sleepecg", "edfio": "edfio",
}  # fmt: skip
COMPUTING = (
    "data",
    "beats",
    "features",
    "classifiers",
    "methods",
    "metrics",
    "evaluation",
    "config",
)
_NO_PART_IN_A_RESULT = ("download.py", "storage.py", "trusted.py", "effects.py")
_COMMENT_OR_BLANK = re.compile(r"(?m)^[ \t]*(#.*)?\n")


def digest(*parts: object) -> str:
    """A short hash of the `repr` of plain values."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@functools.cache
def library_versions() -> dict[str, str]:
    """Versions of the libraries that can change a result."""
    return {name: metadata.version(name) for name in LIBRARIES.values()}


@functools.cache
def installed_versions() -> dict[str, str]:
    """Those, and the versions of Python, of ecgbench and of what stores its output."""
    ours = {"python": platform.python_version(), "ecgbench-harness": __version__}
    storing = {name: metadata.version(name) for name in ("hydra-core", "mlflow", "skops")}
    return ours | storing | library_versions()


@functools.cache
def code_digest(packages: tuple[str, ...] = COMPUTING, versions: bool = True) -> str:
    """A hash of the code in `packages` as this process loaded it, and the libraries' versions."""
    return digest([_CODE[name] for name in packages], versions and library_versions())


def _read_code(name: str) -> str:
    root = Path(__file__).parent
    files = [*root.glob(f"{name}.py"), *sorted((root / name).rglob("*.py"))]
    texts = [file.read_text("utf-8") for file in files if file.name not in _NO_PART_IN_A_RESULT]
    return digest([_COMMENT_OR_BLANK.sub("", text) for text in texts])


# Read now, so that an edit or an upgrade during a job is not taken for the code that ran it.
_CODE = {name: _read_code(name) for name in COMPUTING}
