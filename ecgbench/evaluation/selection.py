"""The selectors, under the paths that YAML files know them by."""

from ecgbench.methods.selection import Selection, floating, mutual_information, pairwise

__all__ = ["Selection", "floating", "mutual_information", "pairwise"]
