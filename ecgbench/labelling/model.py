"""The public `Model`: a fitted method that labels whole recordings, and is kept in a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ecgbench.beats.detectors import xqrs
from ecgbench.beats.loading import LoadedRecord, open_record
from ecgbench.beats.pacing import paced_spans
from ecgbench.beats.positions import FEWEST_BEATS, Positions, crosses_spans, in_spans
from ecgbench.beats.quality import Flags
from ecgbench.classifiers.interface import takes_sequences
from ecgbench.config.plugins import code_versions, use_folder
from ecgbench.data.array_records import array_record
from ecgbench.data.formats.predictions import IN_TRAINING
from ecgbench.errors import EcgbenchError, NoSecondLeadError
from ecgbench.labelling.labelled import PACED, Labelled
from ecgbench.labelling.neighbours import Neighbours
from ecgbench.labelling.reviewed import answers_by_beat, check_answer, reviewed
from ecgbench.methods.adaptation import ClassifiedBeats
from ecgbench.methods.extractor import Step
from ecgbench.methods.fitted import FittedMethod
from ecgbench.methods.pretrained import has_signal_of, training_sets
from ecgbench.methods.storage.model_file import BUILT_IN_MODEL, load_model, save_model
from ecgbench.utils.arrays import Array, text_column
from ecgbench.utils.notes import Note, log_warnings, warning
from ecgbench.utils.runtime import one_blas_thread
from ecgbench.utils.text import short_list

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_DETECTOR = Step("peaks=xqrs", xqrs)
_SHORTEST_SECONDS = 0.1  # between the beats of any heart


@dataclass(frozen=True, eq=False)
class Model(FittedMethod):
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

    @classmethod
    def of(cls, fitted: FittedMethod) -> Self:
        """Return the model of a method that was just trained or loaded."""
        return cls(fitted.labels, fitted.extractor, fitted.pipeline, fitted.about)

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
            with no beat within 150 ms adds a beat, and "none" removes one. The neighbours of both
            are labelled again.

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
            labelled = self._label_array(record, positions, keep_features=answers is not None)
        log_warnings(labelled.notes())
        if answers is None:
            return labelled.table
        if not hasattr(answers, "items"):
            raise EcgbenchError("answers must give a label for each sample, as in {1530: 'V'}.")
        checked = [check_answer(labelled, self.labels, *answer) for answer in answers.items()]
        given = answers_by_beat(labelled, checked)
        return reviewed(labelled, self.labels, given, Neighbours(self, labelled)).table

    def save(self, path: str | Path) -> None:
        """Write the model as one file, which `ecgbench.load_model` reads."""
        save_model(self, Path(path).expanduser())

    def with_detector(self, detector: Step | None = None) -> Self:
        """Return a copy with this detector. By default that is its own, or else XQRS."""
        detector = detector or self.extractor.detector or DEFAULT_DETECTOR
        return replace(self, extractor=replace(self.extractor, detector=detector))

    def label_record(
        self, record: LoadedRecord, positions: Positions | None = None, keep_features: bool = False
    ) -> Labelled:
        """Do the work of `label` for a loaded record. A review needs `keep_features`."""
        flags = Flags()
        with one_blas_thread():
            if positions is None:
                positions, flags = self.with_detector().extractor.detect(record)
                flags = replace(flags, pacing=paced_spans(record))
            tables = self.extractor.features(record, positions)
            if keep_features:
                beats = self.classified(tables, positions.samples / record.rate)
                classes, probabilities = beats.probabilities.argmax(axis=1), beats.probabilities
                table = self._table(record, positions.samples, classes, probabilities)
            else:
                beats, output = None, self.predict(tables, probabilities=True)
                table = self._table(record, positions.samples, output.classes, output.probabilities)

        if "PACE" not in self.labels:  # a model with that class tells paced beats by itself
            is_paced = in_spans(positions.samples, flags.pacing)
            table.loc[is_paced, "label"] = PACED
            table.loc[is_paced, table.columns.str.startswith("p_")] = np.nan
        if any(has_signal_of(training, record) for training in training_sets(self.about)):
            table[IN_TRAINING] = True

        is_read = ~in_spans(positions.samples, record.gaps)
        if beats is not None and not is_read.all():
            beats = ClassifiedBeats(
                beats.times[is_read], beats.features[is_read], beats.probabilities[is_read]
            )
        return Labelled(record, table[is_read].reset_index(drop=True), flags, beats)

    def _label_array(
        self, record: LoadedRecord, positions: Positions | None, keep_features: bool
    ) -> Labelled:
        """Label a caller's array. A doubtful second lead is used if the method needs one."""
        try:
            return self.label_record(record, positions, keep_features)
        except NoSecondLeadError:
            if not record.second_lead:
                raise
        log_warnings([warning("the second lead does not seem to show the same heartbeats")])
        trusted = replace(record, second_lead_is_chosen=True, second_lead=[])
        return self.label_record(trusted, positions, keep_features)

    def _table(
        self, record: LoadedRecord, samples: Array, classes: Array, probabilities: Array | None
    ) -> "pd.DataFrame":
        import pandas as pd

        labels = text_column(self.labels, classes)
        table = pd.DataFrame({"sample": samples, "time": samples / record.rate, "label": labels})
        if probabilities is not None:
            table[[f"p_{label}" for label in self.labels]] = probabilities
        return table


def open_model(
    path: Path | None, trust: Sequence[str] = (), folder: Path | None = None
) -> tuple[Model, list[Note]]:
    """Return the model at `path`, or the built-in one. Warn if the user's code has changed.

    The check on loading sees only one generated recording, so an edit may have slipped past it.
    `folder` has the modules that are named in `trust`.
    """
    use_folder(folder)
    model = Model.of(load_model(path or BUILT_IN_MODEL, trust))
    trained_with = model.about["versions"]
    modules = {name.partition(".")[0] for name in trust} & trained_with.keys()
    changed = []
    for name, version in code_versions(modules).items():
        if trained_with.get(name, version) != version:
            changed.append(name)
    if not changed:
        return model, []
    text = (
        f"{short_list(changed)} has changed since {path} was trained, so its labels may differ. "
        "Train it again, or restore that code."
    )
    return model, [warning(text)]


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
