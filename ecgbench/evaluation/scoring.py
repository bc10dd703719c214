"""Score predictions that another tool made, as if a detector and a classifier had made them."""

import collections
import unicodedata
from dataclasses import replace

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.labels import NOT_A_BEAT, UNSCORED, ClassSet, symbol_of
from ecgbench.beats.trace import read_trace, release_leads
from ecgbench.data.formats.predictions import Labels, Predictions
from ecgbench.data.formats.wfdb_annotations import SYMBOLS
from ecgbench.data.record import Annotations
from ecgbench.errors import WARNING, EcgbenchError, inert, some
from ecgbench.evaluation.notes import reading_notes, unscored_note
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.protocols import ScoreAll
from ecgbench.evaluation.reference import Reference
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.table import NO_BEAT, Tested
from ecgbench.evaluation.tally import Tally, count

_NO_PREDICTIONS = Labels(np.arange(0), np.array([], "U1"))


def score(plan: Plan, predictions: Predictions) -> Result:
    """Score the predictions on the plan's test records.

    With a protocol, those count whether they have predictions or not. With `ScoreAll`, only the
    records that have predictions count.
    """
    experiment, source = plan.experiment, predictions.source
    known = [record.name for record in plan.records]
    given, strangers = _by_record(predictions, known)
    if strangers and not given:
        raise EcgbenchError(
            f"{source} has records that {plan.datasets[0].name} lacks: {some(strangers)}. "
            f"Set dataset or records.paced=true, or use its names: {some(known)}."
        )
    places = plan.tested.tolist()
    absent = [known[place] for place in places if known[place] not in given]
    if len(absent) == len(places):
        raise EcgbenchError(
            f"{source} has no prediction for a test record. Check it and `protocol`."
        )
    if isinstance(experiment.protocol, ScoreAll):
        places, absent = [place for place in places if known[place] not in absent], []
    classes = experiment.method.classes
    references = [Reference(read_trace(plan.records[i]), classes, experiment.trim) for i in places]
    release_leads()
    repeats = []
    seen: set[str] = set()
    for records in predictions.repeats:
        tested = []
        for place, reference in zip(places, references, strict=True):
            read = records.get(given.get(known[place], ""))
            found = read(reference.trace.rate) if read else _NO_PREDICTIONS
            seen.update(found.labels.tolist())
            tested.append(_match(plan, place, reference, found, source))
        repeats.append(tested)

    chosen = [bool(plan.source_of(place).reading.lead) for place in places]
    notes = [
        f"Read {predictions.description}.",
        f"Scored {len(places)} of the {len(known)} records in the data. "
        "What the predictions were trained on cannot be checked.",
        *predictions.notes,
        *_error_notes(repeats[0]),
    ]
    if strangers:
        notes.append(
            f"{WARNING}not scored, as {plan.datasets[0].name} has no such records: "
            f"{some(strangers)}. See dataset and records.paced."
        )
    if any(label.isdecimal() for label in seen):
        numbered = ", ".join(f"{k} is {label}" for k, label in enumerate(classes.labels))
        notes.append(f"Numbers are taken as classes: {numbered} (--labels overrides).")
    if absent:
        notes.append(f"No predictions for {some(absent)}: all their beats count as missed.")
    if untested := given.keys() - {known[place] for place in places}:
        notes.append(f"Not test records, so not scored: {some(sorted(untested))}.")
    whole = replace(plan, folds=[replace(plan.folds[0], test_share=None)])
    return Tally(whole, repeats[0], list(map(count, repeats))).result(
        [*notes, *plan.notes, *reading_notes(references, chosen), *unscored_note(references)]
    )


def _by_record(predictions: Predictions, known: list[str]) -> tuple[dict[str, str], list[str]]:
    """The name that the predictions have for each record, and their other names.

    Spreadsheets and CSV writers change quotes, spaces, letter case and leading zeros.
    """

    def plain(name: str) -> str:
        return (
            unicodedata.normalize("NFKC", name).lower().strip("' ").removesuffix(".0").lstrip("0")
        )

    alike = collections.Counter(map(plain, known))
    records = {plain(name): name for name in known if alike[plain(name)] == 1}
    exact = {inert(name): name for name in known} | {name: name for name in known}
    given: dict[str, str] = {}
    strangers = []
    for name in dict.fromkeys(name for part in predictions.repeats for name in part):
        record = exact.get(name) or records.get(plain(name))
        if record is None:
            strangers.append(name)
        elif given.setdefault(record, name) != name:
            raise EcgbenchError(
                f"{predictions.source} has record {record} both as {given[record]} and as {name}. "
                "Write it one way."
            )
    return given, sorted(strangers)


def _match(plan: Plan, place: int, reference: Reference, found: Labels, source: str) -> Tested:
    classes, samples = plan.experiment.method.classes, found.samples
    codes = _encode(source, found.labels, classes)
    rows = np.flatnonzero(codes != NOT_A_BEAT)
    rows = rows[np.argsort(samples[rows], kind="stable")]
    predicted = np.where(codes[rows] == UNSCORED, reference.class_count, codes[rows])
    fold = next(number for number, fold in enumerate(plan.folds) if place in fold.test)
    dataset = plan.source_of(place).name
    given = found.annotations or Annotations.of(samples, _symbols(found.labels, classes))
    chances = found.probabilities or {}
    columns = [chances.get(label, chances.get(str(k))) for k, label in enumerate(classes.labels)]
    known = [column for column in columns if column is not None]
    probabilities = np.column_stack(known)[rows] if len(known) == len(columns) else None
    truth = reference.match(samples[rows])
    return Tested(place, dataset, fold, reference, truth, predicted, probabilities, given)


def _error_notes(tested: list[Tested]) -> list[str]:
    counts = np.sum([part.counts() for part in tested], axis=0)
    missed = sum(len(part.truth.missed) for part in tested)
    beyond = sum(int((p.truth.samples >= p.reference.trace.length).sum()) for p in tested)
    notes = [f"Missed beats: {missed}. Extra beats: {counts[-1].sum()}."]
    if unclassed := counts[:, -1].sum() - missed:
        notes.append(f"{unclassed} beats labelled outside the class set count as missed.")
    if beyond:
        notes.append(f"{beyond} predictions lie past the end of their record. Check their rate.")
    if missed > counts[:-1].sum() / 2 and counts[-1].sum() > counts[:, :-1].sum() / 2:
        notes.append(f"{WARNING}most predictions are not at a beat. Check their unit and rate.")
    if twice := sum(int((np.diff(part.truth.samples) == 0).sum()) for part in tested):
        notes.append(f"{WARNING}{twice} positions are given twice, and count as extra beats.")
    labelled = counts[:-1, :-1]
    if np.trace(labelled) == labelled.sum() and np.count_nonzero(labelled) > 1:
        notes.append(
            f"{WARNING}every label equals the reference's. Check that what was read is the "
            "prediction, and not the truth."
        )
    return notes


def _symbols(labels: Array, classes: ClassSet) -> list[str]:
    """Each label as a WFDB symbol, or as a space if it says that there is no beat."""
    symbols = {str(i): symbol_of(label) for i, label in enumerate(classes.labels)} | {NO_BEAT: " "}
    return [symbols.get(label) or symbol_of(label) for label in labels.tolist()]


def _encode(source: str, labels: Array, classes: ClassSet) -> Array:
    """Class names and WFDB symbols as class indices, UNSCORED or NOT_A_BEAT."""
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
