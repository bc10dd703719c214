"""Which rows a network is given together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecgbench.utils.arrays import Array


class Items(NamedTuple):
    """Row numbers, (items,) or (items, length), and which of them count. Each row counts once."""

    rows: Array
    counted: Array

    def shuffled(self, rng: np.random.Generator) -> "Items":
        """The same in a random order."""
        order = rng.permutation(len(self.rows))
        return Items(self.rows[order], self.counted[order])

    def batches(self, size: int) -> Iterator["Items"]:
        """Batches of about equal size, so that batch norm never meets a lone last row."""
        count = -(-len(self.rows) // size)
        return map(Items, np.array_split(self.rows, count), np.array_split(self.counted, count))


def single_rows(rows: Array) -> Items:
    """Each row by itself."""
    return Items(rows, np.ones(len(rows), bool))


def crops(rows: Array, records: Array, length: int, rng: np.random.Generator | None) -> Items:
    """Runs of `length` rows within one record.

    With an `rng` they tile each record from a random offset. Without, they overlap by half, and
    only their middles count.
    """
    stride = length if rng else max(length // 2, 1)
    found, counted = [], []
    for own in np.split(rows, np.flatnonzero(records[1:] != records[:-1]) + 1):
        firsts = np.arange(-rng.integers(length) if rng else 0, len(own), stride)[:, None]
        starts = (firsts - (length - stride) // 2).clip(0, max(len(own) - length, 0))
        places = starts + np.arange(length)
        found.append(own[places.clip(max=len(own) - 1)])
        counted.append((places >= firsts) & (places < np.minimum(firsts + stride, len(own))))
    return Items(np.concatenate(found), np.concatenate(counted))
