"""An experiment's folds as arrays, for `ecgbench.folds`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ecgbench.beats.labels import UNSCORED
from ecgbench.data.record import RecordKey
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.beat_table import RecordPredictions, beat_table
from ecgbench.evaluation.folds import draw_fold
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.records import (
    PreparedRecord,
    PreparedRecords,
    RepeatRecords,
)
from ecgbench.features.blocks import check_shapes, split_blocks
from ecgbench.utils.arrays import Array
from ecgbench.utils.runtime import one_blas_thread

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class FoldArrays:
    """One side of a fold, with a row for each beat. A record's rows are together and in time order.

    Attributes
    ----------
    X
        The blocks flattened and side by side, before any fitted step. Its shape is (beats,
        features).
    y
        Class indices, and -1 for a position that has no class. Its shape is (beats,).
    beats
        The columns of `Result.beats` up to `truth`, and `repeat`, `jitter` (δ) and `offset`, which
        is how far jitter moved this beat, in samples at 360 Hz.
    blocks
        Each block of `X` by name, in its own shape.
    labels
        The classes.
    """

    X: Array = field(repr=False)
    y: Array = field(repr=False)
    beats: "pd.DataFrame" = field(repr=False)
    blocks: dict[str, Array] = field(repr=False)
    labels: tuple[str, ...]


def fold_arrays(
    plan: Plan, clean_records: PreparedRecords, keep_unlabelled: bool
) -> Iterator[tuple[FoldArrays, FoldArrays]]:
    """Yield `(train, test)` for each fold of each repeat.

    With `keep_unlabelled`, the training side also has its beats without a class.
    """
    for repeat in range(plan.experiment.repeats):
        records = RepeatRecords(plan, clean_records, repeat)
        with one_blas_thread():
            training, tested = records.training(), records.test()
        for fold in range(len(plan.folds)):
            test_masks, _ = draw_fold(plan, tested, repeat, fold)
            test_classes = {key: _classes(tested[key]) for key in test_masks}
            train_classes = {
                key: np.where(test_masks.get(key, False), UNSCORED, _classes(training[key]))
                for key in plan.folds[fold].train
            }
            train_masks = {key: (y >= 0) | keep_unlabelled for key, y in train_classes.items()}
            with one_blas_thread():
                train = _side(plan, training, repeat, fold, train_masks, train_classes)
                test = _side(plan, tested, repeat, fold, test_masks, test_classes)
            yield train, test


def _classes(prepared: PreparedRecord) -> Array:
    """Return the class index of each position, with UNSCORED for a false detection too."""
    classes = prepared.truth.classes
    return np.where(classes < prepared.reference.n_classes, classes, UNSCORED)


def _side(
    plan: Plan,
    records: PreparedRecords,
    repeat: int,
    fold: int,
    masks: Mapping[RecordKey, Array],
    classes: Mapping[RecordKey, Array],
) -> FoldArrays:
    """Collect the beats that the masks select."""
    extractor, labels = plan.experiment.method.extractor, plan.experiment.method.classes.labels
    tables = [table for key in masks for table in records[key].features(extractor, masks[key])]
    if not tables:
        raise EcgbenchError(f"A side of fold {fold} has no beats. See: python -m ecgbench data")
    shapes = tables[0].shapes
    for table in tables:
        check_shapes(extractor.blocks, table, shapes)
    X = np.concatenate([table.values for table in tables])
    y = np.concatenate([classes[key][mask] for key, mask in masks.items()])
    blocks = {
        block.name: columns.reshape(len(X), *shape)
        for block, columns, shape in zip(
            extractor.blocks, split_blocks(X, shapes), shapes, strict=True
        )
    }

    rows, offsets = [], []
    for key, mask in masks.items():
        positions, truth = records[key].positions, records[key].truth
        truth = records[key].reference.subset(truth, mask, missed_share=0)
        rows.append(RecordPredictions(key, fold, truth, predicted=np.zeros(mask.sum(), int)))
        jitter = (
            np.zeros(len(positions.marks), int) if positions.jitter is None else positions.jitter
        )
        offsets.append(jitter[positions.index][mask])
    references = {key: records[key].reference for key in masks}
    beats = beat_table(plan, rows, references).drop(columns="predicted")
    beats = beats.assign(
        repeat=repeat, jitter=plan.experiment.disturbances.jitter, offset=np.concatenate(offsets)
    )
    return FoldArrays(X, y, beats, blocks, labels)
