"""Match the labels that another tool has given to the annotated beats, and to the folds."""

import re
from collections.abc import Mapping

import numpy as np

from ecgbench.beats.labels import NO_BEAT, NOT_A_BEAT, UNSCORED, ClassSet, symbol_of
from ecgbench.data.formats.predictions import Labels
from ecgbench.data.formats.wfdb_annotations import SYMBOLS
from ecgbench.data.record import Annotations, RecordKey
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.beat_table import RecordPredictions
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.reference import Reference
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.shell import shell_quote
from ecgbench.utils.text import short_list

NO_LABELS = Labels(np.arange(0), np.array([], "U1"))
# What people call each class, in the order in which it is tried.
_CLASS_WORDS = {
    "F": r"^f$|fus",
    "S": r"^s$|supra|atrial|^sv|^pacs?$|^ap[bc]",
    "V": r"^v$|ventr|^ve[bs]|pvc|^vp[bc]",
    "N": r"^n$|^norm|^sinus",
    "Q": r"^q$|unknown|unclass",
}
_MOST_SUGGESTED = 6


class Matcher:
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
                labels = by_fold.get(str(number), NO_LABELS)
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
            f"--labels {shell_quote(','.join(map(_with_likely_class, wrong[:_MOST_SUGGESTED])))}"
        )
    return np.array([codes[label] for label in labels.tolist()], dtype=np.int64)


def _with_likely_class(label: str) -> str:
    """Return a text such as `Normal=N`, with CLASS in place of a class that cannot be guessed."""
    likely = (name for name, words in _CLASS_WORDS.items() if re.search(words, label.lower()))
    return f"{label}={next(likely, 'CLASS')}"
