"""One recording under review: what the page shows of it, and what becomes of an answer."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ecgbench.beats.labels import symbol_of
from ecgbench.beats.signals import longest_spans
from ecgbench.data.formats.predictions import table_text
from ecgbench.data.formats.wfdb_annotations import write_annotations
from ecgbench.data.record import BY_PERSON
from ecgbench.labelling.events import ECTOPIC, find_events
from ecgbench.labelling.labelled import Labelled
from ecgbench.labelling.review.answers import AnswerLog
from ecgbench.labelling.reviewed import allowed_labels, check_answer, reviewed
from ecgbench.utils.arrays import Array
from ecgbench.utils.files import write_atomically

_OVERVIEW_BINS, _SHORTEST_BIN_SECONDS = 400, 3
_MOST_POINTS = 4000  # of a lead in one view
_MOST_SHADED = 500


class RecordingReview:
    """The model's labels of a recording, and `current`, those after the person's answers."""

    def __init__(self, labelled: Labelled, labels: Sequence[str], log: AnswerLog) -> None:
        self._labelled, self._labels, self._log = labelled, labels, log
        for answer in log.answers:
            check_answer(labelled, labels, *answer)
        self._update()

    def answer(self, sample: Any, label: Any) -> None:
        """Save an answer, and label the other beats again."""
        self._log.add(check_answer(self._labelled, self._labels, sample, label))
        self._update()

    def undo(self) -> int | None:
        """Take the last answer back, and return its sample."""
        answer = self._log.undo()
        self._update()
        return answer and answer[0]

    def state(self) -> dict[str, Any]:
        """Return all that the page shows except the signal, in JSON's types."""
        record, table = self.current.record, self.current.table
        question = table.loc[table["ask"], "sample"].tolist()
        return {
            "leads": self.current.leads,
            "rate": record.rate,
            "seconds": record.length / record.rate,
            "labels": allowed_labels(self._labels),
            "counts": table["label"].value_counts().to_dict(),
            "doubtful": self.current.doubtful_counts(),
            "answers": len(self._log.answers),
            "changed": self._changed,
            "question": question[0] if question else None,
            "overview": self._overview(),
            "unread": (longest_spans(self.current.unread, _MOST_SHADED) / record.rate).tolist(),
            "irregular": (
                longest_spans(self.current.irregular, _MOST_SHADED) / record.rate
            ).tolist(),
            "events": [asdict(events) for events in find_events(self.current)],
            "warnings": [n.text for n in (*record.notes, *self._labelled.notes()) if n.is_warning],
        }

    def view(self, start: float, stop: float) -> dict[str, Any]:
        """Return the unfiltered leads and the beats between two times, in seconds."""
        record, table = self.current.record, self.current.table
        first, last = self.current.samples.searchsorted([start * record.rate, stop * record.rate])
        rows = table.iloc[first:last]
        probability = rows.filter(like="p_").max(axis=1).round(2).fillna(-1)
        columns = rows["sample"], rows["label"], rows["source"] == BY_PERSON, probability
        keys = "sample", "label", "byPerson", "probability"
        beats = zip(*(column.tolist() for column in columns), strict=True)
        return {
            "leads": [
                self._trace(number, start, stop) for number in range(len(self.current.leads))
            ],
            "beats": [dict(zip(keys, beat, strict=True)) for beat in beats],
        }

    def export(self, folder: Path) -> list[Path]:
        """Write the table, the WFDB annotations, and the normal-to-normal intervals in ms."""
        record, table = self.current.record, self.current.table.drop(columns="ask")
        files = [folder / f"{record.name}{end}" for end in ("_annotations.csv", ".rev", "_nn.txt")]
        files[0].parent.mkdir(parents=True, exist_ok=True)
        write_atomically(files[0], table_text(record.name, table).encode(errors="replace"))
        symbols = np.array([symbol_of(label) for label in table["label"].tolist()], "U1")
        sources = table["source"].tolist()
        write_annotations(files[1], self.current.samples, symbols, record.rate, sources)
        intervals = "".join(f"{1000 * seconds:.1f}\n" for seconds in table["nn"].dropna().tolist())
        write_atomically(files[2], intervals.encode())
        return files

    def _update(self) -> None:
        before = getattr(self, "current", None)
        self.current = reviewed(self._labelled, self._labels, self._log.answers)
        self._changed = 0
        if before is not None:
            both = before.table.merge(self.current.table, on="sample")
            is_changed = (both["label_x"] != both["label_y"]) & (both["source_y"] != BY_PERSON)
            self._changed = int(is_changed.sum())

    def _overview(self) -> dict[str, Any]:
        """Return the heart rate and each ectopic class's share, in equal parts of the recording."""
        record, samples = self.current.record, self.current.samples
        count = int(np.clip(record.length / record.rate / _SHORTEST_BIN_SECONDS, 1, _OVERVIEW_BINS))
        bins, true = samples * count // record.length, self.current.true_intervals()

        def mean(values: Array, where: Array) -> Array:
            with np.errstate(invalid="ignore"):
                return np.bincount(where, values, count) / np.bincount(where, minlength=count)

        rate = 60 * record.rate / mean(np.diff(samples)[true], bins[1:][true])
        labels = self.current.table["label"]
        shares = {k: mean((labels == k).to_numpy(), bins) for k in self._labels if k in ECTOPIC}
        return {"rate": _listed(rate, 0), "shares": {k: _listed(v, 3) for k, v in shares.items()}}

    def _trace(self, lead_number: int, start: float, stop: float) -> dict[str, Any]:
        """Return a lead's mV about its median. A long stretch keeps the extremes of each group."""
        lead = self.current.record.read(lead_number)
        first = max(int(start * lead.rate), 0)
        values = np.array(lead.signal[first : max(int(stop * lead.rate) + 1, 0)])
        step = 1 / lead.rate
        if (size := 2 * (len(values) // _MOST_POINTS)) > 2:
            groups = values[: len(values) // size * size].reshape(-1, size)
            values, step = np.column_stack([groups.min(1), groups.max(1)]).ravel(), step * size / 2
        valid = values[~np.isnan(values)]
        values = values - (np.median(valid) if len(valid) else 0)
        return {"start": first / lead.rate, "step": step, "values": _listed(values, 3)}


def _listed(values: Array, decimals: int) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in values.round(decimals).tolist()]
