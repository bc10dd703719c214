"""An experiment's folds as arrays, for training outside the harness."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.labels import UNSCORED
from ecgbench.beats.trace import release_leads
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.repeat import Records, Repeat
from ecgbench.evaluation.table import Tested, beat_table
from ecgbench.features.table import check_shapes, split_blocks
from ecgbench.methods.model import one_blas_thread

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Part:
    """One side of a fold, with a row for each beat. Each record's are together and in time order.

    Attributes
    ----------
    X : the blocks, flat and side by side, before any fitted step.
    y : class indices, and -1 for a position that has no class.
    beats : the columns of `Result.beats` up to `truth`, and `repeat`, `jitter` (δ) and `offset`,
        which is the error that jitter gave this beat, in samples at 360 Hz.
    blocks : each block of `X` by name, in its own shape.
    labels : the classes.
    """

    X: Array = field(repr=False)
    y: Array = field(repr=False)
    beats: "pd.DataFrame" = field(repr=False)
    blocks: dict[str, Array] = field(repr=False)
    labels: tuple[str, ...]


def parts_of(records: Records, unlabelled: bool) -> Iterator[tuple[Part, Part]]:
    """Training and test of each fold of each repeat. Training may keep its `unlabelled` beats."""
    plan = records.plan
    for number in range(plan.experiment.repeats):
        with one_blas_thread():
            repeat = Repeat(records, number)
        for fold_number, fold in enumerate(plan.folds):
            tested = dict(zip(fold.test.tolist(), repeat.divide(fold_number).tested, strict=True))
            classes = {place: _classes(repeat, place) for place in (*fold.train.tolist(), *tested)}
            known = {
                place: np.where(tested.get(place, False), UNSCORED, classes[place])
                for place in fold.train.tolist()
            }
            trained = {place: (y >= 0) | unlabelled for place, y in known.items()}
            with one_blas_thread():
                train = _part(repeat, fold_number, trained, known)
                test = _part(repeat, fold_number, tested, classes)
            release_leads()
            yield train, test


def _classes(repeat: Repeat, place: int) -> Array:
    classes = repeat.located[place].truth.classes
    return np.where(classes < repeat.references[place].class_count, classes, UNSCORED)


def _part(repeat: Repeat, fold: int, rows: dict[int, Array], classes: dict[int, Array]) -> Part:
    plan, method = repeat.plan, repeat.plan.experiment.method
    tables = [table for place, own in rows.items() for table in repeat.features(place, own)]
    if not tables:
        raise EcgbenchError(f"A side of fold {fold} has no beats. See: python -m ecgbench data")
    for table in tables:
        check_shapes(method.extractor.blocks, table, tables[0].shapes)
    X = np.concatenate([table.values for table in tables])
    y = np.concatenate([classes[place][own] for place, own in rows.items()])
    parts, offsets = [], []
    for place, own in rows.items():
        reference, (positions, truth) = repeat.references[place], repeat.located[place]
        truth, dataset = reference.part_of(truth, own, 0), plan.source_of(place).name
        parts.append(Tested(place, dataset, fold, reference, truth, np.zeros(own.sum(), int)))
        errors = (
            np.zeros(len(positions.marks), int) if positions.errors is None else positions.errors
        )
        offsets.append(errors[positions.index][own])
    beats = beat_table(parts, method.classes.labels).drop(columns="predicted")
    beats = beats.assign(
        repeat=repeat.number,
        jitter=plan.experiment.perturbation.jitter,
        offset=np.concatenate(offsets),
    )
    shapes, names = tables[0].shapes, [block.name for block in method.extractor.blocks]
    pieces = zip(names, split_blocks(X, shapes), shapes, strict=True)
    blocks = {name: piece.reshape(len(X), *shape) for name, piece, shape in pieces}
    return Part(X, y, beats, blocks, method.classes.labels)
