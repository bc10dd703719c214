"""Call feature blocks on beats, and check what they return."""

import functools
import math
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ecgbench.beats.beats import Beats
from ecgbench.errors import EcgbenchError
from ecgbench.utils.arrays import Array

T = TypeVar("T")


@dataclass(frozen=True)
class Block:
    """A feature block: a named function from `Beats` to an array of the shape (beats, ...).

    Attributes
    ----------
    origin : the function's import path, for messages.
    columns : optional names of its features.
    transform : an optional scikit-learn transformer, which is fitted on each training fold.
    """

    name: str
    function: Callable[[Beats], Any]
    origin: str
    columns: tuple[str, ...] = ()
    transform: Any = None

    @property
    def reads_either_lead(self) -> bool:
        """Whether one clear lead of two is enough. A function says so by an attribute."""
        function = getattr(self.function, "func", self.function)  # inside a partial
        return getattr(function, "reads_either_lead", False)

    def names(self, width: int) -> list[str]:
        """Return a name for each of `width` columns, such as "rr.previous" or "rr.0"."""
        labels = self.columns if len(self.columns) == width else range(width)
        return [f"{self.name}.{label}" for label in labels]


Shapes = tuple[tuple[int, ...], ...]  # of each block, for one beat


@dataclass(frozen=True)
class FeatureTable:
    """The features of consecutive beats of one record.

    Attributes
    ----------
    values : (beats, features), float32. Each block is flattened, and the blocks are side by side.
    shapes : the shape that each block had for one beat.
    """

    record: str
    patient: str
    values: Array
    shapes: Shapes


def compute_features(
    blocks: Sequence[Block], record: str, patient: str, beats: Beats
) -> FeatureTable:
    """Call each block on the beats, of which there must be at least one."""
    beats = replace(beats)  # so that what the blocks have shared goes when this returns
    parts = [_call_block(block, record, beats) for block in blocks]
    values = np.empty((len(beats), sum(part[0].size for part in parts)), np.float32)
    np.concatenate([part.reshape(len(beats), -1) for part in parts], axis=1, out=values)
    return FeatureTable(record, patient, values, tuple(part.shape[1:] or (1,) for part in parts))


def shared_by_blocks(compute: Callable[[Beats], T]) -> Callable[[Beats], T]:
    """Keep a function's result for as long as its beats exist. It must not refer to them."""
    results: weakref.WeakKeyDictionary[Beats, T] = weakref.WeakKeyDictionary()

    @functools.wraps(compute)
    def once(beats: Beats) -> T:
        if beats not in results:
            results[beats] = compute(beats)
        return results[beats]

    return once


def split_blocks(X: Array, shapes: Shapes) -> list[Array]:
    """Split (beats, features) into the flat columns of each block."""
    return np.split(X, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=1)


def check_shapes(blocks: Sequence[Block], table: FeatureTable, shapes: Shapes) -> None:
    """Refuse a table whose blocks are not shaped as they were on other records."""
    for block, found, expected in zip(blocks, table.shapes, shapes, strict=True):
        if found != expected:
            problem = f"returned {found} for each beat, and {expected} on earlier records,"
            raise _block_error(
                block, table.record, problem, "Return the same columns for every record"
            )


def _call_block(block: Block, record: str, beats: Beats) -> Array:
    try:
        output = block.function(beats)
        with np.errstate(over="ignore"):
            part = np.asarray(output, dtype=np.float32)
    except EcgbenchError:
        raise
    except (Exception, SystemExit) as error:
        raise _block_error(block, record, f"failed with {error!r}", "Correct it") from error
    if not part.ndim or len(part) != len(beats) or not part.size:
        cure = f"Return one row a beat: shape ({len(beats)}, …)"
        raise _block_error(block, record, f"returned shape {part.shape}", cure)
    if not np.isfinite(part).all():
        row, column = np.argwhere(~np.isfinite(part.reshape(len(beats), -1)))[0]
        problem = f"returned NaN or infinity (beat {row}, column {column})"
        raise _block_error(block, record, problem, "Return finite numbers, for flat windows too")
    return part


def _block_error(block: Block, record: str, problem: str, cure: str) -> EcgbenchError:
    return EcgbenchError(
        f"Feature block '{block.name}' ({block.origin}) {problem} on record {record}. {cure}."
    )


def ratio(top: Array, bottom: Array) -> Array:
    """Return `top / bottom`, and 0 where `bottom` is almost 0."""
    shape = np.broadcast_shapes(np.shape(top), np.shape(bottom))
    return np.divide(top, bottom, out=np.zeros(shape), where=np.abs(bottom) > 1e-12)
