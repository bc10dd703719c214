"""Refuse a mistyped key, value, block or dataset before the numerical libraries are loaded."""

from collections.abc import Iterable, Sequence

from ecgbench.config.blocks import block_specs
from ecgbench.config.compose import Composer
from ecgbench.config.files import DATASET_KEYS
from ecgbench.config.values import check_values
from ecgbench.data.datasets import check_name


def check_spelling(composer: Composer, grid: Iterable[Sequence[str]]) -> None:
    """Check each override in the first job that has it. `make_job` checks the rest later."""
    seen: set[str] = set()
    for overrides in grid:
        if not seen.issuperset(overrides):
            seen.update(overrides)
            config = composer.config(overrides)
            check_values(config.values)
            block_specs(config)
            for key in DATASET_KEYS:
                name = config.values[key]
                # A stored config may name a test dataset that training never opens.
                if key in config.typed and name and isinstance(name, str):
                    check_name(name)
