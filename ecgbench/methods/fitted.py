"""A fitted method, which classifies beats whose labels it does not know."""

import contextlib
import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ecgbench.classifiers.interface import (
    gives_probabilities,
    predicts_most_probable,
)
from ecgbench.errors import EcgbenchError
from ecgbench.features.blocks import FeatureTable, check_shapes
from ecgbench.methods.adaptation import ClassifiedBeats
from ecgbench.methods.extractor import FeatureExtractor
from ecgbench.methods.pipeline import FittedPipeline
from ecgbench.methods.pretrained import report_use
from ecgbench.utils.arrays import Array

_BATCH_VALUES = 2_000_000  # 8 MB of features


class ModelOutput(NamedTuple):
    """What a model says of some beats.

    Attributes
    ----------
    classes : (beats,), class indices.
    probabilities : (beats, classes), or None if the classifier has none or none were asked for.
    seconds : the time that finding the classes took, without the features.
    """

    classes: Array
    probabilities: Array | None
    seconds: float


@dataclass(frozen=True, eq=False)
class FittedMethod:
    """The model that `Method.fit` returns. It classifies beats from their features.

    `ecgbench.Model` extends it, to label whole recordings.

    Attributes
    ----------
    labels : the classes.
    about : its `config`, its `training` data, and the `versions` of the libraries that made it.
        It is empty for the model of a fold.
    """

    labels: tuple[str, ...]
    extractor: FeatureExtractor = field(repr=False)
    pipeline: FittedPipeline = field(repr=False)
    about: dict[str, Any] = field(default_factory=dict, repr=False)

    def predict(self, tables: Iterable[FeatureTable], probabilities: bool) -> ModelOutput:
        """Classify the rows of the tables. Only one batch of them is in memory at a time.

        Evaluation and `label` both classify through this method.
        """
        report_use(self.about)
        with_probabilities = probabilities and gives_probabilities(self.pipeline.estimator)
        no_rows = np.empty(0, np.int64), np.empty((0, len(self.labels)), np.float32)
        outputs = [ModelOutput(*no_rows, seconds=0.0)]
        for batch in self._batches(tables):
            with classifier_errors(self.pipeline.name, "prediction"):
                outputs.append(self._predict_batch(batch, with_probabilities))
            batch.clear()  # to free its features before the next batch is computed

        classes = np.concatenate([output.classes for output in outputs])
        seconds = sum(output.seconds for output in outputs)
        parts = [output.probabilities for output in outputs if output.probabilities is not None]
        if not with_probabilities or len(parts) < len(outputs):
            return ModelOutput(classes, None, seconds)
        return ModelOutput(classes, np.concatenate(parts, dtype=np.float32), seconds)

    def classified(self, tables: Iterable[FeatureTable], times: Array) -> ClassifiedBeats:
        """Classify one record's beats, and keep the features that adapting to an expert needs."""
        width = sum(math.prod(shape) for shape in self.pipeline.shapes)
        features = np.empty((len(times), width), np.float32)

        def kept() -> Iterator[FeatureTable]:
            start = 0
            for table in tables:
                check_shapes(self.extractor.blocks, table, self.pipeline.shapes)
                features[start : start + len(table.values)] = table.values
                start += len(table.values)
                yield table

        probabilities = self.predict(kept(), probabilities=True).probabilities
        if probabilities is None:
            raise EcgbenchError(
                f"classifier={self.pipeline.name} gives no probabilities, so it cannot adapt to an "
                "expert's labels. Choose one that does, such as that of the built-in model."
            )
        for array in (times, features, probabilities):
            array.flags.writeable = False
        return ClassifiedBeats(times, features, probabilities)

    def _predict_batch(self, batch: list[FeatureTable], with_probabilities: bool) -> ModelOutput:
        pipeline, n_classes = self.pipeline, len(self.labels)
        start = time.perf_counter()
        X = pipeline.transform(np.concatenate([table.values for table in batch]))
        table_of_row = np.repeat(range(len(batch)), [len(table.values) for table in batch])
        patients = np.array([table.patient for table in batch])
        row_metadata = {"groups": patients[table_of_row], "records": table_of_row}

        if with_probabilities and predicts_most_probable(pipeline.estimator):
            # The classes follow from the probabilities, so the classifier runs only once.
            probabilities = pipeline.probabilities(X, row_metadata, n_classes)
            classes = pipeline.classify(X, row_metadata, probabilities)
            return ModelOutput(classes, probabilities, time.perf_counter() - start)

        classes = pipeline.classify(X, row_metadata)
        seconds = time.perf_counter() - start
        if not with_probabilities:
            return ModelOutput(classes, None, seconds)
        return ModelOutput(classes, pipeline.probabilities(X, row_metadata, n_classes), seconds)

    def _batches(self, tables: Iterable[FeatureTable]) -> Iterator[list[FeatureTable]]:
        batch, size = [], 0
        for table in tables:
            check_shapes(self.extractor.blocks, table, self.pipeline.shapes)
            batch.append(table)
            size += table.values.size
            del table  # so that clearing the batch frees it
            if size >= _BATCH_VALUES:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch


@contextlib.contextmanager
def classifier_errors(name: str, stage: str) -> Iterator[None]:
    """Turn whatever a classifier raises into an error that names it."""
    try:
        yield
    except EcgbenchError:
        raise
    except (Exception, SystemExit) as error:
        raise EcgbenchError(
            f"classifier={name} failed in {stage}: {error!r}. Check its settings."
        ) from error
