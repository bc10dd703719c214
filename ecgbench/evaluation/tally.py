"""From each repeat's table of beats to a result."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgbench.arrays import Array
from ecgbench.evaluation.ec57 import Ec57
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.reference import Detection, Reference
from ecgbench.evaluation.result import RecordInfo, Result
from ecgbench.evaluation.table import Tested, beat_table


class Counted(NamedTuple):
    """A repeat's confusion matrix for each record, and any detector's counts."""

    counts: Array
    detections: list[Detection]


def count(tested: Sequence[Tested]) -> Counted:
    """Count a repeat's beats."""
    counts: dict[int, Array] = {}
    detections = []
    for part in tested:
        if part.truth.detection and part.place not in counts:
            detections.append(part.truth.detection)
        counts[part.place] = counts.get(part.place, 0) + part.counts()
    return Counted(np.array([counts[place] for place in sorted(counts)]), detections)


class Tally:
    """The first repeat's beats, and the counts of every repeat."""

    def __init__(self, plan: Plan, first: Sequence[Tested], repeats: Sequence[Counted]) -> None:
        self._plan = plan
        self._first = sorted(first, key=lambda part: (part.place, part.fold))
        self._counts = [repeat.counts for repeat in repeats]
        self._detections = [found for repeat in repeats for found in repeat.detections]

    def result(self, notes: Sequence[str]) -> Result:
        """The result."""
        experiment = self._plan.experiment
        labels, shares = experiment.method.classes.labels, experiment.protocol.shares_patients
        references = {part.place: part.reference for part in self._first}
        predictions = {
            part.reference.trace.record.name: (part.truth.samples, part.predicted)
            for part in self._first
        }
        once = len(references) == len(self._first) and not self._plan.folds[0].test_share
        given = [(part.reference, part.annotations(labels)) for part in self._first if once]
        return Result(
            labels,
            tuple(map(_record_info, references.values())),
            np.array(self._counts),
            predictions if once else {},
            self._detection_scores(),
            notes=tuple(dict.fromkeys(notes)),
            synthetic=self._plan.synthetic,
            shares_patients=shares,
            beats=beat_table(self._first, labels),
            ec57=Ec57.of(given) if once else None,
        )

    def _detection_scores(self) -> dict[str, float]:
        if not self._detections:
            return {}
        found, missed, false = np.sum(self._detections, axis=0).tolist()
        return {
            "detection/se": found / (found + missed) if found + missed else np.nan,
            "detection/ppv": found / (found + false) if found + false else np.nan,
        }


def _record_info(reference: Reference) -> RecordInfo:
    trace, record = reference.trace, reference.trace.record
    about = record.name, record.patient, trace.lead, trace.rate
    return RecordInfo(*about, trace.annotations.identity, reference.unscored)
