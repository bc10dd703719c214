"""Notes for the user on how the records were read, on their features and on the labels."""

import collections
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ecgbench.beats.beats import LONGEST_INTERVAL_SECONDS
from ecgbench.beats.loading import signal_notes
from ecgbench.classifiers.nested import folds_by_patient, parts_with_folds
from ecgbench.data.record import RecordKey
from ecgbench.evaluation.assist import FirstMinutes
from ecgbench.evaluation.beat_table import RecordPredictions
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.records import PreparedRecords
from ecgbench.evaluation.reference import Reference
from ecgbench.methods.imbalance import compensates, supports_imbalance
from ecgbench.methods.pretrained import TrainingSet, datasets_of
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import short_list

_SILENT_SECONDS = 60
_TOO_CLOSE_SECONDS = 0.1  # no heart beats twice within this
_MOST_TOO_CLOSE = 0.05  # as a share of the intervals
# A class is all but ignored if few of its beats are found, and it is seldom predicted at all.
_IGNORED_SE, _IGNORED_CALLS, _FEWEST_BEATS = 0.1, 0.5, 50


def reading_notes(plan: Plan, references: Mapping[RecordKey, Reference]) -> list[Note]:
    """Return each note on signals or annotations once, with the records that it concerns."""
    names_by_note = collections.defaultdict(list)
    for key, reference in references.items():
        about_signal = signal_notes(reference.record, plan.source_of[key].options)
        for note in (*about_signal, *_annotation_notes(reference)):
            names_by_note[note].append(plan.shown_names[key].record)
    return [
        warning(f"in {short_list(names, 3)}: {note.text}.")
        if note.is_warning
        else Note(f"In {short_list(names, 3)}: {note.text}.")
        for note, names in names_by_note.items()
    ]


def unscored_note(references: Iterable[Reference]) -> list[Note]:
    """Say how many beats of these records were not scored, and why."""
    total = sum((collections.Counter(r.unscored) for r in references), collections.Counter[str]())
    reasons = ", ".join(f"{count} {reason}" for reason, count in total.items())
    return [Note(f"Beats not scored: {reasons}.")] if total else []


def constant_features_note(plan: Plan, records: PreparedRecords) -> list[Note]:
    """Name the features that are constant in the training records, or that equal another."""
    examples = [part for prepared in records.values() for part in prepared.examples or []]
    tables = [part.table() for part in examples if not part.generated]
    blocks, shapes = plan.experiment.method.extractor.blocks, tables[0].shapes
    widths = [math.prod(shape) for shape in shapes]
    names = [name for b, width in zip(blocks, widths, strict=True) for name in b.names(width)]
    first_row = tables[0].values[0]
    useless = np.all([(table.values == first_row).all(axis=0) for table in tables], axis=0)
    # Sorting the columns by a randomly weighted sum puts equal ones side by side.
    weights = np.random.default_rng(0).random(max(len(table.values) for table in tables))
    sums = sum(weights[: len(table.values)] @ table.values for table in tables)
    order = np.argsort(sums, kind="stable")
    # A block with a row for each lead may well repeat itself, so only flat ones are compared.
    is_flat = np.repeat([len(shape) == 1 for shape in shapes], widths)
    for a, b in itertools.pairwise(order[is_flat[order]].tolist()):
        if all(np.array_equal(table.values[:, a], table.values[:, b]) for table in tables):
            useless[max(a, b)] = True
    listed = short_list(names[column] for column in np.flatnonzero(useless))
    return [Note(f"Features that are constant or repeat another: {listed}.")] if listed else []


def assistance_notes(plan: Plan, predictions: Sequence[RecordPredictions]) -> list[Note]:
    """Say that revealed beats are not scored, and warn of the records that have no others."""
    notes = [Note("The beats whose labels were revealed are not scored.")]
    used_up = [
        plan.shown_names[part.key].record
        for part in predictions
        if part.revealed is not None and len(part.revealed) and part.revealed.all()
    ]
    if used_up:
        key = "minutes" if isinstance(plan.experiment.assist, FirstMinutes) else "labels"
        records = "every record" if len(used_up) == len(predictions) else short_list(used_up)
        text = f"all beats of {records} were revealed, so none is left to score"
        notes.append(warning(f"{text}. Lower assist.{key}."))
    return notes


def saved_model_notes(
    plan: Plan, trainings: Sequence[TrainingSet], seen: Sequence[RecordKey]
) -> list[Note]:
    """Say what any saved models in the method were trained on. Warn of the test records `seen`."""
    if not trainings:
        return []
    text = f"method uses a saved model that was trained on {short_list(datasets_of(trainings))}."
    if not seen:
        return [Note(f"The {text}")]
    names = short_list(plan.shown_names[key].record for key in seen)
    cure = "Train that model without the test patients."
    return [warning(f"the {text} It has seen {names}, so these scores are too good. {cure}")]


def inner_fold_warnings(plan: Plan) -> list[Note]:
    """Warn of a classifier that cross-validates by itself, with folds that share patients."""
    trainer = plan.experiment.method.trainer
    parts = [part for part in parts_with_folds(trainer.estimator) if not folds_by_patient(part)]
    if not parts or plan.experiment.protocol.shares_patients:
        return []
    names = short_list(dict.fromkeys(type(part).__name__ for part in parts))
    text = (
        f"the folds of {names} in classifier={trainer.name} share patients, so what it chooses "
        "may not suit new ones. Set its cv to a GroupKFold, which is given the patients, or choose "
        "parameters with tune.grid."
    )
    return [warning(text)]


def ignored_class_notes(plan: Plan, total: Array) -> list[Note]:
    """Give a hint if the method all but ignores a class, given the count matrix of all records."""
    method = plan.experiment.method
    found, actual, called = np.diag(total), total.sum(axis=1), total.sum(axis=0)
    ignored = [
        f"{label} ({found[k] / actual[k]:.0%} found)"
        for k, label in enumerate(method.classes.labels)
        if actual[k] >= _FEWEST_BEATS
        and found[k] < _IGNORED_SE * actual[k]
        and called[k] < _IGNORED_CALLS * actual[k]
    ]
    if not ignored:
        return []
    cure = "Its features may not show them, or training may have too few."
    if not compensates(method.trainer.estimator, method.trainer.imbalance):
        way = (
            "weights" if supports_imbalance(method.trainer.estimator, "weights") else "undersample"
        )
        cure = f"Rare classes weigh little in training: try imbalance={way}."
    return [Note(f"The method all but ignores the beats of {short_list(ignored)}. {cure}")]


def _annotation_notes(reference: Reference) -> list[Note]:
    record = reference.record
    intervals = np.diff(record.annotations.samples[reference.is_beat]) / record.rate
    notes = []
    if not reference.is_beat.any():
        others = " or ".join(record.annotators)
        cure = f"try records.annotator={others}" if others else "records.annotator picks others"
        notes.append(warning(f"the annotations have no beats ({cure})"))
    elif record.length - record.annotations.samples[-1] > _SILENT_SECONDS * record.rate:
        notes.append(Note("annotations stop over a minute before the signal does"))
    if (intervals < _TOO_CLOSE_SECONDS).sum() > _MOST_TOO_CLOSE * len(intervals):
        text = f"many beats are under {_TOO_CLOSE_SECONDS} s apart"
        notes.append(warning(f"{text}, as if annotated twice or at another rate"))
    if len(intervals) and np.median(intervals) > LONGEST_INTERVAL_SECONDS / 2:
        notes.append(warning("most beats are over 3 s apart, as if annotated at another rate"))
    if record.annotations.by_model.any():
        text = "some labels are a model's, so only the others are trained on or scored"
        notes.append(warning(f"{text} (in a table, a column source can say person)"))
    if reference.has_unknown_symbols:
        notes.append(warning("annotations with unknown symbols are not counted as beats"))
    return notes
