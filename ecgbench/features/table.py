"""Run blocks over beats, and hold them to their contract."""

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


@dataclass(frozen=True)
class FeatureTable:
    """A row for each of some beats of a record. `widths` has each block's number of columns."""

    record: str
    values: Array
    widths: tuple[int, ...]


def describe(blocks: Sequence[Block], record: str, beats: Beats) -> FeatureTable:
    """The features of some beats, of which there must be at least one."""
    parts = [_columns(block, record, beats) for block in blocks]
    values = np.empty((len(beats), sum(part.shape[1] for part in parts)), np.float32)
    np.concatenate(parts, axis=1, out=values)
    return FeatureTable(record, values, tuple(part.shape[1] for part in parts))


def check_widths(blocks: Sequence[Block], table: FeatureTable, widths: Sequence[int]) -> None:
    """Refuse a table whose blocks are not as wide as they were on other records."""
    for block, found, expected in zip(blocks, table.widths, widths, strict=True):
        if found != expected:
            problem = f"returned {found} columns, and {expected} on earlier records,"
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
    if part.ndim not in (1, 2) or len(part) != len(beats) or not part.size:
        cure = f"Return one row a beat: shape ({len(beats)}, columns)"
        raise _broken(block, record, f"returned shape {part.shape}", cure)
    part = part.reshape(len(beats), -1)
    if not np.isfinite(part).all():
        row, column = np.argwhere(~np.isfinite(part))[0]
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
