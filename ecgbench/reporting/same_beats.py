"""Pair two results by record and by patient, and check that they scored the same beats."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ecgbench.beats.labels import NO_BEAT
from ecgbench.beats.positions import MATCH_SECONDS, match
from ecgbench.data.patients import merge_patients
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import RecordInfo, Result
from ecgbench.evaluation.trainings import Trainings
from ecgbench.metrics import count_matrix
from ecgbench.utils.arrays import Array
from ecgbench.utils.text import short_list


def pair_records(name_a: str, a: Result, name_b: str, b: Result) -> list[int]:
    """Return the place in `b` of each record of `a`. A record is known by its annotations."""
    keys_a = [(record.reference, record.name.lower()) for record in a.records]
    keys_b = [(record.reference, record.name.lower()) for record in b.records]
    if sorted(key for key, _ in keys_a) != sorted(key for key, _ in keys_b):
        raise EcgbenchError(_how_records_differ(name_a, a, name_b, b))
    if a.labels != b.labels:
        raise EcgbenchError(
            f"{name_a} and {name_b} score different classes. Run both with the same `classes`."
        )
    # Sorting pairs them by their annotations, and by their names where those are equal.
    order_b = sorted(range(len(keys_b)), key=lambda place: keys_b[place])
    place_of = dict(zip(sorted(keys_a), order_b, strict=True))
    return [place_of[key] for key in keys_a]


def paired_trainings(name_a: str, a: Result, name_b: str, b: Result) -> tuple[Trainings, Trainings]:
    """Return the counts of both results' trainings by patient, in one order.

    Records are one patient if either result says so.
    """
    order = pair_records(name_a, a, name_b, b)
    patients = merge_patients([r.patient for r in a.records], [b.records[i].patient for i in order])
    return a.trainings.by_patient(patients), b.trainings.of_records(order).by_patient(patients)


def scored_the_same_beats(a: Result, b: Result) -> bool:
    """Tell whether two results have the same patients, with as many beats of each true class."""
    try:
        first, second = paired_trainings("a", a, "b", b)
    except EcgbenchError:
        return False
    return np.allclose(first.mean()[:, :-1].sum(axis=2), second.mean()[:, :-1].sum(axis=2))


def without_revealed(name_a: str, a: Result, name_b: str, b: Result) -> tuple[Result, Result]:
    """Count both results' first trainings again, without the beats that were revealed to either.

    Both need their tables of beats.
    """
    return (
        _recounted(a, b, pair_records(name_a, a, name_b, b)),
        _recounted(b, a, pair_records(name_b, b, name_a, a)),
    )


def _how_records_differ(name_a: str, a: Result, name_b: str, b: Result) -> str:
    """Say why two results cannot be paired, and what to do about it."""
    only_a, only_b = _only_in(a, b), _only_in(b, a)
    namesakes = [(only_a[name], only_b[name]) for name in only_a if name in only_b]
    if not namesakes or len(namesakes) < max(len(only_a), len(only_b)):
        lone_a = [record.name for name, record in only_a.items() if name not in only_b]
        lone_b = [record.name for name, record in only_b.items() if name not in only_a]
        return (
            f"{name_a} and {name_b} were not tested on the same patients. Records only in "
            f"{name_a}: {short_list(lone_a) or 'none'}. Only in {name_b}: "
            f"{short_list(lone_b) or 'none'}. Run both with the same dataset, also_test and "
            "protocol."
        )
    start = (
        f"{name_a} and {name_b} both have the records {short_list(r.name for r, _ in namesakes)}"
    )
    ours, theirs = namesakes[0]
    if ours.rate != theirs.rate:
        return (
            f"{start}, but at {ours.rate:g} Hz in the first and at {theirs.rate:g} Hz in the "
            "second. So their annotations lie at other samples, and they cannot be paired. To test "
            "a lower rate, use the original data with "
            f"degrade.rate={min(ours.rate, theirs.rate):g}."
        )
    return (
        f"{start}, but with other annotations: their positions or their symbols differ. Run both "
        "on the same copy of the data, with the same records.annotator."
    )


def _only_in(result: Result, other: Result) -> dict[str, RecordInfo]:
    """Return the records whose annotations the other result lacks, by their names in lower case."""
    shared = {record.reference for record in other.records}
    return {own.name.lower(): own for own in result.records if own.reference not in shared}


def _recounted(result: Result, other: Result, order: list[int]) -> Result:
    """Count a result's first training again, without the beats that were revealed to `other`.

    `order` has the place in `other` of each record of `result`.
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
    return replace(result, counts=counts, rotation=None)


def _is_revealed(beats: pd.DataFrame, told: pd.DataFrame, reach: float) -> Array:
    """Tell which rows match a revealed one of `told`, or lie within a stretch of revealed ones."""
    samples, theirs = beats["sample"].to_numpy(), told["sample"].to_numpy()
    revealed, partner = told["revealed"].to_numpy(), match(theirs, samples, reach)
    after = theirs.searchsorted(samples)
    within = revealed.take(after - 1, mode="clip") & revealed.take(after, mode="clip")
    return np.where(partner >= 0, revealed[partner], within)
