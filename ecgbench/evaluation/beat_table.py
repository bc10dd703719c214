"""The table of beats: the true class and the predicted class of every tested position."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgbench.beats.labels import NO_BEAT, symbol_of
from ecgbench.data.record import Annotations, RecordKey
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.reference import NO_ANNOTATION, Reference, Truth
from ecgbench.metrics import count_matrix
from ecgbench.utils.arrays import Array, text_column

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class RecordPredictions:
    """The predictions for one record in one fold, with the truth about them.

    Attributes
    ----------
    predicted : (beats,), class indices. The number of classes stands for no label.
    probabilities : (beats, classes), or None.
    annotations : for another tool's predictions, its annotations as they were given.
    revealed : (beats,), in an assisted run, whether the method was told the beat's label.
    """

    key: RecordKey
    fold: int
    truth: Truth
    predicted: Array
    probabilities: Array | None = None
    annotations: Annotations | None = None
    revealed: Array | None = None

    def as_annotations(self, labels: Sequence[str]) -> Annotations:
        """Return the predictions as a WFDB annotation file would have them."""
        symbols = np.array([symbol_of(label) for label in labels])
        return self.annotations or Annotations.of(self.truth.samples, symbols[self.predicted])

    def counts(self, reference: Reference) -> Array:
        """Return the count matrix, which includes the false detections and the missed beats."""
        n_classes = reference.n_classes
        counts = count_matrix(self.truth.classes, self.predicted, n_classes)
        if len(self.truth.missed):
            counts[:-1, -1] += np.bincount(
                reference.classes[self.truth.missed], minlength=n_classes
            )
        counts[-1, -1] = 0  # no label where there is no beat is not an error
        return counts


def beat_table(
    plan: Plan,
    predictions: Sequence[RecordPredictions],
    references: Mapping[RecordKey, Reference],
) -> "pd.DataFrame":
    """Return the table that `Result.beats` describes."""
    import pandas as pd

    labels = plan.experiment.method.classes.labels
    names = [plan.shown_names[part.key] for part in predictions]
    parts = [_columns(part, references[part.key]) for part in predictions]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    part_of_row = np.repeat(range(len(parts)), [len(part["sample"]) for part in parts])
    records = [references[part.key].record for part in predictions]
    offsets = np.cumsum([0, *(len(record.annotations.samples) for record in records)])[part_of_row]

    def from_annotations(attribute: str, indices: Array) -> Any:
        texts = np.concatenate([getattr(record.annotations, attribute) for record in records])
        return text_column(texts, np.where(indices < 0, -1, indices + offsets))

    table = {
        "dataset": text_column([record.dataset for record in records], part_of_row),
        "patient": text_column([name.patient for name in names], part_of_row),
        "record": text_column([name.record for name in names], part_of_row),
        "sample": joined["sample"],
        "symbol": from_annotations("symbols", joined["annotation"]),
        "rhythm": from_annotations("rhythms", joined["latest_annotation"]),
        "fold": np.array([part.fold for part in predictions])[part_of_row],
        "truth": text_column([*labels, NO_BEAT], joined["truth"]),
        "predicted": text_column([*labels, NO_BEAT], joined["predicted"]),
    }
    if any(part.probabilities is not None for part in predictions):
        table |= {f"p_{label}": joined["probabilities"][:, k] for k, label in enumerate(labels)}
    if plan.experiment.assist:
        table["revealed"] = joined["revealed"]
    return pd.DataFrame(table)


def _columns(part: RecordPredictions, reference: Reference) -> dict[str, Array]:
    """Return one record's rows as numbers, in time order, with a row for each missed beat."""
    truth, annotated = part.truth, reference.record.annotations.samples
    samples = np.concatenate([truth.samples, annotated[truth.missed]])
    own = np.concatenate([truth.annotations, truth.missed])
    previous = annotated.searchsorted(samples, "right") - 1
    probabilities = np.full((len(samples), reference.n_classes), np.nan, np.float32)
    if part.probabilities is not None:
        probabilities[: len(truth.samples)] = part.probabilities
    columns = {
        "sample": samples,
        "annotation": own,
        "latest_annotation": np.where(own == NO_ANNOTATION, previous, own),
        "truth": np.concatenate([truth.classes, reference.classes[truth.missed]]),
        "predicted": np.r_[part.predicted, np.full(len(truth.missed), reference.n_classes)],
        "probabilities": probabilities,
    }
    if part.revealed is not None:
        columns["revealed"] = np.r_[part.revealed, np.zeros(len(truth.missed), bool)]
    order = np.argsort(samples, kind="stable")
    return {name: values[order] for name, values in columns.items()}
