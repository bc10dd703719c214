"""The result of an experiment."""

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgbench.evaluation.ec57 import Ec57
from ecgbench.evaluation.statistics import evidence, intervals, per_patient
from ecgbench.metrics import mean_and_sd, patient_means, scores
from ecgbench.utils.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


def caveats_of(synthetic: bool, shares_patients: bool) -> list[str]:
    """Return the words that must appear wherever such a result is shown."""
    flags = {"synthetic": synthetic, "shares patients": shares_patients}
    return [word for word, applies in flags.items() if applies]


@dataclass(frozen=True)
class RecordInfo:
    """What a result keeps about a tested record.

    Attributes
    ----------
    lead, rate : the main lead's name, and its sampling rate in Hz.
    reference : a hash of its annotations, the same for any copy of the record.
    unscored : the number of its beats that were not scored, by reason.
    """

    name: str
    patient: str
    lead: str
    rate: float
    reference: str
    unscored: dict[str, int]


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of one experiment.

    Attributes
    ----------
    labels : the classes.
    records : the tested records.
    counts : (repeats, records, classes + 1, classes + 1), the beats by truth and then prediction.
        The last truth is a false detection, and the last prediction is a beat without a label.
    predictions : for each record, the samples and class indices of the first repeat.
    measures : what does not follow from `counts`: times in seconds, and a detector's scores.
    choices : what tuning and selection chose in each fold.
    notes : what was assumed, left out or found doubtful.
    warnings : those of the `notes` that cast doubt on the result.
    beats : a row for each tested position of the first repeat, and for each missed beat:
        `dataset`, `patient`, `record`, `sample`, `symbol`, `rhythm`, `fold`, `truth`, `predicted`,
        and `p_N`, … where the classifier has probabilities. "none" is no beat, or no label, and
        a beat that is not scored has no `truth`.
    ec57 : the standard's counts in the first repeat. None where only part of a record is tested.

    Examples
    --------
    >>> import ecgbench
    >>> result = ecgbench.run(dataset="synthetic")
    >>> int((result.beats.truth == "V").sum()) == result.metrics["V/support"]
    True
    """

    labels: tuple[str, ...]
    records: tuple[RecordInfo, ...] = field(repr=False)
    counts: Array = field(repr=False)
    predictions: dict[str, tuple[Array, Array]] = field(default_factory=dict, repr=False)
    measures: dict[str, float] = field(default_factory=dict, repr=False)
    choices: tuple[dict[str, Any], ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    synthetic: bool = False
    shares_patients: bool = False
    beats: "pd.DataFrame | None" = field(default=None, repr=False)
    ec57: Ec57 | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    @property
    def confusion(self) -> Array:
        """The confusion matrix of the first repeat. Rows are the truth."""
        return self.counts[0].sum(axis=0)[:-1, :-1]

    @property
    def caveats(self) -> list[str]:
        """The words that must appear wherever this result is shown. `marks` is the same."""
        return caveats_of(self.synthetic, self.shares_patients)

    marks = caveats

    @functools.cached_property
    def metrics(self) -> dict[str, float]:
        """Each metric's mean over repeats, with `_sd` over repeats and a 95% `_low` and `_high`.

        `_patient_mean` weighs each patient the same. `S/effective_patients` is the number that a
        class rests on, and `S/too_few_patients` is 1 where its intervals cannot be trusted.
        """
        counts = per_patient(self.counts, [record.patient for record in self.records])
        bounds = intervals(counts, self.labels)
        out = {}
        for name, values in scores(self.counts.sum(axis=1), self.labels).items():
            out[name], sd = mean_and_sd(np.asarray(values))
            if not name.endswith("/support"):
                out[f"{name}_sd"] = sd
                out[f"{name}_low"], out[f"{name}_high"] = bounds[name]
        for name, mean in patient_means(counts, self.labels).items():
            out[f"{name}_patient_mean"] = mean
        for label, found in evidence(counts, self.labels).items():
            out[f"{label}/effective_patients"] = found.effective_patients
            out[f"{label}/too_few_patients"] = float(found.too_few)
        return out | (self.ec57.metrics() if self.ec57 else {}) | self.measures
