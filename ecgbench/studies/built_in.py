"""The list of built-in methods, which `conf/built_in_methods.yaml` holds and explains."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ecgbench.config.yaml_files import built_in_yaml
from ecgbench.data.datasets import NAMED

SHAPED = "‡"  # marks a method whose design has seen some of the test records
SELF_DECLARED = "its authors state that they used test records while designing it"


@dataclass(frozen=True)
class BuiltInMethod:
    """One entry of the list."""

    name: str
    cost: str
    cite: str | None = None
    protocols: Sequence[str] = ()
    shaped: Mapping[str, Any] = field(default_factory=dict)


# By their overrides, such as "feature=rr classifier=ld".
METHODS = {
    overrides: BuiltInMethod(**entry)
    for overrides, entry in built_in_yaml("built_in_methods").items()
}


def how_shaped(preset: str, test_records: Iterable[str]) -> str:
    """Say how any of the records of these names were used in designing a preset, or return ""."""
    method = METHODS.get(f"experiment={preset}")
    if method is None or not method.shaped:
        return ""
    seen = {record for dataset in method.shaped["data"] for record in NAMED[dataset].records}
    return method.shaped["how"] if seen.intersection(test_records) else ""
