"""Summarise the labels of one recording: counts, runs, heart rate, gaps and strips."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ecgbench.beats.signals import merge_spans
from ecgbench.labelling.answers import signal_id
from ecgbench.labelling.events import ECTOPIC, Event, Events, ectopic_runs, find_events
from ecgbench.labelling.labelled import PACED, Labelled
from ecgbench.reporting.strips import Strip, around, choose_strips
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note

_EVENT_SECONDS = 10  # of a strip
_FEWEST_SECONDS = 30  # of true intervals, for a minute to have a heart rate


@dataclass(frozen=True)
class Episodes:
    """A class's consecutive beats: pairs, runs of three or more, and the longest of either."""

    label: str
    couplets: int
    runs: int
    longest: int
    longest_at: float
    longest_rate: float


@dataclass(frozen=True)
class Overview:
    """What a list of recordings shows of each. The attributes are those of its `Summary`."""

    name: str
    signal: str
    leads: list[str]
    rate: float
    seconds: float
    counts: dict[str, int]
    mean_rate: float
    unread_seconds: float
    in_training: bool
    notes: list[Note]


@dataclass(frozen=True)
class Summary:
    """One labelled recording. Times are in seconds from its start, and rates in beats a minute.

    Attributes
    ----------
    signal : a hash of its main lead, by which a review's answers know it.
    leads : the names of those that were read.
    labels : the model's classes, and Q if some beats are paced.
    hourly : the beats of each hour and class.
    hourly_rate, minute_rate : heart rates, NaN where too little was read.
    pause, pause_at : the longest RR interval, and when it began.
    unread : for each reason, a row [start, stop) for each stretch that was not read for it.
    irregular : a row [start, stop) for each stretch whose rhythm is irregular throughout.
    doubtful : how many of the beats of S lie in those, by label.
    events : each kind of event, with a strip of the gravest.
    in_training : whether the model was trained on this recording.
    """

    name: str
    signal: str
    leads: list[str]
    labels: tuple[str, ...]
    rate: float
    seconds: float
    hourly: Array
    hourly_rate: Array
    minute_rate: Array
    mean_rate: float
    pause: float
    pause_at: float
    episodes: list[Episodes]
    unread: dict[str, Array]
    irregular: Array
    doubtful: dict[str, int]
    strips: list[Strip]
    events: list[tuple[Events, Strip]]
    in_training: bool
    notes: list[Note]

    @property
    def counts(self) -> dict[str, int]:
        """The beats of each class."""
        return dict(zip(self.labels, self.hourly.sum(axis=0).tolist(), strict=True))

    @property
    def unread_spans(self) -> Array:
        """A row [start, stop) for each stretch that was not read, for whatever reason."""
        return merge_spans(np.concatenate(list(self.unread.values())))

    @property
    def unread_seconds(self) -> float:
        """The time that was not read."""
        return float(np.diff(self.unread_spans).sum())

    def overview(self) -> Overview:
        """Return the part that is kept when the recording is done."""
        return Overview(*(getattr(self, part.name) for part in fields(Overview)))


def summarise(labelled: Labelled, model_labels: Sequence[str], notes: Sequence[Note]) -> Summary:
    """Summarise what a model with these classes made of a recording."""
    record, table = labelled.record, labelled.table
    has_paced = (table["label"] == PACED).any()
    labels = tuple(dict.fromkeys([*model_labels, PACED] if has_paced else model_labels))
    classes = table["label"].map({label: k for k, label in enumerate(labels)}).to_numpy(int)
    times, seconds = labelled.samples / record.rate, record.length / record.rate
    true = labelled.true_intervals()
    ends, lengths = times[1:][true], np.diff(times)[true]

    hours = int(np.ceil(seconds / 3600))
    cells = (times // 3600).astype(int) * len(labels) + classes
    return Summary(
        name=record.name,
        signal=signal_id(record),
        leads=labelled.leads,
        labels=labels,
        rate=record.rate,
        seconds=seconds,
        hourly=np.bincount(cells, minlength=hours * len(labels)).reshape(hours, -1),
        hourly_rate=_rates(ends, lengths, 3600, seconds),
        minute_rate=_rates(ends, lengths, 60, seconds),
        mean_rate=labelled.mean_rate(),
        pause=float(lengths.max()) if len(lengths) else np.nan,
        pause_at=float((ends - lengths)[lengths.argmax()]) if len(lengths) else np.nan,
        episodes=[
            _episodes(label, classes == k, times, true)
            for k, label in enumerate(labels)
            if label in ECTOPIC
        ],
        unread={why: spans / record.rate for why, spans in labelled.unread_by_reason().items()},
        irregular=labelled.irregular / record.rate,
        doubtful=labelled.doubtful_counts(),
        strips=choose_strips(record, table, labels, classes),
        events=[(own, _strip_of(labelled, own.listed[0])) for own in find_events(labelled)],
        in_training=labelled.in_training,
        notes=[*notes, *labelled.notes()],
    )


def _strip_of(labelled: Labelled, event: Event) -> Strip:
    """Return a strip that has the event in its middle, or else its beginning."""
    length = event.stop - event.start
    # A strip is twice as long if only that shows the whole event, with a second on either side.
    needs_double = _EVENT_SECONDS < length + 2 < 2 * _EVENT_SECONDS
    seconds = 2 * _EVENT_SECONDS if needs_double else _EVENT_SECONDS
    middle = event.start + min(length / 2, seconds / 2 - 1)
    record, labels = labelled.record, labelled.table["label"]
    lines, beats = around(record, labelled.samples, round(middle * record.rate), seconds)
    shown = [(time, labels.iloc[row]) for time, row in beats]
    return Strip("", False, event.start, None, lines, shown, seconds)


def _rates(ends: Array, lengths: Array, period: int, seconds: float) -> Array:
    """The heart rate in each period, from the intervals that end in it."""
    periods, count = (ends // period).astype(int), int(np.ceil(seconds / period))
    beats, time = (np.bincount(periods, weights, count) for weights in (None, lengths))
    enough = time >= min(_FEWEST_SECONDS, seconds / 2)
    return np.divide(60 * beats, time, out=np.full(count, np.nan), where=enough)


def _episodes(label: str, member: Array, times: Array, true: Array) -> Episodes:
    first, last = ectopic_runs(member, true)
    sizes = last - first + 1
    if not len(sizes):
        return Episodes(label, 0, 0, 0, np.nan, np.nan)
    i = int(sizes.argmax())
    rate = 60 * (sizes[i] - 1) / (times[last[i]] - times[first[i]])
    couplets, longer = int((sizes == 2).sum()), int((sizes > 2).sum())
    return Episodes(label, couplets, longer, int(sizes[i]), float(times[first[i]]), float(rate))
