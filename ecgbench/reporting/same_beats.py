"""Set an assisted run beside another on the same beats: those that neither was told about."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ecgbench.beats.labels import NO_BEAT
from ecgbench.beats.positions import MATCH_SECONDS, match
from ecgbench.evaluation.result import Result
from ecgbench.metrics import count_matrix
from ecgbench.utils.arrays import Array


def without_revealed(result: Result, other: Result, order: list[int]) -> Result:
    """Count a result's first repeat again, without the beats that were revealed to `other`.

    Both need their tables of beats. `order` has the place in `other` of each record of `result`.
    """
    assert result.beats is not None and other.beats is not None
    ours, theirs = (dict(list(beats.groupby("record"))) for beats in (result.beats, other.beats))
    codes = {label: code for code, label in enumerate([*result.labels, NO_BEAT])}
    counts = np.zeros_like(result.counts[:1])
    for number, (record, place) in enumerate(zip(result.records, order, strict=True)):
        beats, told = ours.get(record.name), theirs.get(other.records[place].name)
        if beats is None:
            continue
        if told is not None and "revealed" in told:
            beats = beats[~_is_revealed(beats, told, 2 * MATCH_SECONDS * record.rate)]
        beats = beats.dropna(subset="truth")
        truth, predicted = (beats[key].map(codes).to_numpy(int) for key in ("truth", "predicted"))
        counts[0, number] = count_matrix(truth, predicted, len(result.labels))
    counts[..., -1, -1] = 0  # no label where there is no beat is not an error
    return replace(result, counts=counts)


def _is_revealed(beats: pd.DataFrame, told: pd.DataFrame, reach: float) -> Array:
    """Tell which rows match a revealed one of `told`, or lie within a stretch of revealed ones."""
    samples, theirs = beats["sample"].to_numpy(), told["sample"].to_numpy()
    revealed, partner = told["revealed"].to_numpy(), match(theirs, samples, reach)
    after = theirs.searchsorted(samples)
    within = revealed.take(after - 1, mode="clip") & revealed.take(after, mode="clip")
    return np.where(partner >= 0, revealed[partner], within)
