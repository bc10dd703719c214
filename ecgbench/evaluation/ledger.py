"""Gather the repeats of a run into its result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.reference import Reference
from ecgbench.evaluation import cohort
from ecgbench.evaluation.evaluate import Evaluation, Outcome
from ecgbench.evaluation.plan import Experiment, Plan
from ecgbench.evaluation.result import Result

_TIMES = ("time/features", "time/fit", "time/predict", "time/per_beat")


class Ledger:
    """Keeps of each repeat only what the result needs."""

    def __init__(self, experiment: Experiment, work: Plan, references: Sequence[Reference]) -> None:
        self.experiment, self.work, self.references = experiment, work, references
        self.counts: list[Array] = []
        self.times: list[tuple[float, ...]] = []
        self.choices: list[dict[str, Any]] = []
        self.detections: list[tuple[int, int, int] | None] = []
        self.predictions: dict[str, tuple[Array, Array]] = {}

    def add(self, evaluation: Evaluation, outcome: Outcome) -> None:
        """Enter the next repeat."""
        repeat, table, tested = len(self.counts), evaluation.table, self.work.tested
        self.counts.append(outcome.counts[tested])
        features = table.seconds + (evaluation.generated.seconds if evaluation.generated else 0)
        per_beat = table.seconds / len(table.values)
        per_beat += outcome.predict_seconds / max(outcome.tested, 1)
        self.times.append((features, outcome.fit_seconds, outcome.predict_seconds, per_beat))
        self.choices += [{"repeat": repeat} | choice for choice in outcome.choices]
        self.detections += [evaluation.targets[r].detection for r in tested]
        if repeat == 0 and not self.experiment.protocol.shares_patients:
            for r in tested:
                target = evaluation.targets[r]
                called = outcome.predicted[table.bounds[r] : table.bounds[r + 1]]
                self.predictions[self.work.entries[r].name] = target.marks[target.index], called

    def result(self, remarks: Sequence[str]) -> Result:
        """The result, with `remarks` after its own notes."""
        experiment, work = self.experiment, self.work
        infos = [cohort.describe_record(work.entries[r], self.references[r]) for r in work.tested]
        names = [entry.name for entry in work.entries]
        notes = [note for dataset in work.datasets for note in dataset.notes]
        notes += cohort.reading_notes(names, self.references, bool(experiment.reading.lead))
        notes += cohort.unscored_note(infos)
        if experiment.augment and experiment.protocol.shares_patients:
            notes.append("No augmentation: with shared patients it would use test beats.")
        times = dict(zip(_TIMES, np.mean(self.times, axis=0).tolist(), strict=True))
        return Result(
            experiment.conditions.classes.labels,
            tuple(infos),
            np.array(self.counts),
            self.predictions,
            times | cohort.detection_scores(self.detections),
            tuple(self.choices),
            tuple(dict.fromkeys([*notes, *remarks])),
            work.synthetic,
            experiment.protocol.shares_patients,
        )
