"""Hashes of ecgbench's own code, and the versions of its libraries.

A job's key and the name of every cache entry include them. So neither a finished run nor a cached
value is reused after a change that could alter it.
"""

import ast
import functools
import hashlib
import platform
from importlib import metadata
from pathlib import Path

from ecgbench._version import __version__

# The libraries that can change any result: the import name, and the name on PyPI.
LIBRARIES = {
    "numpy": "numpy", "scipy": "scipy", "sklearn": "scikit-learn", "numba": "numba",
    "pandas": "pandas", "pywt": "pywavelets", "imblearn": "imbalanced-learn", "wfdb": "wfdb",
    "sleepecg": "sleepecg", "edfio": "edfio",
}  # fmt: skip
# The files and folders of the package that only start jobs, or store and show their results.
# All others count as code that computes, so a new one is never left out by accident.
_NOT_COMPUTING = (
    "cli/", "labelling/", "parallel/", "reporting/", "studies/", "sweeps/", "tracking/",
    "__init__.py", "__main__.py", "_version.py", "api.py", "config/effects.py", "data/download.py",
    "methods/storage/",
)  # fmt: skip


def digest(*parts: object) -> str:
    """Return a short hash of the `repr` of plain values."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def source_digest(source: bytes) -> str:
    """Return a hash of Python source that ignores its comments, docstrings and layout."""
    try:
        return digest(_syntax(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return digest(source)


@functools.cache
def code_digest() -> str:
    """Return a hash of the code that computes results, as it was when this process started.

    It ignores comments and layout, which takes half a second.
    """
    return digest([(name, source_digest(source)) for name, source in _SOURCES.items()])


@functools.cache
def library_versions() -> dict[str, str]:
    """Return the version of each library that can change a result."""
    return {name: metadata.version(name) for name in LIBRARIES.values()}


@functools.cache
def environment_digest() -> str:
    """Return a quick hash of the same code, byte for byte, and of `library_versions`."""
    sources = hashlib.sha256(b"".join(_SOURCES.values())).hexdigest()
    return digest(list(_SOURCES), sources, library_versions())


@functools.cache
def installed_versions() -> dict[str, str]:
    """Return `library_versions`, with those of Python, ecgbench and the libraries that store."""
    ours = {"python": platform.python_version(), "ecgbench-harness": __version__}
    storing = {name: metadata.version(name) for name in ("hydra-core", "mlflow", "skops")}
    return ours | storing | library_versions()


def _syntax(node: object) -> object:
    """Turn a syntax tree into nested lists, without docstrings.

    Empty fields are left out too, so that Python versions that add a field give the same lists.
    """
    if isinstance(node, list):
        return [_syntax(item) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return node
    fields = [(name, _syntax(value)) for name, value in ast.iter_fields(node) if value is not None]
    return [type(node).__name__, *(field for field in fields if field[1] != [])]


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _read_sources() -> dict[str, bytes]:
    package = Path(__file__).parents[1]
    files = [*package.rglob("*.py"), *package.glob("beats/*.json")]  # the latter has weights
    names = sorted(file.relative_to(package).as_posix() for file in files)
    computing = [name for name in names if not name.startswith(_NOT_COMPUTING)]
    return {name: (package / name).read_bytes() for name in computing}


# Read on import, so that an edit during a job is not mistaken for the code that ran it.
_SOURCES = _read_sources()
