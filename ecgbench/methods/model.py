"""A fitted method, which labels records that have no annotations."""

import contextlib
import math
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecgbench.beats.detectors import xqrs
from ecgbench.beats.loading import LoadedRecord, open_record
from ecgbench.beats.positions import FEWEST_BEATS, Positions, crosses_spans, in_spans
from ecgbench.beats.quality import Flags
from ecgbench.classifiers.probable import predicts_most_probable
from ecgbench.data.arrays import array_record
from ecgbench.data.formats.predictions import IN_TRAINING
from ecgbench.errors import EcgbenchError, NoSecondLeadError
from ecgbench.features.blocks import FeatureTable, check_shapes
from ecgbench.methods.adaptation import ClassifiedBeats
from ecgbench.methods.extractor import FeatureExtractor, Step
from ecgbench.methods.labelled import PACED, Labelled
from ecgbench.methods.pipeline import FittedPipeline, takes_sequences
from ecgbench.methods.reviewed import check_answer, reviewed
from ecgbench.utils.arrays import Array
from ecgbench.utils.frames import text_column
from ecgbench.utils.notes import log_warnings, warning
from ecgbench.utils.threads import one_blas_thread

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_DETECTOR = Step("peaks=xqrs", xqrs)
_BATCH_VALUES = 2_000_000  # 8 MB of features
_FEWEST_SHARED_HASHES = 2
_SHORTEST_SECONDS = 0.1  # between the beats of any heart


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
class Model:
    """A trained method, from `ecgbench.train` or `ecgbench.load_model`.

    Attributes
    ----------
    labels
        The classes.
    about
        Its `config`, its `training` data, and the `versions` of the libraries that made it.

    Examples
    --------
    >>> import ecgbench
    >>> model = ecgbench.train(dataset="synthetic")
    >>> model.labels, model.about["training"][0]["patients"]
    (('N', 'S', 'V'), 14)
    """

    labels: tuple[str, ...]
    extractor: FeatureExtractor = field(repr=False)
    pipeline: FittedPipeline = field(repr=False)
    about: dict[str, Any] = field(default_factory=dict, repr=False)

    def label(
        self,
        signal: Any,
        rate: float,
        positions: Any = None,
        answers: Mapping[int, str] | None = None,
    ) -> "pd.DataFrame":
        """Label the beats of a recording. The labels are not a diagnosis.

        Parameters
        ----------
        signal
            The ECG in mV, as one lead, or as a column for each lead with the main one first. NaN or
            a mask marks invalid samples. A column of times is ignored.
        rate
            The sampling rate in Hz.
        positions
            The beats' samples. By default the method's detector finds them, or XQRS.
        answers
            A person's labels by sample, such as {1530: "V"}, to which the other labels adapt. One
            with no beat within 150 ms adds a beat, and "none" removes one.

        Returns
        -------
        pandas.DataFrame
            A row for each beat: `sample`, `time` in seconds, `label`, and `p_N`, … where the
            classifier has probabilities. Beats on invalid or flat signal are left out. Unless
            `positions` are given, so are stretches of noise or chaotic waves, and a paced beat has
            the label Q and no probabilities. The logger `ecgbench` warns of all these. A recording
            that the model was trained on gets a last column, `in_training`, which `score` looks
            for.

            With `answers`, even empty ones, there are three more columns. `source` is "person" or
            "model". `nn` has the seconds since the last beat where both are normal. `ask` is True
            for the beat whose label would help most.

        Raises
        ------
        EcgbenchError
            If the signal, the rate, the positions or the answers are not valid.
        """
        with open_record(array_record(signal, rate)) as record:
            log_warnings(record.notes)
            if positions is not None:
                every_beat = takes_sequences(self.pipeline.estimator)
                positions = _checked_positions(record, positions, every_beat)
            keep_features = answers is not None
            try:
                labelled = self.label_record(record, positions, keep_features)
            except NoSecondLeadError:
                if not record.second_lead:
                    raise
                # The method cannot do without it, and the caller has no other way to insist.
                log_warnings([warning("the second lead does not seem to show the same heartbeats")])
                trusted = replace(record, second_lead_is_chosen=True, second_lead=[])
                labelled = self.label_record(trusted, positions, keep_features)
        log_warnings(labelled.notes())
        if answers is None:
            return labelled.table
        if not hasattr(answers, "items"):
            raise EcgbenchError("answers must give a label for each sample, as in {1530: 'V'}.")
        checked = [check_answer(labelled, self.labels, *answer) for answer in answers.items()]
        return reviewed(labelled, self.labels, checked).table

    def save(self, path: str | Path) -> None:
        """Write the model as one file, which `ecgbench.load_model` reads."""
        from ecgbench.methods.storage.file import save_model

        save_model(self, Path(path).expanduser())

    def with_detector(self, detector: Step | None = None) -> "Model":
        """Return a copy with this detector. By default that is its own, or else XQRS."""
        detector = detector or self.extractor.detector or DEFAULT_DETECTOR
        return replace(self, extractor=replace(self.extractor, detector=detector))

    def label_record(
        self, record: LoadedRecord, positions: Positions | None = None, keep_features: bool = False
    ) -> Labelled:
        """Do the work of `label` for a loaded record. A review needs `keep_features`."""
        import pandas as pd

        flags, beats = Flags(), None
        with one_blas_thread():
            if positions is None:
                positions, flags = self.with_detector().extractor.detect(record)
            tables = self.extractor.features(record, positions)
            if keep_features:
                beats = self.classified(tables, positions.samples / record.rate)
                output = ModelOutput(beats.probabilities.argmax(axis=1), beats.probabilities, 0.0)
            else:
                output = self.predict(tables, probabilities=True)
        samples, labels = positions.samples, text_column(self.labels, output.classes)
        table = pd.DataFrame({"sample": samples, "time": samples / record.rate, "label": labels})
        if output.probabilities is not None:
            table[[f"p_{label}" for label in self.labels]] = output.probabilities
        if "PACE" not in self.labels:  # else the model has been taught to tell them
            paced = in_spans(samples, flags.pacing)
            table.loc[paced, "label"] = PACED
            table.loc[paced, table.columns.str.startswith("p_")] = np.nan
        is_read = ~in_spans(samples, record.gaps)
        table = table[is_read].reset_index(drop=True)
        if beats is not None and not is_read.all():
            arrays = beats.times, beats.features, beats.probabilities
            beats = ClassifiedBeats(*(array[is_read] for array in arrays))
        if self._was_trained_on(record):
            table[IN_TRAINING] = True
        return Labelled(record, table, flags, beats)

    def predict(self, tables: Iterable[FeatureTable], probabilities: bool) -> ModelOutput:
        """Classify the rows of the tables. Only one batch of them is in memory at a time.

        Evaluation and `label` both classify through this method.
        """
        pipeline, n_classes = self.pipeline, len(self.labels)
        probabilities = probabilities and hasattr(pipeline.estimator, "predict_proba")
        in_one_pass = probabilities and predicts_most_probable(pipeline.estimator)
        classes, seconds = [np.empty(0, np.int64)], 0.0
        batch_probabilities: list[Array | None] = [np.empty((0, n_classes), np.float32)]
        for batch in self._batches(tables):
            with classifier_errors(pipeline.name, "prediction"):
                start = time.perf_counter()
                X = pipeline.transform(np.concatenate([table.values for table in batch]))
                records = np.repeat(range(len(batch)), [len(table.values) for table in batch])
                patients = np.array([table.patient for table in batch])
                row_metadata = {"groups": patients[records], "records": records}
                found = pipeline.probabilities(X, row_metadata, n_classes) if in_one_pass else None
                classes.append(pipeline.classify(X, row_metadata, found))
                seconds += time.perf_counter() - start
                if probabilities and not in_one_pass:
                    found = pipeline.probabilities(X, row_metadata, n_classes)
                batch_probabilities.append(found)
            batch.clear()  # before the next one is computed
            del X
        known = [part for part in batch_probabilities if part is not None]
        is_complete = probabilities and len(known) == len(batch_probabilities)
        joined = np.concatenate(known, dtype=np.float32) if is_complete else None
        return ModelOutput(np.concatenate(classes), joined, seconds)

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

    def _was_trained_on(self, record: LoadedRecord) -> bool:
        """Tell by the main lead's signal. A model of format 1 has kept no hashes of it."""
        known = " ".join(part.get("sketch", "") for part in self.about.get("training", ()))
        shared = {key.hex() for key in record.sketch}.intersection(known.split())
        return len(shared) >= _FEWEST_SHARED_HASHES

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


def _checked_positions(record: LoadedRecord, positions: Any, every_beat: bool) -> Positions:
    """Check a caller's sample numbers. Beats in gaps get features only with `every_beat`."""
    try:
        samples = np.asarray(positions, float)
    except (TypeError, ValueError):
        samples = np.array(np.nan)
    if samples.ndim != 1 or not ((samples >= 0) & (np.rint(samples) < record.length)).all():
        raise EcgbenchError(
            f"positions must be a list of sample numbers from 0 to {record.length - 1}."
        )
    marks = np.unique(np.rint(samples).astype(np.int64))
    if len(marks) < len(samples):
        raise EcgbenchError("positions has a sample twice. Give each beat once, in samples.")
    if len(marks) >= FEWEST_BEATS and np.median(np.diff(marks)) < _SHORTEST_SECONDS * record.rate:
        raise EcgbenchError("positions are too close for heartbeats. Give samples, not seconds.")
    if 0 < len(marks) < FEWEST_BEATS:
        raise EcgbenchError(
            f"Give at least {FEWEST_BEATS} positions, as features need RR intervals."
        )
    index = np.flatnonzero(~in_spans(marks, record.gaps) | every_beat)
    return Positions(marks, index, crosses_spans(marks, record.gaps))
