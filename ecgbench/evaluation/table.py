"""The table of beats: what each tested position is, and what it was called."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.labels import symbol_of
from ecgbench.data.record import Annotations
from ecgbench.evaluation.reference import NO_ANNOTATION, Reference, Truth
from ecgbench.metrics import tally

if TYPE_CHECKING:
    import pandas as pd

NO_BEAT = "none"  # the truth of a false detection, and the prediction for a missed beat


@dataclass(frozen=True)
class Tested:
    """One record's rows of the table, from one fold. `place` is the record's in the plan.

    A prediction is a class index, or the number of classes for no label. `given` has another
    tool's annotations as they were, whatever the class set.
    """

    place: int
    dataset: str
    fold: int
    reference: Reference
    truth: Truth
    predicted: Array
    probabilities: Array | None = None
    given: Annotations | None = None

    def annotations(self, labels: Sequence[str]) -> Annotations:
        """The predictions as a WFDB annotation file would have them."""
        symbols = np.array([symbol_of(label) for label in labels])
        return self.given or Annotations.of(self.truth.samples, symbols[self.predicted])

    def counts(self) -> Array:
        """Its confusion matrix, with the false detections and the missed beats."""
        size = self.reference.class_count
        counts = tally(self.truth.classes, self.predicted, size)
        if len(self.truth.missed):
            counts[:-1, -1] += np.bincount(self.reference.codes[self.truth.missed], minlength=size)
        counts[-1, -1] = 0  # no beat, and no label: that is no error
        return counts

    def columns(self) -> dict[str, Array]:
        """Its rows in time order, with one for each missed beat. Text is still in codes."""
        reference, truth = self.reference, self.truth
        annotations, missed = reference.trace.annotations, truth.missed
        chances = np.full((len(truth.samples) + len(missed), reference.class_count), np.nan, "f4")
        if self.probabilities is not None:
            chances[: len(truth.samples)] = self.probabilities
        samples = np.concatenate([truth.samples, annotations.samples[missed]])
        places = np.concatenate([truth.annotations, missed])
        before = annotations.samples.searchsorted(samples, "right") - 1
        columns = {
            "sample": samples,
            "annotation": places,
            "rhythm": np.where(places == NO_ANNOTATION, before, places),
            "truth": np.concatenate([truth.classes, reference.codes[missed]]),
            "predicted": np.r_[self.predicted, np.full(len(missed), reference.class_count)],
            "chances": chances,
        }
        order = np.argsort(samples, kind="stable")
        return {name: values[order] for name, values in columns.items()}


def beat_table(tested: Sequence[Tested], labels: Sequence[str]) -> "pd.DataFrame":
    """The table as `Result.beats` has it."""
    import pandas as pd

    def text(values: Any, places: Array) -> Any:
        """`values[places]`, and a missing value for a negative place or an empty text."""
        codes, distinct = pd.factorize(np.append(np.asarray(values, object), ""))
        names = pd.array([value or None for value in distinct], dtype="str")
        return names.take(codes[places.clip(-1)])

    parts = [part.columns() for part in tested]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    owners = np.repeat(range(len(parts)), [len(part["sample"]) for part in parts])
    records = [part.reference.trace.record for part in tested]
    annotations = [part.reference.trace.annotations for part in tested]
    offsets = np.cumsum([0, *(len(found.samples) for found in annotations)])[owners]

    def annotated(name: str, places: Array) -> Any:
        values = np.concatenate([getattr(found, name) for found in annotations])
        return text(values, np.where(places < 0, -1, places + offsets))

    table = {
        "dataset": text([part.dataset for part in tested], owners),
        "patient": text([record.patient for record in records], owners),
        "record": text([record.name for record in records], owners),
        "sample": joined["sample"],
        "symbol": annotated("symbols", joined["annotation"]),
        "rhythm": annotated("rhythms", joined["rhythm"]),
        "fold": np.array([part.fold for part in tested])[owners],
        "truth": text([*labels, NO_BEAT], joined["truth"]),
        "predicted": text([*labels, NO_BEAT], joined["predicted"]),
    }
    if any(part.probabilities is not None for part in tested):
        table |= {f"p_{label}": joined["chances"][:, k] for k, label in enumerate(labels)}
    return pd.DataFrame(table)
