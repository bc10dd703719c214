"""The beats of a record that count, and what each position under test truly is."""

import collections
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.beats import RATE
from ecgbench.beats.labels import NOT_A_BEAT, UNSCORED, ClassSet
from ecgbench.beats.positions import FEWEST_BEATS, MATCH_SECONDS, Positions, across, match, within
from ecgbench.beats.trace import Trace
from ecgbench.data.formats.wfdb_annotations import SYMBOLS

NO_ANNOTATION = -1


@dataclass(frozen=True)
class Trim:
    """What a paper drops at each end of a record: annotations, and samples at 360 Hz."""

    annotations: int = 0
    samples: int = 0


class Detection(NamedTuple):
    """How many beats a detector found, missed and invented."""

    found: int
    missed: int
    false: int


@dataclass(frozen=True)
class Truth:
    """What some positions in one record truly are.

    Attributes
    ----------
    samples : the positions, without any jitter.
    classes : each one's class index, UNSCORED, or the number of classes where there is no beat.
    annotations : the place of each one's annotation, or NO_ANNOTATION.
    missed : the places of the scored beats that have no position.
    detection : for detected positions, the detector's own counts.
    """

    samples: Array
    classes: Array
    annotations: Array
    missed: Array
    detection: Detection | None = None


class Reference:
    """A record's annotations, sorted into the beats that count and the rest.

    Attributes
    ----------
    placed : for each annotation, whether it has a place of its own in the signal.
    is_beat : whether it is also a beat.
    kept : whether it is also to be classified.
    codes : its class index where it is scored, else UNSCORED.
    unscored : how many beats do not count, by reason.
    """

    def __init__(self, trace: Trace, classes: ClassSet, trim: Trim) -> None:
        self.trace, self.class_count = trace, len(classes.labels)
        samples, symbols = trace.annotations.samples, trace.annotations.symbols
        codes = classes.encode(symbols)
        beat = codes != NOT_A_BEAT
        outside = (samples < 0) | (samples >= trace.length)
        repeated = _on_a_second_channel(trace, beat)
        duplicate = np.zeros(len(samples), bool)
        duplicate[np.flatnonzero(beat & ~repeated)[1:]] = np.diff(samples[beat & ~repeated]) == 0
        self.placed = ~outside & ~repeated & ~duplicate
        self.is_beat = beat & self.placed
        # Where flutter waves are a class, episodes of them are scored like the rest.
        flutter = trace.annotations.flutter() if "!" not in classes.codes else trace.gaps[:0]
        ends = _ends(trace, trim)
        self._ignored = np.concatenate([trace.gaps, flutter, ends])
        order = np.arange(len(samples))
        reasons = {
            "outside the signal": outside,
            "annotated on a second channel": repeated,
            "duplicate position": duplicate,
            "invalid or flat signal": within(samples, trace.gaps),
            "ventricular flutter": within(samples, flutter),
            "trimmed": within(samples, ends) | (np.minimum(order, order[::-1]) < trim.annotations),
            "too few beats": np.full(len(samples), self.is_beat.sum() < FEWEST_BEATS),
        }
        self.kept = beat
        unscored = {}
        for reason, applies in reasons.items():
            unscored[reason] = int((self.kept & applies).sum())
            self.kept = self.kept & ~applies
        unscored["outside the class set"] = int((codes[self.kept] == UNSCORED).sum())
        unscored |= _unknown(symbols[~beat])
        self.unscored = {reason: count for reason, count in unscored.items() if count}
        self.codes = np.where(self.kept, codes, UNSCORED)

    def annotated(self, all_annotations: bool, every_beat: bool = False) -> tuple[Positions, Truth]:
        """The reference's own positions: the kept beats, or for a sequence `every_beat`.

        RR intervals run between beats, or between all annotations.
        """
        described = self.is_beat if every_beat and self.is_beat.sum() >= FEWEST_BEATS else self.kept
        is_mark = self.placed if all_annotations else self.is_beat
        marks, kept = self.trace.annotations.samples[is_mark], np.flatnonzero(described)
        gaps = across(marks, self._hiding_beats(is_mark))
        positions = Positions(marks, np.flatnonzero(described[is_mark]), gaps)
        return positions, Truth(positions.samples, self.codes[kept], kept, kept[:0])

    def match(self, found: Array) -> Truth:
        """The truth about sorted positions from a detector or another tool."""
        beats = np.flatnonzero(self.is_beat)
        partner = match(
            self.trace.annotations.samples[beats], found, MATCH_SECONDS * self.trace.rate
        )
        matched = partner >= 0
        annotations = np.full(len(found), NO_ANNOTATION)
        annotations[matched] = beats[partner[matched]]
        false = ~matched & ~within(found, self._ignored)
        classes = np.where(false, self.class_count, UNSCORED)
        classes[matched] = self.codes[annotations[matched]]
        lost = self.kept.copy()
        lost[annotations[matched]] = False
        detection = Detection(int((self.kept & ~lost).sum()), int(lost.sum()), int(false.sum()))
        missed = np.flatnonzero(lost & (self.codes >= 0))
        return Truth(found, classes, annotations, missed, detection)

    def part_of(self, truth: Truth, rows: Array, share: float) -> Truth:
        """The truth about some rows. They are charged that `share` of each class's missed beats."""
        missed = [truth.missed[:0]]
        for code in np.unique(self.codes[truth.missed]):
            own = truth.missed[self.codes[truth.missed] == code]
            missed.append(own[np.linspace(0, len(own) - 1, round(share * len(own))).astype(int)])
        arrays = {
            name: getattr(truth, name)[rows] for name in ("samples", "classes", "annotations")
        }
        return replace(truth, **arrays, missed=np.concatenate(missed))

    def _hiding_beats(self, is_mark: Array) -> Array:
        """Gaps in the signal, and flutter whose waves are no marks."""
        samples, waves = self.trace.annotations.samples, self.trace.annotations.symbols == "!"
        episodes = self.trace.annotations.flutter()
        first, last = np.searchsorted(samples[waves & is_mark], episodes.T)
        lone = samples[waves & ~is_mark, None] + np.array([0, 1])
        return np.concatenate([self.trace.gaps, episodes[first == last], lone])


def _on_a_second_channel(trace: Trace, beat: Array) -> Array:
    """Whether each annotation is a beat that a channel with more beats has too."""
    samples, channels = trace.annotations.samples, trace.annotations.channels
    numbers, sizes = np.unique(channels[beat], return_counts=True)
    taken, repeated = np.zeros(len(beat), bool), np.zeros(len(beat), bool)
    for number in numbers[np.argsort(-sizes, kind="stable")]:
        own = beat & (channels == number)
        if taken.any():
            repeated[own] = match(samples[taken], samples[own], MATCH_SECONDS * trace.rate) >= 0
        taken |= own & ~repeated
    return repeated


def _unknown(symbols: Array) -> dict[str, int]:
    """How many annotations have each symbol that WFDB does not define. They may be beats."""
    counts = collections.Counter(s for s in symbols.tolist() if s == " " or s not in SYMBOLS)
    return {
        "with a code that has no symbol"
        if symbol == " "
        else f"with the unknown symbol {symbol}": n
        for symbol, n in counts.items()
    }


def _ends(trace: Trace, trim: Trim) -> Array:
    start, stop = 0, trace.length
    if trim.samples:
        margin = round(trim.samples * trace.rate / RATE)
        start, stop = margin + 1, trace.length - margin
    if trim.annotations:
        inner = trace.annotations.samples[trim.annotations : -trim.annotations]
        start, stop = (max(start, inner[0]), min(stop, inner[-1] + 1)) if len(inner) else (0, 0)
    return np.array([[0, start], [stop, max(stop, trace.length)]], dtype=np.int64)
