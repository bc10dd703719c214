"""Score predictions that another tool made, as if a detector and a classifier had made them."""

import collections
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from ecgbench.beats.loading import load_record
from ecgbench.data.formats.predictions import Predictions
from ecgbench.data.record import RecordKey
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.copies import refuse_records_tested_twice
from ecgbench.evaluation.folds import count_predictions
from ecgbench.evaluation.outside_labels import NO_LABELS, Matcher
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.prediction_checks import prediction_notes
from ecgbench.evaluation.protocols import ScoreAll
from ecgbench.evaluation.reference import Reference
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.run_notes import reading_notes, unscored_note
from ecgbench.evaluation.summarise import summarise
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import escape_formula, short_list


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

    results, matcher = [], Matcher(plan, predictions.source, references)
    for repeat, readers in enumerate(predictions.repeats):
        found = {}
        for key in tested:
            read = readers.get(given_names.get(key, ""))
            found[key] = read(references[key].record.rate) if read else NO_LABELS
        for fold, matched in enumerate(matcher.match(found)):
            results.append(count_predictions(plan, repeat, fold, matched, references))

    kept = [part for result in results for part in result.predictions]
    trained_on = [key for key in tested if given_names.get(key) in predictions.trained_on]
    notes = [
        Note(f"Read {predictions.description}."),
        Note(
            f"Scored {len(tested)} of the {len(plan.records)} records in the data. "
            "What the predictions were trained on cannot be checked in full."
        ),
        *predictions.notes,
        *prediction_notes(kept, references, {key: plan.shown_names[key].record for key in tested}),
        *name_notes,
        *matcher.notes(),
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
