"""Label the neighbours of added and removed beats again, as their intervals have changed.

A day would take too long to label again for each answer. So only some minutes around them are.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecgbench.beats.loading import LoadedRecord, open_record
from ecgbench.beats.positions import FEWEST_BEATS, Positions, crosses_spans
from ecgbench.data.record import Annotations, Lead, Record
from ecgbench.errors import NoSecondLeadError
from ecgbench.labelling.labelled import Labelled
from ecgbench.methods.adaptation import ClassifiedBeats
from ecgbench.methods.fitted import FittedMethod
from ecgbench.utils.arrays import Array
from ecgbench.utils.runtime import one_blas_thread

_NEIGHBOURS = 2  # on either side
_PART_SECONDS, _MARGIN_SECONDS = 600, 180


class Neighbours:
    """The model's view of a recording's beats, for any choice of added and removed ones."""

    def __init__(self, model: FittedMethod, labelled: Labelled) -> None:
        assert labelled.beats is not None
        self._model, self._labelled, self._beats = model, labelled, labelled.beats
        self._last = np.empty(0, np.int64), labelled.beats
        # For each part of the recording, the beats that it was last labelled with, and the result.
        self._parts: dict[int, tuple[Array, Array]] = {}

    def after(self, added: Sequence[int], removed: Sequence[int]) -> ClassifiedBeats:
        """Return the model's own beats, with new probabilities beside those samples."""
        own, changes = self._labelled.samples, np.sort([*added, *removed]).astype(np.int64)
        if np.array_equal(changes, self._last[0]):
            return self._last[1]
        kept = own[~np.isin(own, removed)]
        samples = np.sort(np.concatenate([kept, np.array(added, np.int64)]))
        rows = kept.searchsorted(changes)[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
        neighbours = np.unique(kept[rows[(rows >= 0) & (rows < len(kept))]])

        probabilities = self._beats.probabilities.copy()
        part_of = neighbours // round(_PART_SECONDS * self._labelled.record.rate)
        for part in np.unique(part_of).tolist():
            marks, found = self._labelled_part(part, samples)
            if len(found):
                wanted = neighbours[part_of == part]
                probabilities[own.searchsorted(wanted)] = found[marks.searchsorted(wanted)]
        self._last = changes, replace(self._beats, probabilities=probabilities)
        return self._last[1]

    def _labelled_part(self, part: int, samples: Array) -> tuple[Array, Array]:
        """Return the beats of a part with its margins, and their probabilities if there are any."""
        record = self._labelled.record
        first = max(part * _PART_SECONDS - _MARGIN_SECONDS, 0)
        last = (part + 1) * _PART_SECONDS + _MARGIN_SECONDS
        start = round(first * record.rate)
        marks = samples[(samples >= start) & (samples < round(last * record.rate))]
        if len(marks) < FEWEST_BEATS:
            return marks, np.empty(0)
        if part not in self._parts or not np.array_equal(self._parts[part][0], marks):
            gaps = crosses_spans(marks, self._labelled.unread)
            positions = Positions(marks - start, np.arange(len(marks)), gaps)
            excerpt = _excerpt(record, len(self._labelled.leads), first, last)
            with open_record(excerpt) as opened, one_blas_thread():
                tables = self._model.extractor.features(opened, positions)
                self._parts[part] = (
                    marks,
                    self._model.classified(tables, marks / record.rate).probabilities,
                )
        return self._parts[part]


def _excerpt(record: LoadedRecord, n_leads: int, first: int, last: int) -> Record:
    """Return the part of a record between two whole seconds, as a record with so many leads."""

    def read(lead_number: int) -> Lead:
        if lead_number >= n_leads:
            raise NoSecondLeadError(f"Record {record.name} has one lead.")
        lead = record.read(lead_number)
        signal = lead.signal[round(first * lead.rate) : round(last * lead.rate)]
        return replace(lead, signal=signal, annotations=Annotations.of())

    return Record(
        record.name, record.patient, read, patient_id=record.patient_id, second_lead_is_chosen=True
    )
