"""Run blocks over records, and hold them to their contract."""

import itertools
import time
from collections.abc import Callable, Iterable, Sequence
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
    """A row for each beat of each record. Record i has the rows `bounds[i]:bounds[i + 1]`."""

    values: Array
    bounds: Array
    widths: tuple[int, ...]
    seconds: float


def describe(
    blocks: Sequence[Block], records: Iterable[tuple[str, Beats]], sizes: Sequence[int]
) -> FeatureTable:
    """The features of named records that have `sizes` beats."""
    began = time.perf_counter()
    bounds = np.array([0, *itertools.accumulate(sizes)])
    values = np.empty((bounds[-1], 0), np.float32)
    widths: tuple[int, ...] = ()
    for (name, beats), start in zip(records, bounds, strict=False):
        if not len(beats):
            continue
        parts = [_columns(block, name, beats) for block in blocks]
        if not widths:
            widths = tuple(part.shape[1] for part in parts)
            values = np.empty((bounds[-1], sum(widths)), np.float32)
        for block, part, width in zip(blocks, parts, widths, strict=True):
            if part.shape[1] != width:
                problem = f"returned {part.shape[1]} columns, and {width} on earlier records"
                raise _broken(block, name, problem, "Return the same columns for every record")
        np.concatenate(parts, axis=1, out=values[start : start + len(beats)])
    return FeatureTable(values, bounds, widths, time.perf_counter() - began)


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
