"""A record's reference annotations: which beats are scored, and the true class at a position."""

import collections
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgbench.beats.beats import RATE
from ecgbench.beats.labels import NOT_A_BEAT, UNSCORED, ClassSet
from ecgbench.beats.loading import LoadedRecord
from ecgbench.beats.positions import (
    FEWEST_BEATS,
    MATCH_SECONDS,
    Positions,
    crosses_spans,
    in_spans,
    match,
)
from ecgbench.data.formats.wfdb_annotations import SYMBOLS
from ecgbench.utils.arrays import Array
from ecgbench.utils.schema import Role, Whole, setting

NO_ANNOTATION = -1


@dataclass(frozen=True)
class Trim:
    """The settings `trim.*`: what is dropped at each end of a record, as some papers do."""

    annotations: int = setting(
        Role.SCORING,
        Whole(0, 10**6),
        "The annotations at each end that are neither trained on nor scored.",
        default=0,
    )
    samples: int = setting(
        Role.SCORING, Whole(0, 10**9), "The same for samples at 360 Hz.", default=0
    )


class DetectionCounts(NamedTuple):
    """How many beats a detector found, how many it missed, and how many detections were false."""

    found: int
    missed: int
    false: int


@dataclass(frozen=True)
class Truth:
    """The ground truth at some positions in one record.

    Attributes
    ----------
    samples : (beats,), the positions in the record's own samples, without any jitter.
    classes : (beats,), the class index, UNSCORED, or the number of classes for a false detection.
    annotations : (beats,), the index of the matching annotation, or NO_ANNOTATION.
    missed : the indices of the annotations that are scored, but that match no position.
    detection : the detector's counts, if a detector found the positions.
    """

    samples: Array
    classes: Array
    annotations: Array
    missed: Array
    detection: DetectionCounts | None = None


class Reference:
    """A record's annotations, divided into the beats that are scored and the rest.

    Each array has the shape (annotations,).

    Attributes
    ----------
    is_valid : whether the annotation lies within the signal, and does not repeat another.
    is_beat : whether it is valid and marks a beat.
    is_classified : whether it is a beat that is not trimmed, in a gap or in flutter.
    classes : its class index if it is classified and in the class set, and otherwise UNSCORED.
    unscored : the number of beats that are not scored, by reason.
    has_unknown_symbols : whether some annotations have a symbol that WFDB does not define.
    """

    def __init__(self, record: LoadedRecord, classes: ClassSet, trim: Trim) -> None:
        self.record, self.n_classes = record, len(classes.labels)
        samples, symbols = record.annotations.samples, record.annotations.symbols
        codes = classes.encode(symbols)
        has_beat_symbol = codes != NOT_A_BEAT
        faults = _faults(record, has_beat_symbol)
        self.is_valid = ~np.any(list(faults.values()), axis=0)
        self.is_beat = has_beat_symbol & self.is_valid

        flutter, ends = _unscored_flutter(record, classes), _trimmed_spans(record, trim)
        self._ignored = np.concatenate([record.gaps, flutter, ends])
        order = np.arange(len(samples))
        places_from_an_end = np.minimum(order, order[::-1])
        exclusions = faults | {
            "labelled by a model": record.annotations.by_model,
            "invalid or flat signal": in_spans(samples, record.gaps),
            "ventricular flutter": in_spans(samples, flutter),
            "trimmed": in_spans(samples, ends) | (places_from_an_end < trim.annotations),
            "too few beats": np.full(len(samples), self.is_beat.sum() < FEWEST_BEATS),
        }
        self.is_classified, unscored = _exclude(has_beat_symbol, exclusions)
        self.classes = np.where(self.is_classified, codes, UNSCORED)

        unscored["outside the class set"] = int((codes[self.is_classified] == UNSCORED).sum())
        unknown = _count_unknown_symbols(symbols[~has_beat_symbol])
        self.has_unknown_symbols = bool(unknown)
        self.unscored = {reason: count for reason, count in (unscored | unknown).items() if count}

    def annotated(self, all_annotations: bool, every_beat: bool = False) -> tuple[Positions, Truth]:
        """Return the annotated positions, and the truth about them.

        Parameters
        ----------
        all_annotations : whether RR intervals run between all annotations, or only between beats.
        every_beat : whether to include the beats that are not classified, as sequences need them.
        """
        has_rhythm = self.is_beat.sum() >= FEWEST_BEATS
        included = self.is_beat if every_beat and has_rhythm else self.is_classified
        is_mark = self.is_valid if all_annotations else self.is_beat
        marks, indices = self.record.annotations.samples[is_mark], np.flatnonzero(included)
        gaps = crosses_spans(marks, self._spans_without_marks(is_mark))
        positions = Positions(marks, np.flatnonzero(included[is_mark]), gaps)
        return positions, Truth(
            positions.samples, self.classes[indices], indices, missed=indices[:0]
        )

    def match(self, found: Array) -> Truth:
        """Match the sorted samples from a detector or another tool to beats within 150 ms."""
        beats = np.flatnonzero(self.is_beat)
        partner = match(
            self.record.annotations.samples[beats], found, MATCH_SECONDS * self.record.rate
        )
        matched = partner >= 0
        annotations = np.full(len(found), NO_ANNOTATION)
        annotations[matched] = beats[partner[matched]]
        false = ~matched & ~in_spans(found, self._ignored)
        # That a model saw no beat somewhere does not make a detection there false.
        false &= not self.record.annotations.by_model.any()
        classes = np.where(false, self.n_classes, UNSCORED)
        classes[matched] = self.classes[annotations[matched]]
        lost = self.is_classified.copy()
        lost[annotations[matched]] = False
        detection = DetectionCounts(
            int((self.is_classified & ~lost).sum()), int(lost.sum()), int(false.sum())
        )
        missed = np.flatnonzero(lost & (self.classes >= 0))
        return Truth(found, classes, annotations, missed, detection)

    def subset(self, truth: Truth, mask: Array, missed_share: float) -> Truth:
        """Return the truth at the masked positions, with a share of each class's missed beats."""
        missed = [truth.missed[:0]]
        for code in np.unique(self.classes[truth.missed]):
            own = truth.missed[self.classes[truth.missed] == code]
            evenly_spaced = np.linspace(0, len(own) - 1, round(missed_share * len(own)))
            missed.append(own[evenly_spaced.astype(int)])
        return Truth(
            truth.samples[mask],
            truth.classes[mask],
            truth.annotations[mask],
            np.concatenate(missed),
            truth.detection,
        )

    def _spans_without_marks(self, is_mark: Array) -> Array:
        """Return the spans that no RR interval may cross: gaps, and flutter without marks."""
        samples, waves = self.record.annotations.samples, self.record.annotations.symbols == "!"
        episodes = self.record.annotations.flutter()
        first, last = np.searchsorted(samples[waves & is_mark], episodes.T)
        lone = samples[waves & ~is_mark, None] + np.array([0, 1])
        return np.concatenate([self.record.gaps, episodes[first == last], lone])


def _faults(record: LoadedRecord, beat: Array) -> dict[str, Array]:
    """Return a mask of the annotations for each way in which one can be invalid."""
    samples = record.annotations.samples
    repeated = _on_a_second_channel(record, beat)
    others = np.flatnonzero(beat & ~repeated)
    duplicate = np.zeros(len(samples), bool)
    duplicate[others[1:]] = np.diff(samples[others]) == 0
    return {
        "outside the signal": (samples < 0) | (samples >= record.length),
        "annotated on a second channel": repeated,
        "duplicate position": duplicate,
    }


def _unscored_flutter(record: LoadedRecord, classes: ClassSet) -> Array:
    """Return the spans of ventricular flutter, or none if its waves are a class to be scored."""
    if "!" in classes.codes:
        return np.zeros((0, 2), np.int64)
    return record.annotations.flutter()


def _exclude(beats: Array, exclusions: dict[str, Array]) -> tuple[Array, dict[str, int]]:
    """Return the mask of the beats that remain. Count each other beat under its first reason."""
    remaining, counts = beats.copy(), {}
    for reason, applies in exclusions.items():
        counts[reason] = int((remaining & applies).sum())
        remaining &= ~applies
    return remaining, counts


def _on_a_second_channel(record: LoadedRecord, beat: Array) -> Array:
    """Tell for each annotation whether it repeats a beat of a channel that has more beats."""
    samples, channels = record.annotations.samples, record.annotations.channels
    numbers, sizes = np.unique(channels[beat], return_counts=True)
    taken, repeated = np.zeros(len(beat), bool), np.zeros(len(beat), bool)
    for number in numbers[np.argsort(-sizes, kind="stable")]:
        own = beat & (channels == number)
        if taken.any():
            repeated[own] = match(samples[taken], samples[own], MATCH_SECONDS * record.rate) >= 0
        taken |= own & ~repeated
    return repeated


def _count_unknown_symbols(symbols: Array) -> dict[str, int]:
    """Count the annotations of each symbol that WFDB does not define. They may be beats."""
    counts = collections.Counter(s for s in symbols.tolist() if s == " " or s not in SYMBOLS)
    return {
        "with a code that has no symbol"
        if symbol == " "
        else f"with the unknown symbol {symbol}": n
        for symbol, n in counts.items()
    }


def _trimmed_spans(record: LoadedRecord, trim: Trim) -> Array:
    """Return the two spans [start, stop) that are dropped, in the record's own samples."""
    start, stop = 0, record.length
    if trim.samples:
        margin = round(trim.samples * record.rate / RATE)
        start, stop = margin + 1, record.length - margin
    if trim.annotations:
        inner = record.annotations.samples[trim.annotations : -trim.annotations]
        start, stop = (max(start, inner[0]), min(stop, inner[-1] + 1)) if len(inner) else (0, 0)
    return np.array([[0, start], [stop, max(stop, record.length)]], dtype=np.int64)
