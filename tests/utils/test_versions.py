"""Which edits give ecgbench's code a new hash, and so make jobs and cache entries run again."""

import ast
import sys

import pytest

from ecgbench.utils import versions
from ecgbench.utils.versions import LIBRARIES, source_digest

SOURCE = '''
"""A module."""
class Scale:
    """A class."""
    def apply(self, x: float, factor=2, unit=None):
        """A method."""
        return f"{x * factor:.1f} {unit!r}", [i for i in (0, False) if i]  # a comment
'''


@pytest.mark.parametrize(
    "old, new, changes_it",
    [
        ('"""A module."""', '"""Another module."""', False),
        ('        """A method."""\n', "", False),
        ("# a comment", "# another", False),
        ("factor=2, ", "\n        factor = 2,\n", False),
        ("factor=2", "factor=3", True),
        ("factor=2", "factor=2.0", True),
        ("unit=None", "unit=0", True),
        (".1f", ".2f", True),
        ("(0, False)", "(0, 0)", True),
        (" if i]", "]", True),
        ("class Scale:", "class Scale", True),
    ],
)
def test_only_the_syntax_counts(old, new, changes_it):
    edited = SOURCE.replace(old, new)
    assert edited != SOURCE
    assert (source_digest(edited.encode()) != source_digest(SOURCE.encode())) == changes_it


def test_the_hash_is_the_same_on_every_python_and_with_windows_line_ends():
    expected = "77d2aa80c82d86f01d498bd2d14cd13e"
    for ends in ("\n", "\r\n"):
        assert source_digest(SOURCE.replace("\n", ends).encode()) == expected


def test_libraries_that_the_computing_code_imports_are_in_the_hash():
    imported = set()
    for source in versions._SOURCES.values():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    no_arithmetic = {"filelock", "hydra", "joblib", "omegaconf", "platformdirs", "psutil", "yaml"}
    no_arithmetic |= {"pyarrow", "threadpoolctl", "ecgbench", *sys.stdlib_module_names}
    # Numba fixes llvmlite's version, and a job with a network adds PyTorch's.
    assert imported - no_arithmetic == {*LIBRARIES, "llvmlite", "torch"}
