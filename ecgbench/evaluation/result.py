"""The result of an experiment."""

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ecgbench.evaluation.capped import capped_intervals
from ecgbench.evaluation.ec57 import Ec57
from ecgbench.evaluation.names import short_dataset_names
from ecgbench.evaluation.statistics import evidence, intervals
from ecgbench.evaluation.trainings import Trainings
from ecgbench.metrics import capped_metrics, cohort_scores, mean_and_sd, patient_means, scores
from ecgbench.utils.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

_BY_DATASET = (
    "f1_capped", "f1_capped_low", "f1_capped_high", "se", "ppv", "f1", "support", "accuracy",
    "macro_f1",
)  # fmt: skip


def caveats_of(synthetic: bool, shares_patients: bool, assisted: bool) -> list[str]:
    """Return the words that must appear wherever such a result is shown."""
    flags = {"synthetic": synthetic, "shares patients": shares_patients, "assisted": assisted}
    return [word for word, applies in flags.items() if applies]


@dataclass(frozen=True)
class RecordInfo:
    """What a result keeps about a tested record.

    Attributes
    ----------
    name, patient : their names. One that two tested datasets use has a prefix, as in `svdb/800`.
    lead, rate : the main lead's name, and its sampling rate in Hz.
    reference : a hash of its annotations, the same for any copy of the record.
    unscored : the number of its beats that were not scored, by reason.
    dataset : the name of its dataset. Runs of formats 1 and 2 tested only one, and have "".
    """

    name: str
    patient: str
    lead: str
    rate: float
    reference: str
    unscored: dict[str, int]
    dataset: str = field(default="", compare=False)  # a copy elsewhere is the same record


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of one experiment.

    Attributes
    ----------
    labels
        The classes.
    records
        The tested records.
    counts
        The beats by truth and then prediction. The last truth is a false detection, and the last
        prediction is a beat without a label. Its shape is (repeats, records, classes + 1, classes +
        1). In a rotation, a record's counts are the mean over the models that tested it.
    predictions
        For each record, the samples and class indices of the first training that tested it.
    measures
        What does not follow from `counts`: times in seconds, a detector's scores, the Brier score
        of the table of beats, and any `cost/*`.
    choices
        What tuning and selection chose in each fold.
    notes
        What was assumed, left out or found doubtful.
    warnings
        Those of the `notes` that cast doubt on the result.
    beats
        A row for each position in that training, and for each beat that it missed: `dataset`,
        `patient`, `record`, `sample`, `symbol`, `rhythm`, `fold`, `truth`, `predicted`, and `p_N`,
        … where the classifier has probabilities. "none" is no beat, or no label, and a beat that is
        not scored has no `truth`. An assisted run also has `revealed`.
    ec57
        The standard's counts in that training. None where only part of a record is tested.
    assisted
        Whether the method was told the labels of some test beats, which are not scored.
    rotation
        Under `protocol=rotation`, the counts of each group's model. Their form is internal.
    pretrained_on
        If the method used any saved models, the datasets that those were trained on.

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
    assisted: bool = False
    rotation: Trainings | None = field(default=None, repr=False)
    pretrained_on: tuple[str, ...] = field(default=(), repr=False)

    @property
    def confusion(self) -> Array:
        """The first repeat's confusion matrix, with the truth in its rows.

        In a rotation it is the mean over the models, so its cells need not be whole numbers.
        """
        return self.counts[0].sum(axis=0)[:-1, :-1]

    @property
    def caveats(self) -> list[str]:
        """Those of "synthetic", "shares patients" and "assisted" that apply to this result."""
        return caveats_of(self.synthetic, self.shares_patients, self.assisted)

    marks = caveats

    @property
    def trainings(self) -> Trainings:
        """The counts by record of each training: a group of the rotation, or else a repeat."""
        return self.rotation or Trainings.of_repeats(self.counts)

    @functools.cached_property
    def patient_trainings(self) -> Trainings:
        """The same by patient."""
        return self.trainings.by_patient([record.patient for record in self.records])

    @property
    def patient_counts(self) -> Array:
        """The counts as (patients, classes + 1, classes + 1), averaged over the trainings."""
        return self.patient_trainings.mean()

    @functools.cached_property
    def training_scores(self) -> dict[str, Array]:
        """Each score of each training, on the patients that it tested, as arrays (trainings,)."""
        return cohort_scores(self.patient_trainings.counts, self.labels)

    @functools.cached_property
    def by_dataset(self) -> dict[str, "Result"]:
        """The records and counts of each tested dataset by its short name, if there are several."""
        names = short_dataset_names(record.dataset for record in self.records)
        parts = {}
        for dataset, name in names.items() if len(names) > 1 else ():
            own = [i for i, record in enumerate(self.records) if record.dataset == dataset]
            records = tuple(self.records[i] for i in own)
            rotation = self.rotation.of_records(own) if self.rotation else None
            parts[name] = Result(self.labels, records, self.counts[:, own], rotation=rotation)
        return parts

    @functools.cached_property
    def metrics(self) -> dict[str, float]:
        """Each metric's mean over repeats, with `_sd` over trainings and a 95% `_low` and `_high`.

        `S/f1_capped` is the F1 that no patient dominates. `mean_f1_capped` is the mean of that and
        of `V/f1_capped`, and has no interval. `_patient_mean` weighs each patient the same.
        `S/effective_patients` is the number that a class's pooled scores rest on, and
        `S/too_few_patients` is 1 where their intervals cannot be trusted. If several datasets are
        tested, each has its main scores under keys such as `dataset/svdb/S/f1`.
        """
        counts = self.patient_counts
        # Capped F1 is that of the mean counts, which are also what is tested.
        out = {name: float(value) for name, value in capped_metrics(counts, self.labels).items()}
        for name, values in scores(self.counts.sum(axis=1), self.labels).items():
            out[name] = mean_and_sd(values)[0]
            if name.endswith("/support"):  # a rotation's mean counts add up with rounding errors
                out[name] = round(out[name], 6)
        bounds = capped_intervals(self.patient_trainings, self.labels)
        bounds |= intervals(self.patient_trainings, self.labels)
        for name, (low, high) in bounds.items():
            out[f"{name}_sd"] = mean_and_sd(self.training_scores[name])[1]
            out[f"{name}_low"], out[f"{name}_high"] = low, high
        for name, mean in patient_means(counts, self.labels).items():
            out[f"{name}_patient_mean"] = mean
        for label, found in evidence(counts, self.labels).items():
            out[f"{label}/effective_patients"] = found.effective_patients
            out[f"{label}/too_few_patients"] = float(found.too_few)
        for dataset, part in self.by_dataset.items():
            main = {k: v for k, v in part.metrics.items() if k.split("/")[-1] in _BY_DATASET}
            out |= {f"dataset/{dataset}/{key}": value for key, value in main.items()}
        return out | (self.ec57.metrics() if self.ec57 else {}) | self.measures
