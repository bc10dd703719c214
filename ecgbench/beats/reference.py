"""The beats of a record that count, and what each position under test truly is."""

from dataclasses import dataclass

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.beats import RATE
from ecgbench.beats.labels import NOT_A_BEAT, UNSCORED, ClassSet
from ecgbench.beats.positions import MATCH_SECONDS, across, match
from ecgbench.beats.trace import Annotated

FEWEST_BEATS = 3


@dataclass(frozen=True)
class Trim:
    """What a paper drops at each end of a record: annotations, and samples at 360 Hz."""

    annotations: int = 0
    samples: int = 0


@dataclass(frozen=True)
class Targets:
    """The positions to classify in one record, in its own samples.

    Attributes
    ----------
    marks, index, gaps : as in `Beats`.
    truth : for each of `marks[index]`, its class index, UNSCORED, or the number of classes
        when there is no beat at that position.
    missed : for each class, the reference beats that have no position.
    detection : for detected positions, how many beats were found, missed and false.
    """

    marks: Array
    index: Array
    gaps: Array
    truth: Array
    missed: Array
    detection: tuple[int, int, int] | None = None


class Reference:
    """A record's annotations, sorted into the beats that count and the rest."""

    def __init__(self, record: Annotated, classes: ClassSet, trim: Trim) -> None:
        self.record, self.classes = record, len(classes.labels)
        samples, codes = record.samples, classes.encode(record.symbols)
        beat = codes != NOT_A_BEAT
        outside = (samples < 0) | (samples >= record.length)
        duplicate = np.zeros(len(samples), bool)
        duplicate[np.flatnonzero(beat)[1:]] = np.diff(samples[beat]) == 0
        self.placed = ~outside & ~duplicate
        self.is_beat = beat & self.placed
        # Where flutter waves are a class, episodes of them are scored like the rest.
        flutter = _flutter(record) if "!" not in classes.codes else record.gaps[:0]
        ends = _ends(record, trim)
        self.ignored = np.concatenate([record.gaps, flutter, ends])
        order = np.arange(len(samples))
        reasons = {
            "outside the signal": outside,
            "duplicate position": duplicate,
            "invalid or flat signal": _within(samples, record.gaps),
            "ventricular flutter": _within(samples, flutter),
            "trimmed": _within(samples, ends) | (np.minimum(order, order[::-1]) < trim.annotations),
            "too few beats": np.full(len(samples), self.is_beat.sum() < FEWEST_BEATS),
        }
        self.kept = beat
        self.unscored: dict[str, int] = {}
        for reason, applies in reasons.items():
            self.unscored[reason] = int((self.kept & applies).sum())
            self.kept = self.kept & ~applies
        self.unscored["outside the class set"] = int((codes[self.kept] == UNSCORED).sum())
        self.unscored = {reason: count for reason, count in self.unscored.items() if count}
        self.codes = np.where(self.kept, codes, UNSCORED)

    def annotated(self, all_annotations: bool) -> Targets:
        """The reference's own positions. RR intervals run between beats or all annotations."""
        marks = self.placed if all_annotations else self.is_beat
        return Targets(
            self.record.samples[marks],
            np.flatnonzero(self.kept[marks]),
            across(self.record.samples[marks], self._unmarked(marks)),
            self.codes[self.kept],
            np.zeros(self.classes, np.int64),
        )

    def detected(self, found: Array) -> Targets:
        """Sorted positions from a detector or another tool, matched to the reference."""
        samples, codes = self.record.samples[self.is_beat], self.codes[self.is_beat]
        partner = match(samples, found, MATCH_SECONDS * self.record.rate)
        matched = partner >= 0
        false = ~matched & ~_within(found, self.ignored)
        truth = np.where(false, self.classes, UNSCORED)
        truth[matched] = codes[partner[matched]]
        lost = np.ones(len(samples), bool)
        lost[partner[matched]] = False
        kept = self.kept[self.is_beat]
        return Targets(
            found,
            np.arange(len(found)),
            across(found, self.record.gaps),  # where flutter lies is part of the truth
            truth,
            np.bincount(codes[lost & (codes >= 0)], minlength=self.classes),
            (int((kept & ~lost).sum()), int((kept & lost).sum()), int(false.sum())),
        )

    def _unmarked(self, marks: Array) -> Array:
        """The spans that hide beats: gaps in the signal, and flutter whose waves are no `marks`."""
        samples, waves = self.record.samples, self.record.symbols == "!"
        episodes = _flutter(self.record)
        first, last = np.searchsorted(samples[waves & marks], episodes.T)
        lone = samples[waves & ~marks, None] + np.array([0, 1])
        return np.concatenate([self.record.gaps, episodes[first == last], lone])


def _within(samples: Array, spans: Array) -> Array:
    """Whether each sample is in any of the spans [start, stop), which may overlap."""
    starts, stops = np.sort(spans, axis=0).T
    return np.searchsorted(starts, samples, "right") > np.searchsorted(stops, samples, "right")


def _flutter(record: Annotated) -> Array:
    """From each `[` to the next `]`, or to the end of the record."""
    starts = record.samples[record.symbols == "["]
    stops = np.append(record.samples[record.symbols == "]"], np.iinfo(np.int64).max - 1)
    return np.column_stack([starts, stops[np.searchsorted(stops, starts)] + 1])


def _ends(record: Annotated, trim: Trim) -> Array:
    start, stop = 0, record.length
    if trim.samples:
        margin = round(trim.samples * record.rate / RATE)
        start, stop = margin + 1, record.length - margin
    if trim.annotations:
        inner = record.samples[trim.annotations : -trim.annotations]
        start, stop = (max(start, inner[0]), min(stop, inner[-1] + 1)) if len(inner) else (0, 0)
    return np.array([[0, start], [stop, max(stop, record.length)]], dtype=np.int64)
