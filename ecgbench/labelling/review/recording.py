"""One recording under review: what the page shows of it, and what becomes of an answer."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ecgbench.beats.labels import NO_BEAT, symbol_of
from ecgbench.beats.signals import longest_spans
from ecgbench.data.formats.predictions import table_text
from ecgbench.data.formats.wfdb_annotations import write_annotations
from ecgbench.data.record import BY_PERSON
from ecgbench.errors import EcgbenchError
from ecgbench.labelling.answers import EXPORT_ENDINGS, AnswerLog
from ecgbench.labelling.events import ECTOPIC, find_events
from ecgbench.labelling.labelled import Labelled
from ecgbench.labelling.neighbours import Neighbours
from ecgbench.labelling.reviewed import allowed_labels, answers_by_beat, check_answer, reviewed
from ecgbench.methods.fitted import FittedMethod
from ecgbench.reporting.table import clock
from ecgbench.utils.arrays import Array
from ecgbench.utils.files import write_atomically

NN_ADVICE = (
    "For measures of successive intervals, such as RMSSD, use the file that ends in _nn.csv. That "
    "with _nn.txt has no times, so it does not show where beats were left out."
)
_OVERVIEW_BINS, _SHORTEST_BIN_SECONDS = 400, 3
_MOST_POINTS = 4000  # of a lead in one view
_MOST_SHADED = 500


class OutOfDateError(EcgbenchError):
    """A page asked for a change that would undo what it has not seen."""


class RecordingReview:
    """The model's labels of a recording, and `current`, those after the person's answers."""

    def __init__(self, labelled: Labelled, model: FittedMethod, log: AnswerLog) -> None:
        self._labelled, self._labels, self._log = labelled, model.labels, log
        self._neighbours = Neighbours(model, labelled)
        for answer in log.answers:
            check_answer(labelled, model.labels, *answer)
        self._given: dict[int, str] = {}
        self.current, self._changed = labelled, 0
        self._update()
        self._changed = 0

    @property
    def signal(self) -> str | None:
        """The hash by which answers know the recording."""
        return self._log.signal

    def answer(self, sample: Any, label: Any, answer_id: str | None = None) -> None:
        """Save an answer, and label the other beats again."""
        self._log.add(check_answer(self._labelled, self._labels, sample, label), answer_id)
        self._update()

    def answer_once(self, sample: Any, label: Any, answer_id: str, replaces: str | None) -> None:
        """Save an answer from a page, unless it is saved already or the page was out of date.

        `replaces` is the person's label that the page showed for that beat, if any.
        """
        if answer_id in self._log.ids:
            return
        answer = check_answer(self._labelled, self._labels, sample, label)
        with_it = answers_by_beat(self._labelled, [*self._given.items(), answer])
        for beat, before in self._given.items():
            if before not in (with_it.get(beat), replaces):
                time = clock(beat / self._labelled.record.rate)
                raise OutOfDateError(
                    f"Not saved: meanwhile, the beat at {time} was given the label {before} in "
                    "another tab. Answer again to replace that."
                )
        self.answer(sample, label, answer_id)

    def undo(self, last: Sequence[Any] | None) -> None:
        """Take the last answer back, if it is the one that the page has as `last` in its state."""
        if last != self._last():
            raise OutOfDateError(
                "Nothing was taken back, because the answers were changed in another tab. This "
                "page now shows them."
            )
        self._log.undo()
        self._update()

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
            "last": self._last(),
            "signal": self.signal,
            "changed": self._changed,
            "question": question[0] if question else None,
            "overview": self._overview(),
            "unread": (longest_spans(self.current.unread, _MOST_SHADED) / record.rate).tolist(),
            "irregular": (
                longest_spans(self.current.irregular, _MOST_SHADED) / record.rate
            ).tolist(),
            "events": [asdict(events) for events in find_events(self.current)],
            "warnings": [n.text for n in (*record.notes, *self.current.notes()) if n.is_warning],
        }

    def view(self, start: float, stop: float) -> dict[str, Any]:
        """Return the unfiltered leads and the beats, also removed ones, between two times."""
        record, table = self.current.record, self.current.table
        first, last = self.current.samples.searchsorted([start * record.rate, stop * record.rate])
        rows = table.iloc[first:last]
        probability = rows.filter(like="p_").max(axis=1).round(2).fillna(-1)
        columns = rows["sample"], rows["label"], rows["source"] == BY_PERSON, probability
        keys = "sample", "label", "byPerson", "probability"
        beats = list(zip(*(column.tolist() for column in columns), strict=True))
        for sample, label in self._given.items():
            if label == NO_BEAT and start <= sample / record.rate < stop:
                beats.append((sample, label, True, -1))
        return {
            "leads": [
                self._trace(number, start, stop) for number in range(len(self.current.leads))
            ],
            "beats": [dict(zip(keys, beat, strict=True)) for beat in sorted(beats)],
        }

    def export(self, folder: Path) -> list[Path]:
        """Write the table, the WFDB annotations, and the normal-to-normal intervals in ms."""
        record, table = self.current.record, self.current.table.drop(columns="ask")
        files = [folder / f"{record.name}{end}" for end in EXPORT_ENDINGS]
        files[0].parent.mkdir(parents=True, exist_ok=True)
        write_atomically(files[0], table_text(record.name, table).encode(errors="replace"))
        symbols = np.array([symbol_of(label) for label in table["label"].tolist()], "U1")
        sources = table["source"].tolist()
        write_annotations(files[1], self.current.samples, symbols, record.rate, sources)
        normal = table.dropna(subset="nn")
        intervals = [f"{1000 * seconds:.1f}\n" for seconds in normal["nn"].tolist()]
        timed = [f"{time:.4f},{line}" for time, line in zip(normal["time"], intervals, strict=True)]
        write_atomically(files[2], "".join(["time,nn_ms\n", *timed]).encode())
        write_atomically(files[3], "".join(intervals).encode())
        return files

    def _last(self) -> list[Any] | None:
        """Return the number of answers, with the sample and the label of the last one."""
        answers = self._log.answers
        return [len(answers), *answers[-1]] if answers else None

    def _update(self) -> None:
        before = self.current.table[["sample", "label"]]
        self._given = answers_by_beat(self._labelled, self._log.answers)
        self.current = reviewed(self._labelled, self._labels, self._given, self._neighbours)
        both = before.merge(self.current.table, on="sample")
        is_changed = (both["label_x"] != both["label_y"]) & (both["source"] != BY_PERSON)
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
