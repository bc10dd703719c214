"""The statistics of ANSI/AAMI EC57. They depend on no label map or class set of a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ecgbench.beats.positions import MATCH_SECONDS
from ecgbench.data.record import Annotations
from ecgbench.evaluation.ec57_beats import NO_BEAT, F, Q, S, V, compare_beats
from ecgbench.evaluation.ec57_runs import KINDS, compare_runs
from ecgbench.evaluation.reference import Reference
from ecgbench.metrics import mean_and_sd
from ecgbench.utils.arrays import Array

LEARNING_SECONDS = 300  # of each record are not scored
# The true classes that are no false positives of S and V. WFDB's `sumstats`, which gives the gross
# and average statistics, reads F and Q as one column, and so excuses an F beat called S.
_EXCUSED_BY_BXB = {S: [Q], V: [F, Q]}
_EXCUSED_BY_SUMSTATS = {S: [F, Q], V: [F, Q]}


@dataclass(frozen=True, eq=False)
class Ec57:
    """The standard's counts for each tested record.

    Attributes
    ----------
    beats : (record, reference, test) over N, S, V, F, Q and no beat.
    runs : (record, S or V, couplet or short or long run, outcome). The outcomes are a true run that
        was found, one that was missed, a given run that is true, and one that is false.
    """

    beats: Array
    runs: Array

    @classmethod
    def of(cls, records: Sequence[tuple[Reference, Annotations]]) -> Self:
        """Compare each record's reference with the annotations that a method gave it."""
        beats, runs = [], []
        for reference, given in records:
            record = reference.record
            start, window = (int(s * record.rate + 0.5) for s in (LEARNING_SECONDS, MATCH_SECONDS))
            sides = record.annotations[reference.is_valid], given[given.samples <= record.length]
            beats.append(compare_beats(*sides, start, window))
            runs.append(compare_runs(*sides, start, window))
        return cls(np.array(beats), np.array(runs))

    def _ratios(self, excused: dict[int, list[int]]) -> dict[str, tuple[Array, Array]]:
        """Return each statistic's numerator and denominator by record, under keys like `S/se`."""
        beats = self.beats
        paired = beats[:, :NO_BEAT, :NO_BEAT].sum(axis=(1, 2))
        found = {
            "QRS/se": (paired, beats[:, :NO_BEAT].sum(axis=(1, 2))),
            "QRS/ppv": (paired, beats[:, :, :NO_BEAT].sum(axis=(1, 2))),
        }
        for label, k in (("S", S), ("V", V)):
            given = beats[:, :, k].sum(axis=1) - beats[:, excused[k], k].sum(axis=1)
            found[f"{label}/se"] = beats[:, k, k], beats[:, k].sum(axis=1)
            found[f"{label}/ppv"] = beats[:, k, k], given
        for i, label in enumerate("SV"):
            for j, kind in enumerate(KINDS):
                caught, missed, true, false = self.runs[:, i, j].T
                found[f"{label}/{kind}/se"] = caught, caught + missed
                found[f"{label}/{kind}/ppv"] = true, true + false
        return found

    def statistics(self) -> dict[str, Array]:
        """Return each statistic as (records + 2,): by record, then gross, then the average."""
        found, per_record = {}, self._ratios(_EXCUSED_BY_BXB)
        with np.errstate(invalid="ignore"):
            for key, (hits, total) in self._ratios(_EXCUSED_BY_SUMSTATS).items():
                gross, average = hits.sum() / total.sum(), mean_and_sd(hits / total)[0]
                found[key] = np.r_[np.divide(*per_record[key]), gross, average]
        return found

    def metrics(self) -> dict[str, float]:
        """Return the gross statistics, and for beats the averages too, by their metric keys."""
        found = {}
        for key, (*_, gross, average) in self.statistics().items():
            found[f"ec57/{key}"] = float(gross)
            if key.count("/") == 1:
                found[f"ec57/{key}_average"] = float(average)
        return found
