"""A fitted method, which labels records that have no annotations."""

import contextlib
import logging
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ecgbench.arrays import Array
from ecgbench.beats.detectors import xqrs
from ecgbench.beats.positions import FEWEST_BEATS, Positions, across, within
from ecgbench.beats.trace import Trace, read_trace, release_leads
from ecgbench.data.arrays import array_record
from ecgbench.errors import EcgbenchError
from ecgbench.features.table import FeatureTable, check_shapes
from ecgbench.methods.extractor import Extractor, Step
from ecgbench.methods.imbalance import takes_sequences
from ecgbench.methods.pipeline import Pipeline

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_DETECTOR = Step("peaks=xqrs", xqrs)
_BATCH_VALUES = 8_000_000  # 32 MB of features
_SHORTEST_SECONDS = 0.1  # between the beats of any heart


class Predictions(NamedTuple):
    """A class index for each row, any probabilities, and the seconds that classifying took."""

    classes: Array
    probabilities: Array | None
    seconds: float


@dataclass(frozen=True, eq=False)
class Model:
    """A trained method, from `ecgbench.train` or `ecgbench.load_model`.

    Attributes
    ----------
    labels : the classes.
    about : its `config`, its `training` data, and the `versions` of the libraries that made it.

    Examples
    --------
    >>> import ecgbench
    >>> model = ecgbench.train(dataset="synthetic")
    >>> model.labels, model.about["training"][0]["patients"]
    (('N', 'S', 'V'), 14)
    """

    labels: tuple[str, ...]
    extractor: Extractor = field(repr=False)
    pipeline: Pipeline = field(repr=False)
    about: dict[str, Any] = field(default_factory=dict, repr=False)

    def label(self, signal: Any, rate: float, positions: Any = None) -> "pd.DataFrame":
        """Label the beats of a recording. This is no diagnosis.

        Parameters
        ----------
        signal : mV, NaN where invalid. One lead, or a column for each with the main lead first.
        rate : samples a second.
        positions : the beats' samples. By default the method's detector finds them, or XQRS.

        Returns
        -------
        A row a beat in time order: `sample`, `time` in seconds, `label`, and `p_N`, … where the
        classifier has probabilities. Beats on invalid or flat signal are left out.

        Raises
        ------
        EcgbenchError : for input that is no such signal, rate or positions.
        """
        try:
            trace = read_trace(array_record(signal, rate))
            for note in trace.notes:
                logging.getLogger("ecgbench").warning(note)
            if positions is None:
                return self.label_trace(trace)
            every_beat = takes_sequences(self.pipeline.estimator)
            return self.label_trace(trace, _given(trace, positions, every_beat))
        finally:
            release_leads()

    def save(self, path: str | Path) -> None:
        """Write the model as one file, which `ecgbench.load_model` reads."""
        from ecgbench.methods.storage import save_model

        save_model(self, Path(path).expanduser())

    def with_detector(self, detector: Step | None = None) -> "Model":
        """This model with that detector, else its own, else the default one."""
        detector = detector or self.extractor.detector or DEFAULT_DETECTOR
        return replace(self, extractor=replace(self.extractor, detector=detector))

    def label_trace(self, trace: Trace, positions: Positions | None = None) -> "pd.DataFrame":
        """`label`, for a record that has been read."""
        import pandas as pd

        with one_blas_thread():
            positions = positions or self.with_detector().extractor.detect(trace)
            found = self.predict(self.extractor.features(trace, positions), probabilities=True)
        samples = positions.samples
        names = pd.array(self.labels, dtype="str").take(found.classes)
        table = pd.DataFrame({"sample": samples, "time": samples / trace.rate, "label": names})
        if found.probabilities is not None:
            table[[f"p_{label}" for label in self.labels]] = found.probabilities
        return table[~within(samples, trace.gaps)].reset_index(drop=True)

    def predict(self, tables: Iterable[FeatureTable], probabilities: bool) -> Predictions:
        """Classify the rows of the tables, of which only a batch is held at a time."""
        pipeline, count = self.pipeline, len(self.labels)
        classes, seconds = [np.empty(0, np.int64)], 0.0
        probabilities = probabilities and hasattr(pipeline.estimator, "predict_proba")
        chances = [np.empty((0, count), np.float32) if probabilities else None]
        for batch in self._batches(tables):
            with classifier_errors(pipeline.name, "prediction"):
                start = time.perf_counter()
                X = pipeline.transform(np.concatenate([table.values for table in batch]))
                records = np.repeat(range(len(batch)), [len(table.values) for table in batch])
                patients = np.array([table.patient for table in batch])
                whereabouts = {"groups": patients[records], "records": records}
                classes.append(pipeline.classify(X, whereabouts))
                seconds += time.perf_counter() - start
                chances.append(
                    pipeline.probabilities(X, whereabouts, count) if probabilities else None
                )
        known = [part for part in chances if part is not None]
        joined = np.concatenate(known) if len(known) == len(chances) else None
        return Predictions(np.concatenate(classes), joined, seconds)

    def _batches(self, tables: Iterable[FeatureTable]) -> Iterator[list[FeatureTable]]:
        batch, size = [], 0
        for table in tables:
            check_shapes(self.extractor.blocks, table, self.pipeline.shapes)
            batch.append(table)
            size += table.values.size
            if size >= _BATCH_VALUES:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch


def one_blas_thread(threads: int | None = None) -> Any:
    """A context with that limit, as the rounding of a product can depend on its threads."""
    return threadpool_limits({"blas": 1, "openmp": threads})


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


def _given(trace: Trace, positions: Any, every_beat: bool) -> Positions:
    """A caller's positions, treated as annotated beats are."""
    try:
        samples = np.asarray(positions, float)
    except (TypeError, ValueError):
        samples = np.array(np.nan)
    if samples.ndim != 1 or not ((samples >= 0) & (np.rint(samples) < trace.length)).all():
        raise EcgbenchError(
            f"positions must be a list of sample numbers from 0 to {trace.length - 1}."
        )
    marks = np.unique(np.rint(samples).astype(np.int64))
    if len(marks) < len(samples):
        raise EcgbenchError("positions has a sample twice. Give each beat once, in samples.")
    if len(marks) >= FEWEST_BEATS and np.median(np.diff(marks)) < _SHORTEST_SECONDS * trace.rate:
        raise EcgbenchError("positions are too close for heartbeats. Give samples, not seconds.")
    if 0 < len(marks) < FEWEST_BEATS:
        raise EcgbenchError(f"Give at least {FEWEST_BEATS} positions: a beat is judged by others.")
    index = np.flatnonzero(~within(marks, trace.gaps) | every_beat)
    return Positions(marks, index, across(marks, trace.gaps))
