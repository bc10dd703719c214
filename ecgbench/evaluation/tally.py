"""From each repeat's table of beats to a result."""

from collections.abc import Sequence

import numpy as np

from ecgbench.arrays import Array
from ecgbench.evaluation.ec57 import Ec57
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.reference import Detection, Reference
from ecgbench.evaluation.result import RecordInfo, Result
from ecgbench.evaluation.table import Tested, beat_table


class Tally:
    """Keeps the first repeat's beats, and only the counts of later ones."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._first: Sequence[Tested] = ()
        self._counts: list[Array] = []
        self._detections: list[Detection] = []

    def add(self, tested: Sequence[Tested]) -> None:
        """Enter the next repeat."""
        self._first = self._first or sorted(tested, key=lambda part: (part.place, part.fold))
        counts: dict[int, Array] = {}
        for part in tested:
            if part.truth.detection and part.place not in counts:
                self._detections.append(part.truth.detection)
            counts[part.place] = counts.get(part.place, 0) + part.counts()
        self._counts.append(np.array([counts[place] for place in sorted(counts)]))

    def result(self, notes: Sequence[str]) -> Result:
        """The result of the repeats so far."""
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
