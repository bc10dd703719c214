"""Score predictions that another tool made, as if a detector and a classifier had made them."""

import collections
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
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
from ecgbench.evaluation.folds import count_predictions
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
    experiment = plan.experiment
    given_names, name_notes = _given_names(plan, predictions)
    tested = plan.test_keys
    if isinstance(experiment.protocol, ScoreAll):
        tested = [key for key in tested if key in given_names]
    references = {}
    for key in tested:
        record = load_record(plan.records[key])
        references[key] = Reference(record, experiment.method.classes, experiment.trim)
    refuse_records_tested_twice(plan, references)

    results, reading = [], _Reading(plan, predictions.source, references)
    for repeat, readers in enumerate(predictions.repeats):
        found = {}
        for key in tested:
            read = readers.get(given_names.get(key, ""))
            found[key] = read(references[key].record.rate) if read else _NO_PREDICTIONS
        for fold, matched in enumerate(reading.match(found)):
            results.append(count_predictions(plan, repeat, fold, matched, references))

    trained_on = [key for key in tested if given_names.get(key) in predictions.trained_on]
    notes = [
        Note(f"Read {predictions.description}."),
        Note(
            f"Scored {len(tested)} of the {len(plan.records)} records in the data. "
            "What the predictions were trained on cannot be checked in full."
        ),
        *predictions.notes,
        *_error_notes([part for result in results for part in result.predictions], references),
        *name_notes,
        *reading.notes(),
        *_coverage_notes(plan, given_names.keys(), tested, trained_on),
        *plan.notes,
        *reading_notes(plan, references),
        *unscored_note(references.values()),
    ]
    # Records are scored whole, even under a protocol that would split their beats.
    whole = replace(plan, folds=[replace(fold, test_share=None) for fold in plan.folds])
    result = summarise(whole, references, results, notes)
    return replace(result, shares_patients=True) if trained_on else result


def _given_names(plan: Plan, predictions: Predictions) -> tuple[dict[RecordKey, str], list[Note]]:
    """Return what the predictions call each record that they have, and a warning of any others."""
    source, sources = predictions.source, plan.experiment.sources
    dataset = " + ".join(own.name for own in sources if own.role != "also_train")
    name_of = {key: names.record for key, names in plan.shown_names.items()}
    known = list(name_of.values())
    given, unknown = _match_names(predictions, known)
    if unknown and not given:
        raise EcgbenchError(
            f"{source} has records that {dataset} lacks: {short_list(unknown)}. "
            f"Set dataset, also_test or records.paced=true, or use its names: {short_list(known)}."
        )
    by_key = {key: given[name] for key, name in name_of.items() if name in given}
    if by_key.keys().isdisjoint(plan.test_keys):
        raise EcgbenchError(
            f"{source} has no prediction for a test record. Check it and `protocol`."
        )
    if not unknown:
        return by_key, []
    text = f"not scored, as {dataset} has no such records: {short_list(unknown)}."
    return by_key, [warning(f"{text} See dataset, also_test and records.paced.")]


def _coverage_notes(
    plan: Plan,
    given: Collection[RecordKey],
    tested: Sequence[RecordKey],
    trained_on: Sequence[RecordKey],
) -> list[Note]:
    """Name the test records without predictions, and those whose predictions should not count."""

    def names(keys: Iterable[RecordKey]) -> list[str]:
        return [plan.shown_names[key].record for key in keys]

    notes = []
    absent = names(key for key in tested if key not in given)
    if absent:
        text = f"No predictions for {short_list(absent)}: all their beats count as missed."
        notes.append(Note(text))
    untested = sorted(set(names(given)) - set(names(tested)))
    if untested:
        notes.append(Note(f"Not test records, so not scored: {short_list(untested)}."))
    if trained_on:
        text = f"the model was trained on {short_list(names(trained_on))}, so these scores are"
        notes.append(warning(f"{text} too good. Score it on other patients."))
    return notes


class _Reading:
    """Matches predictions to the annotated beats, and notes what it finds on the way."""

    def __init__(self, plan: Plan, source: str, references: Mapping[RecordKey, Reference]) -> None:
        self._plan, self._source, self._references = plan, source, references
        self._has_numbers = False
        self._not_tested: dict[str, None] = {}  # as ordered sets of "RECORD in fold N"
        self._absent: dict[str, None] = {}

    def match(self, found: Mapping[RecordKey, Labels]) -> list[list[RecordPredictions]]:
        """Match one repeat's predictions. Return a list for each model of a rotation, or one."""
        for labels in found.values():
            self._has_numbers |= any(label.isdecimal() for label in set(labels.labels.tolist()))
        if self._plan.experiment.protocol.is_rotation:
            return self._match_rotation({key: own.by_fold() for key, own in found.items()})
        matched = []
        for key, labels in found.items():
            self._refuse_several_models(key, labels)
            fold = next(n for n, fold in enumerate(self._plan.folds) if key in fold.test)
            matched.append(_match(self._plan, self._references[key], labels, fold, self._source))
        return [matched]

    def notes(self) -> list[Note]:
        """Return the notes on everything that has been matched."""
        notes = []
        if self._has_numbers:
            labels = self._plan.experiment.method.classes.labels
            numbered = ", ".join(f"{k} is {label}" for k, label in enumerate(labels))
            notes.append(Note(f"Numbers are taken as classes: {numbered} (--labels overrides)."))
        if self._not_tested:
            text = (
                f"not scored, as the rotation trains on them there: {short_list(self._not_tested)}"
            )
            notes.append(warning(f"{text}. Check that the folds are those of ecgbench.folds."))
        if self._absent:
            text = f"there are no predictions for {short_list(self._absent)}, so those beats count"
            notes.append(
                warning(f"{text} as missed. Check that the folds are those of ecgbench.folds.")
            )
        return notes

    def _match_rotation(
        self, found: Mapping[RecordKey, Mapping[str, Labels]]
    ) -> list[list[RecordPredictions]]:
        """Match each fold's predictions, which are given by record and by the column `fold`."""
        plan = self._plan
        given = {fold for own in found.values() for fold in own if len(own[fold].samples)}
        if given != {str(number) for number in range(len(plan.folds))}:
            has = f"the folds {short_list(sorted(given))}" if given - {""} else "no column 'fold'"
            raise EcgbenchError(
                f"{self._source} has {has}. This rotation needs one table with the predictions of "
                f"all its {len(plan.folds)} models, and a column 'fold' from 0 to "
                f"{len(plan.folds) - 1}, as ecgbench.folds gives it. To score a single model, "
                "leave out protocol."
            )
        matched: list[list[RecordPredictions]] = [[] for _ in plan.folds]
        for number, fold in enumerate(plan.folds):
            for key, by_fold in found.items():
                where = f"{plan.shown_names[key].record} in fold {number}"
                if key not in fold.test:
                    if str(number) in by_fold:
                        self._not_tested[where] = None
                    continue
                if str(number) not in by_fold:
                    self._absent[where] = None
                labels = by_fold.get(str(number), _NO_PREDICTIONS)
                matched[number].append(
                    _match(plan, self._references[key], labels, number, self._source)
                )
        return matched

    def _refuse_several_models(self, key: RecordKey, labels: Labels) -> None:
        """Refuse a record whose beats are all labelled once in each of several folds."""
        first, *others = [np.sort(own.samples) for own in labels.by_fold().values()]
        if others and all(np.array_equal(first, samples) for samples in others):
            raise EcgbenchError(
                f"{self._source} labels record {self._plan.shown_names[key].record} in "
                f"{len(others) + 1} folds, as a rotation does. Add protocol=rotation and its "
                "dataset, or keep the rows of one fold."
            )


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


def _match(
    plan: Plan, reference: Reference, found: Labels, fold: int, source: str
) -> RecordPredictions:
    """Match the labelled positions of one record to its annotated beats."""
    key = reference.record.key
    classes, samples = plan.experiment.method.classes, found.samples
    codes = _encode(source, found.labels, classes)
    rows = np.flatnonzero(codes != NOT_A_BEAT)
    rows = rows[np.argsort(samples[rows], kind="stable")]
    predicted = np.where(codes[rows] == UNSCORED, reference.n_classes, codes[rows])
    given = found.annotations or Annotations.of(samples, _symbols(found.labels, classes))
    by_label = found.probabilities or {}
    columns = [by_label.get(label, by_label.get(str(k))) for k, label in enumerate(classes.labels)]
    known = [column for column in columns if column is not None]
    probabilities = np.column_stack(known)[rows] if len(known) == len(columns) else None
    truth = reference.match(samples[rows])
    return RecordPredictions(key, fold, truth, predicted, probabilities, given)


def _error_notes(
    tested: Sequence[RecordPredictions], references: Mapping[RecordKey, Reference]
) -> list[Note]:
    """Count the missed and extra beats, and warn of signs that the file was misread."""
    counts = np.sum([part.counts(references[part.key]) for part in tested], axis=0)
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
