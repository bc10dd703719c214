"""Score predictions that another tool made, as if a detector and a classifier had made them."""

import collections
import unicodedata
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ecgbench.beats.labels import NO_BEAT, NOT_A_BEAT, UNSCORED, ClassSet, symbol_of
from ecgbench.beats.loading import load_record
from ecgbench.data.formats.predictions import Labels, Predictions
from ecgbench.data.formats.wfdb_annotations import SYMBOLS
from ecgbench.data.record import Annotations, RecordKey
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.beat_table import RecordPredictions
from ecgbench.evaluation.copies import refuse_records_tested_twice
from ecgbench.evaluation.folds import FoldResult, count_predictions
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.protocols import ScoreAll
from ecgbench.evaluation.reference import Reference
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.run_notes import reading_notes, unscored_note
from ecgbench.evaluation.summarise import summarise
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import escape_formula, short_list

_NO_PREDICTIONS = Labels(np.arange(0), np.array([], "U1"))


def score(plan: Plan, predictions: Predictions) -> Result:
    """Score the predictions on the plan's test records.

    With a protocol, those count whether they have predictions or not. With `ScoreAll`, only the
    records that have predictions count.
    """
    experiment, source = plan.experiment, predictions.source
    dataset = " + ".join(s.name for s in experiment.sources if s.role != "also_train")
    name_of = {key: names.record for key, names in plan.shown_names.items()}
    known = list(name_of.values())
    given_name, unknown_names = _match_names(predictions, known)
    if unknown_names and not given_name:
        raise EcgbenchError(
            f"{source} has records that {dataset} lacks: {short_list(unknown_names)}. "
            f"Set dataset, also_test or records.paced=true, or use its names: {short_list(known)}."
        )
    tested = plan.test_keys
    absent = [name_of[key] for key in tested if name_of[key] not in given_name]
    if len(absent) == len(tested):
        raise EcgbenchError(
            f"{source} has no prediction for a test record. Check it and `protocol`."
        )
    if isinstance(experiment.protocol, ScoreAll):
        tested, absent = [key for key in tested if name_of[key] in given_name], []
    classes = experiment.method.classes
    references = {
        key: Reference(load_record(plan.records[key]), classes, experiment.trim) for key in tested
    }
    refuse_records_tested_twice(plan, references)
    results = []
    seen_labels: set[str] = set()
    for repeat, readers in enumerate(predictions.repeats):
        matched = []
        for key, reference in references.items():
            read = readers.get(given_name.get(name_of[key], ""))
            labels = read(reference.record.rate) if read else _NO_PREDICTIONS
            seen_labels.update(labels.labels.tolist())
            matched.append(_match(plan, reference, labels, source))
        results.append(count_predictions(repeat, 0, matched, references))

    notes = [
        Note(f"Read {predictions.description}."),
        Note(
            f"Scored {len(tested)} of the {len(known)} records in the data. "
            "What the predictions were trained on cannot be checked in full."
        ),
        *predictions.notes,
        *_error_notes(results[0], references),
    ]
    if unknown_names:
        text = f"not scored, as {dataset} has no such records: {short_list(unknown_names)}."
        notes.append(warning(f"{text} See dataset, also_test and records.paced."))
    if any(label.isdecimal() for label in seen_labels):
        numbered = ", ".join(f"{k} is {label}" for k, label in enumerate(classes.labels))
        notes.append(Note(f"Numbers are taken as classes: {numbered} (--labels overrides)."))
    if absent:
        notes.append(
            Note(f"No predictions for {short_list(absent)}: all their beats count as missed.")
        )
    if untested := given_name.keys() - {name_of[key] for key in tested}:
        notes.append(Note(f"Not test records, so not scored: {short_list(sorted(untested))}."))
    notes += [*plan.notes, *reading_notes(plan, references), *unscored_note(references.values())]
    # Records are scored whole, even under a protocol that would split their beats.
    whole = replace(plan, folds=[replace(fold, test_share=None) for fold in plan.folds])
    seen = [name_of[k] for k in tested if given_name.get(name_of[k]) in predictions.trained_on]
    if seen:
        text = f"the model was trained on {short_list(seen)}, so these scores are too good."
        notes.append(warning(f"{text} Score it on other patients."))
    result = summarise(whole, references, results, notes)
    return replace(result, shares_patients=True) if seen else result


def _match_names(predictions: Predictions, known: list[str]) -> tuple[dict[str, str], list[str]]:
    """Return the name that the predictions use for each record, and their names that match none.

    Spreadsheets and CSV writers change quotes, spaces, letter case and leading zeros.
    """

    def plain(name: str) -> str:
        return (
            unicodedata.normalize("NFKC", name).lower().strip("' ").removesuffix(".0").lstrip("0")
        )

    alike = collections.Counter(map(plain, known))
    records = {plain(name): name for name in known if alike[plain(name)] == 1}
    exact = {escape_formula(name): name for name in known} | {name: name for name in known}
    given: dict[str, str] = {}
    unknown_names = []
    for name in dict.fromkeys(name for part in predictions.repeats for name in part):
        record = exact.get(name) or records.get(plain(name))
        if record is None:
            unknown_names.append(name)
        elif given.setdefault(record, name) != name:
            raise EcgbenchError(
                f"{predictions.source} has record {record} both as {given[record]} and as {name}. "
                "Write it one way."
            )
    return given, sorted(unknown_names)


def _match(plan: Plan, reference: Reference, found: Labels, source: str) -> RecordPredictions:
    """Match the labelled positions of one record to its annotated beats."""
    key = reference.record.key
    classes, samples = plan.experiment.method.classes, found.samples
    codes = _encode(source, found.labels, classes)
    rows = np.flatnonzero(codes != NOT_A_BEAT)
    rows = rows[np.argsort(samples[rows], kind="stable")]
    predicted = np.where(codes[rows] == UNSCORED, reference.n_classes, codes[rows])
    fold = next(number for number, fold in enumerate(plan.folds) if key in fold.test)
    given = found.annotations or Annotations.of(samples, _symbols(found.labels, classes))
    by_label = found.probabilities or {}
    columns = [by_label.get(label, by_label.get(str(k))) for k, label in enumerate(classes.labels)]
    known = [column for column in columns if column is not None]
    probabilities = np.column_stack(known)[rows] if len(known) == len(columns) else None
    truth = reference.match(samples[rows])
    return RecordPredictions(key, fold, truth, predicted, probabilities, given)


def _error_notes(result: FoldResult, references: Mapping[RecordKey, Reference]) -> list[Note]:
    """Count the missed and extra beats, and warn of signs that the file was misread."""
    tested, counts = result.predictions, np.sum(list(result.counts.values()), axis=0)
    missed = sum(len(part.truth.missed) for part in tested)
    beyond = sum(int((p.truth.samples >= references[p.key].record.length).sum()) for p in tested)
    notes = [Note(f"Missed beats: {missed}. Extra beats: {counts[-1].sum()}.")]
    if unclassed := counts[:, -1].sum() - missed:
        notes.append(Note(f"{unclassed} beats labelled outside the class set count as missed."))
    if beyond:
        notes.append(
            Note(f"{beyond} predictions lie past the end of their record. Check their rate.")
        )
    if missed > counts[:-1].sum() / 2 and counts[-1].sum() > counts[:, :-1].sum() / 2:
        notes.append(warning("most predictions are not at a beat. Check their unit and rate."))
    if twice := sum(int((np.diff(part.truth.samples) == 0).sum()) for part in tested):
        notes.append(warning(f"{twice} positions are given twice, and count as extra beats."))
    labelled = counts[:-1, :-1]
    if np.trace(labelled) == labelled.sum() and np.count_nonzero(labelled) > 1:
        notes.append(
            warning(
                "every label equals the reference's. Check that what was read is the "
                "prediction, and not the truth."
            )
        )
    return notes


def _symbols(labels: Array, classes: ClassSet) -> list[str]:
    """Return each label as a WFDB symbol, or as a space if it says that there is no beat."""
    symbols = {str(i): symbol_of(label) for i, label in enumerate(classes.labels)} | {NO_BEAT: " "}
    return [symbols.get(label) or symbol_of(label) for label in labels.tolist()]


def _encode(source: str, labels: Array, classes: ClassSet) -> Array:
    """Turn class names and WFDB symbols into class indices, UNSCORED or NOT_A_BEAT."""
    codes = dict.fromkeys(SYMBOLS.replace(" ", ""), NOT_A_BEAT) | classes.codes
    codes |= {str(i): i for i in range(len(classes.labels))}
    codes |= {label: i for i, label in enumerate(classes.labels)} | {NO_BEAT: NOT_A_BEAT}
    seen = set(labels.tolist())
    wrong = sorted(seen - set(codes)) or (["n"] if "n" in seen and seen <= set("nsvfq") else [])
    if wrong:
        raise EcgbenchError(
            f"{source} has the label '{wrong[0]}'. Use the classes {', '.join(classes.labels)} in "
            "upper case, their numbers from 0, or WFDB beat symbols. Or say what it means, as in "
            f"--labels {wrong[0]}=V"
        )
    return np.array([codes[label] for label in labels.tolist()], dtype=np.int64)
