"""Run blocks over beats, and hold them to their contract."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.beats import Beats
from ecgbench.errors import EcgbenchError


@dataclass(frozen=True)
class Block:
    """A named function of `Beats`. Its `transform`, if any, is fitted on each training fold."""

    name: str
    function: Callable[[Beats], Any]
    origin: str
    columns: tuple[str, ...] = ()
    transform: Any = None

    def names(self, width: int) -> list[str]:
        """A name for each of `width` columns."""
        labels = self.columns if len(self.columns) == width else range(width)
        return [f"{self.name}.{label}" for label in labels]


Shapes = tuple[tuple[int, ...], ...]  # of each block, for one beat


@dataclass(frozen=True)
class FeatureTable:
    """A row for each of some consecutive beats of a record: its blocks, flat and side by side."""

    record: str
    patient: str
    values: Array
    shapes: Shapes


def describe(blocks: Sequence[Block], record: str, patient: str, beats: Beats) -> FeatureTable:
    """The features of some beats, of which there must be at least one."""
    parts = [_columns(block, record, beats) for block in blocks]
    values = np.empty((len(beats), sum(part[0].size for part in parts)), np.float32)
    np.concatenate([part.reshape(len(beats), -1) for part in parts], axis=1, out=values)
    return FeatureTable(record, patient, values, tuple(part.shape[1:] or (1,) for part in parts))


def split_blocks(X: Array, shapes: Shapes) -> list[Array]:
    """Each block's columns."""
    return np.split(X, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=1)


def check_shapes(blocks: Sequence[Block], table: FeatureTable, shapes: Shapes) -> None:
    """Refuse a table whose blocks are not shaped as they were on other records."""
    for block, found, expected in zip(blocks, table.shapes, shapes, strict=True):
        if found != expected:
            problem = f"returned {found} for each beat, and {expected} on earlier records,"
            raise _broken(block, table.record, problem, "Return the same columns for every record")


def _columns(block: Block, record: str, beats: Beats) -> Array:
    try:
        output = block.function(beats)
        with np.errstate(over="ignore"):
            part = np.asarray(output, dtype=np.float32)
    except EcgbenchError:
        raise
    except (Exception, SystemExit) as error:
        raise _broken(block, record, f"failed with {error!r}", "Correct it") from error
    if not part.ndim or len(part) != len(beats) or not part.size:
        cure = f"Return one row a beat: shape ({len(beats)}, …)"
        raise _broken(block, record, f"returned shape {part.shape}", cure)
    if not np.isfinite(part).all():
        row, column = np.argwhere(~np.isfinite(part.reshape(len(beats), -1)))[0]
        problem = f"returned NaN or infinity (beat {row}, column {column})"
        raise _broken(block, record, problem, "Return finite numbers, for flat windows too")
    return part


def _broken(block: Block, record: str, problem: str, cure: str) -> EcgbenchError:
    return EcgbenchError(
        f"Feature block '{block.name}' ({block.origin}) {problem} on record {record}. {cure}."
    )


def ratio(top: Array, bottom: Array) -> Array:
    """`top / bottom`, and 0 where `bottom` is as good as 0."""
    shape = np.broadcast_shapes(np.shape(top), np.shape(bottom))
    return np.divide(top, bottom, out=np.zeros(shape), where=np.abs(bottom) > 1e-12)
