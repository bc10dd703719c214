"""Summarise the labels of one recording: counts, runs, heart rate, gaps and strips."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecgbench.beats.beats import LONGEST_INTERVAL_SECONDS
from ecgbench.beats.loading import LoadedRecord
from ecgbench.beats.positions import crosses_spans
from ecgbench.beats.signals import merge_spans, runs
from ecgbench.reporting.strips import Strip, choose_strips
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning

if TYPE_CHECKING:
    import pandas as pd

ECTOPIC = ("S", "V", "APC", "PVC")
_FEWEST_SECONDS = 30  # of true intervals, for a minute to have a heart rate
_PLAUSIBLE_RATE = (30, 200)  # a minute, over a whole recording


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
class Summary:
    """One labelled recording. Times are in seconds from its start, and rates in beats a minute.

    Attributes
    ----------
    hourly : the beats of each hour and class.
    hourly_rate, minute_rate : heart rates, NaN where too little was read.
    pause, pause_at : the longest RR interval, and when it began.
    gaps : a row [start, stop) for each stretch of invalid or flat signal.
    silences : the same for each stretch of other signal in which no beat was found.
    """

    name: str
    lead: str
    rate: float
    seconds: float
    hourly: Array
    hourly_rate: Array
    minute_rate: Array
    mean_rate: float
    pause: float
    pause_at: float
    episodes: list[Episodes]
    gaps: Array
    silences: Array
    strips: list[Strip]
    notes: list[Note]

    @property
    def counts(self) -> Array:
        """The beats of each class."""
        return self.hourly.sum(axis=0)

    @property
    def unread_seconds(self) -> float:
        """The time in gaps and silences."""
        return float(np.diff(self.gaps).sum() + np.diff(self.silences).sum())


def summarise(
    record: LoadedRecord, table: "pd.DataFrame", labels: Sequence[str], notes: Sequence[Note]
) -> Summary:
    """Summarise the table that a model gave for a recording."""
    samples, seconds = table["sample"].to_numpy(), record.length / record.rate
    classes = table["label"].map({label: k for k, label in enumerate(labels)}).to_numpy(int)
    times = samples / record.rate
    intervals = np.diff(times)
    true = ~crosses_spans(samples, record.gaps) & (intervals <= LONGEST_INTERVAL_SECONDS)
    ends, lengths = times[1:][true], intervals[true]

    hours = int(np.ceil(seconds / 3600))
    cells = (times // 3600).astype(int) * len(labels) + classes
    mean_rate = 60 / lengths.mean() if len(lengths) else np.nan
    notes = list(notes)
    if not len(samples):
        notes.append(warning("no beats were found; check the lead, the unit and the rate"))
    elif not _PLAUSIBLE_RATE[0] <= mean_rate <= _PLAUSIBLE_RATE[1]:
        notes.append(warning("the heart rate is implausible; check the lead and the sampling rate"))
    return Summary(
        name=record.name,
        lead=record.lead,
        rate=record.rate,
        seconds=seconds,
        hourly=np.bincount(cells, minlength=hours * len(labels)).reshape(hours, -1),
        hourly_rate=_rates(ends, lengths, 3600, seconds),
        minute_rate=_rates(ends, lengths, 60, seconds),
        mean_rate=float(mean_rate),
        pause=float(lengths.max()) if len(lengths) else np.nan,
        pause_at=float((ends - lengths)[lengths.argmax()]) if len(lengths) else np.nan,
        episodes=[
            _episodes(label, classes == k, times, true)
            for k, label in enumerate(labels)
            if label in ECTOPIC
        ],
        gaps=record.gaps / record.rate,
        silences=_silences(record, samples) / record.rate,
        strips=choose_strips(record, table, labels, classes),
        notes=notes,
    )


def _rates(ends: Array, lengths: Array, period: int, seconds: float) -> Array:
    """The heart rate in each period, from the intervals that end in it."""
    periods, count = (ends // period).astype(int), int(np.ceil(seconds / period))
    beats, time = (np.bincount(periods, weights, count) for weights in (None, lengths))
    enough = time >= min(_FEWEST_SECONDS, seconds / 2)
    return np.divide(60 * beats, time, out=np.full(count, np.nan), where=enough)


def _episodes(label: str, member: Array, times: Array, true: Array) -> Episodes:
    first, last = runs(member[:-1] & member[1:] & true).T  # of intervals, so `last` is a beat
    sizes = last - first + 1
    if not len(sizes):
        return Episodes(label, 0, 0, 0, np.nan, np.nan)
    i = int(sizes.argmax())
    rate = 60 * (sizes[i] - 1) / (times[last[i]] - times[first[i]])
    couplets, longer = int((sizes == 2).sum()), int((sizes > 2).sum())
    return Episodes(label, couplets, longer, int(sizes[i]), float(times[first[i]]), float(rate))


def _silences(record: LoadedRecord, samples: Array) -> Array:
    """The long stretches between one beat or gap and the next, or an end of the record."""
    ends = [[0, 0], [record.length, record.length]]
    taken = merge_spans(np.concatenate([np.column_stack([samples, samples]), record.gaps, ends]))
    between = np.column_stack([taken[:-1, 1], taken[1:, 0]])
    return between[np.diff(between)[:, 0] > LONGEST_INTERVAL_SECONDS * record.rate]
