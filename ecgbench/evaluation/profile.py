"""What a trained model costs, for `profile=true`: its delay, leads, size and time."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ecgbench.beats.labels import class_set
from ecgbench.beats.loading import load_record
from ecgbench.beats.positions import FEWEST_BEATS
from ecgbench.data.synthetic import synthetic
from ecgbench.evaluation.delay import (
    DELAYS,
    Excerpt,
    delays,
    label_excerpt,
    uses_lead,
)
from ecgbench.evaluation.reference import Reference, Trim
from ecgbench.methods.fitted import FittedMethod
from ecgbench.methods.size import fitted_size
from ecgbench.metrics import WHOLE_RECORDING
from ecgbench.utils.notes import Note

_MOST_PATIENTS = 12
_TIMINGS = 2


class Profile(NamedTuple):
    """The metrics `cost/*`, and the notes that explain them."""

    metrics: dict[str, float]
    notes: list[Note]


def profile(model: FittedMethod, references: Sequence[Reference]) -> Profile:
    """Measure a model on the clean signals of some of these records."""
    excerpts = excerpts_of(references)
    with threadpool_limits(1):
        delay, by_step = delays(model, excerpts)
        leads, notes = _leads(model, excerpts)
    size = fitted_size(model.pipeline)
    metrics = {
        "cost/delay": float(delay),
        "cost/leads": float(leads),
        "cost/parameters": np.nan if size.numbers is None else float(size.numbers),
        "cost/bytes": float(size.bytes),
        "cost/time_per_beat": seconds_per_beat(model, excerpts),
    }
    notes.insert(0, _delay_note(delay, by_step))
    if not model.extractor.detector:
        text = "The beats' positions were given, so the costs leave out a detector. Add peaks=live."
        notes.append(Note(text))
    if size.numbers is None:
        notes.append(Note("The classifier has a format of its own, so only its bytes are counted."))
    return Profile(metrics, notes)


def excerpts_of(references: Sequence[Reference]) -> list[Excerpt]:
    """Return an excerpt for each of two or more patients. All have the same number of leads."""
    of_each_patient = list({own.record.patient_id: own for own in references}.values())
    spaced = np.unique(np.linspace(0, len(of_each_patient) - 1, _MOST_PATIENTS).round())
    found = [_excerpt(of_each_patient[int(number)]) for number in spaced]
    found = [excerpt for excerpt in found if len(excerpt.marks) >= FEWEST_BEATS]
    leads = max((excerpt.leads.shape[1] for excerpt in found), default=2)
    found = [excerpt for excerpt in found if excerpt.leads.shape[1] == leads]
    while len(found) < 2:  # generated patients stand in
        record = load_record(synthetic().records[-1 - len(found)])
        made = _excerpt(Reference(record, class_set("3", "de_chazal"), Trim()))
        found.append(replace(made, leads=made.leads[:, :leads]))
    return found


def _excerpt(reference: Reference) -> Excerpt:
    return Excerpt.of(reference.record, reference.record.annotations.samples[reference.is_beat])


def _leads(model: FittedMethod, excerpts: Sequence[Excerpt]) -> tuple[int, list[Note]]:
    """Count the leads that matter. Even intervals need one, in which to find the beats."""
    if not (uses_lead(model, excerpts, 1) and uses_lead(model, excerpts, 0)):
        return 1, []
    detector = model.extractor.detector
    without_detector = replace(model, extractor=replace(model.extractor, detector=None))
    if detector is None or uses_lead(without_detector, excerpts, 1):
        return 2, []
    text = (
        f"Its features use one lead, but {detector.name} uses both. For one lead throughout, add "
        "records.second_lead=none."
    )
    return 2, [Note(text)]


def seconds_per_beat(model: FittedMethod, excerpts: Sequence[Excerpt]) -> float:
    """Return the processor time from the raw signal to the labels, in the fastest of some runs."""
    totals = []
    with threadpool_limits(1):
        for _ in range(_TIMINGS):
            start = time.process_time()
            for excerpt in excerpts:
                label_excerpt(model, excerpt)
            totals.append(time.process_time() - start)
    return min(totals) / sum(len(excerpt.marks) for excerpt in excerpts)


def _delay_note(delay: float, by_step: Mapping[str, float]) -> Note:
    def in_words(seconds: float) -> str:
        return "whole recording" if seconds == WHOLE_RECORDING else f"{seconds:g} s"

    reading_ahead = {name: own for name, own in by_step.items() if own > DELAYS[0]}
    if not reading_ahead:
        return Note(f"No step was seen to read more than {DELAYS[0]} s ahead.")
    furthest = max(reading_ahead.values())
    names = [name for name, own in reading_ahead.items() if own == furthest]
    others = [f"{name} ({in_words(own)})" for name, own in reading_ahead.items() if own < furthest]
    text = f"What reads furthest ahead is {' and '.join(names)} ({in_words(furthest)})"
    if furthest > delay:
        text += ", though that changed no label"
    return Note(f"{text}. Also reading ahead: {', '.join(others)}." if others else f"{text}.")
