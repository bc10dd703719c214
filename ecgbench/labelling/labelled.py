"""A recording's labels, and what the user should know before trusting them."""

import collections
import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecgbench.beats.beats import LONGEST_INTERVAL_SECONDS
from ecgbench.beats.loading import LoadedRecord
from ecgbench.beats.positions import crosses_spans, in_spans
from ecgbench.beats.quality import Flags
from ecgbench.beats.signals import merge_spans
from ecgbench.data.formats.predictions import IN_TRAINING
from ecgbench.data.record import BY_MODEL
from ecgbench.labelling.rhythm import fast_wide_spans, irregular_spans
from ecgbench.methods.adaptation import ClassifiedBeats
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import plural

if TYPE_CHECKING:
    import pandas as pd

PACED = "Q"  # the class of paced and unclassifiable beats in AAMI's standard
# Why a stretch was not read.
INVALID, NOISE = "invalid or flat signal", "no heartbeat stands out"
CHAOS, MOTION, SILENCE = "fast or chaotic waves", "the baseline swings", "no beat found"
# The labels of supraventricular and of ventricular ectopic beats, in any set of classes.
ATRIAL, VENTRICULAR = ("S", "APC"), ("V", "PVC")
_PLAUSIBLE_RATE = (30, 200)  # a minute, over a whole recording
_MUCH_UNREAD = 0.05  # the share of a recording from which the note on it is a warning


@dataclass(frozen=True)
class Labelled:
    """What a model made of one recording.

    Attributes
    ----------
    table : a row for each beat, as `Model.label` returns it.
    flags : what the check of signal quality found. They are empty if the positions were given.
    beats : the table's beats with their features, if they are to be reviewed.
    """

    record: LoadedRecord
    table: "pd.DataFrame"
    flags: Flags
    beats: ClassifiedBeats | None = None

    @property
    def samples(self) -> Array:
        """The position of each beat, in the record's own samples."""
        return self.table["sample"].to_numpy()

    @property
    def leads(self) -> list[str]:
        """The names of the leads that were read."""
        second = [lead.name for lead in self.record.second_lead if lead.is_usable]
        return [self.record.lead, *second]

    @property
    def unread(self) -> Array:
        """A row [start, stop) of samples for each stretch that is invalid, flat or flagged."""
        return merge_spans(np.concatenate([self.record.gaps, self.flags.unread]))

    @property
    def in_training(self) -> bool:
        """Whether the model was trained on this recording."""
        return IN_TRAINING in self.table

    def unread_by_reason(self) -> dict[str, Array]:
        """Return for each reason the stretches without labels, as rows [start, stop) of samples."""
        # A long gap shows no heartbeat either, so the check of quality finds noise around it. Noise
        # whose middle lies in a gap is listed as part of that gap.
        noise, gaps = self.flags.noise, self.record.gaps
        is_a_gap = in_spans(noise.mean(axis=1), gaps)
        return {
            INVALID: merge_spans(np.concatenate([gaps, noise[is_a_gap]])),
            NOISE: noise[~is_a_gap],
            CHAOS: self.flags.chaos,
            MOTION: self.flags.motion,
            SILENCE: self._silences(),
        }

    def _silences(self) -> Array:
        """Return the readable stretches that are too long for one RR interval, but have no beat."""
        # Beats and the two ends of the recording end a silence, as stretches of no length.
        points = np.concatenate([self.samples, [0, self.record.length]])
        occupied = merge_spans(np.concatenate([np.column_stack([points, points]), self.unread]))
        starts, stops = occupied[:-1, 1], occupied[1:, 0]
        is_long = stops - starts > LONGEST_INTERVAL_SECONDS * self.record.rate
        return np.column_stack([starts, stops])[is_long]

    def true_intervals(self) -> Array:
        """Tell for each pair of consecutive beats whether no beat can be hidden between them."""
        is_short = np.diff(self.samples) <= LONGEST_INTERVAL_SECONDS * self.record.rate
        return is_short & ~crosses_spans(self.samples, self.unread)

    @functools.cached_property
    def irregular(self) -> Array:
        """A row [start, stop) of samples for each stretch whose rhythm is irregular throughout."""
        is_conducted = ~self.table["label"].isin([*VENTRICULAR, "F", PACED]).to_numpy()
        counts = self.true_intervals() & is_conducted[:-1] & is_conducted[1:]
        return irregular_spans(self.samples, counts)

    @functools.cached_property
    def fast_and_wide(self) -> Array:
        """A row [start, stop) of samples for each fast stretch of wide complexes."""
        return fast_wide_spans(self.record, self.samples, self.true_intervals())

    def doubtful_counts(self) -> dict[str, int]:
        """Return how many of the model's S labels lie in the irregular stretches, by label."""
        is_doubtful = self.table["label"].isin(ATRIAL) & in_spans(self.samples, self.irregular)
        if "source" in self.table:
            is_doubtful &= self.table["source"] == BY_MODEL
        return dict(collections.Counter(self.table["label"][is_doubtful]))

    def mean_rate(self) -> float:
        """Return the heart rate in beats a minute, or NaN if there is no true interval."""
        intervals = np.diff(self.samples)[self.true_intervals()] / self.record.rate
        return float(60 / intervals.mean()) if len(intervals) else np.nan

    def notes(self) -> list[Note]:
        """Say what was not read, and what looks wrong. Each is a clause, without a full stop."""
        record, flags = self.record, self.flags
        notes = [
            Note(f"{lead.name} is not used as a second lead, as it shows no ECG of the same heart")
            for lead in record.second_lead
            if not lead.is_usable
        ]
        if self.in_training:
            text = "the model was trained on this recording"
            notes.append(warning(f"{text}, so its labels are better than they will be on others"))
        if not len(self.samples):
            text = f"no beats were found, so the signal '{record.lead}' may be no ECG"
            notes.append(warning(f"{text}; check the lead, the unit and the rate"))
        else:
            notes += self._rhythm_notes()
        if len(self.samples) and (unread := np.diff(self.unread).sum()):
            share = unread / record.length
            amount = f"{unread / record.rate:.1f} s ({share:.1%})"
            text = f"{amount} show no clear heartbeat and were not read"
            notes.append(Note(text, is_warning=bool(share >= _MUCH_UNREAD)))
        if len(flags.chaos):
            seconds = np.diff(flags.chaos).sum() / record.rate
            text = f"{seconds:.0f} s have fast or chaotic waves and no labels"
            causes = "a very fast tachycardia, ventricular flutter, or an artefact"
            notes.append(warning(f"{text}; they may be {causes}"))
        if paced := int(in_spans(self.samples, flags.pacing).sum()):
            text = f"a pacemaker seems to drive {plural(paced, 'beat')}"
            notes.append(warning(f"{text}, so the labels of the others are doubtful too"))
        return notes

    def _rhythm_notes(self) -> list[Note]:
        notes, rate = [], self.record.rate
        if len(self.fast_and_wide):
            seconds = np.diff(self.fast_and_wide).sum() / rate
            text = (
                f"{seconds:.0f} s have a fast rhythm of wide complexes, which may be a ventricular "
                "tachycardia whatever its labels say"
            )
            notes.append(warning(text))
        # A wrong sampling rate that makes the beats too fast would make them narrow too.
        is_too_fast = self.mean_rate() > _PLAUSIBLE_RATE[1] and not len(self.fast_and_wide)
        if is_too_fast or not self.mean_rate() >= _PLAUSIBLE_RATE[0]:
            text = "the heart rate is implausible; check the lead and the sampling rate"
            notes.append(warning(text))
        if len(self.irregular):
            share = np.diff(self.irregular).sum() / self.record.length
            doubtful = sum(self.doubtful_counts().values())
            text = (
                f"stretches whose rhythm is irregular throughout make up {share:.1%} of the "
                f"recording; S labels are unreliable there, and they hold {doubtful}"
            )
            notes.append(Note(text, is_warning=doubtful > 0))
        return notes
