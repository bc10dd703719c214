"""A recording's labels after a person has labelled, added or removed some of its beats."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ecgbench.beats.labels import NO_BEAT
from ecgbench.beats.positions import MATCH_SECONDS
from ecgbench.data.record import BY_MODEL, BY_PERSON
from ecgbench.errors import EcgbenchError
from ecgbench.labelling.labelled import PACED, Labelled
from ecgbench.labelling.neighbours import Neighbours
from ecgbench.methods.adaptation import gaussian_process, most_informative
from ecgbench.utils.arrays import Array, text_column

_NORMAL = ("N", "NOR")

Answer = tuple[int, str]  # a sample, and the label that the person gave the beat there


def allowed_labels(model_labels: Sequence[str]) -> list[str]:
    """Return what a person may answer: the model's classes, F, Q, and that there is no beat."""
    return list(dict.fromkeys([*model_labels, "F", PACED, NO_BEAT]))


def check_answer(labelled: Labelled, labels: Sequence[str], sample: Any, label: Any) -> Answer:
    """Refuse an answer that lies outside the recording, or has an unknown label."""
    length, allowed = labelled.record.length, allowed_labels(labels)
    if not (isinstance(sample, Real) and 0 <= float(sample) <= length - 1) or label not in allowed:
        raise EcgbenchError(
            f"The answer {sample!r}: {label!r} is not valid. Give a sample from 0 to {length - 1}, "
            f"and one of {', '.join(allowed)}."
        )
    return round(float(sample)), label


def reviewed(
    labelled: Labelled, labels: Sequence[str], given: Mapping[int, str], neighbours: Neighbours
) -> Labelled:
    """Apply the labels that `answers_by_beat` returned, and adapt the model's others to them.

    The table gains the columns `source`, `nn` and `ask`, which `Model.label` describes.
    """
    import pandas as pd

    own = labelled.samples
    row_of = {sample: int(own.searchsorted(sample)) for sample in given if sample in own}
    added = [sample for sample, label in given.items() if sample not in row_of and label != NO_BEAT]
    beats = neighbours.after(added, [sample for sample in row_of if given[sample] == NO_BEAT])
    classes = {label: k for k, label in enumerate(labels)}
    known = {row: classes.get(given[sample]) for sample, row in row_of.items()}
    probabilities = gaussian_process(beats, known)

    names = allowed_labels(labels)
    codes = probabilities.argmax(axis=1)
    is_paced = labelled.table[f"p_{labels[0]}"].isna().to_numpy()
    codes[is_paced] = names.index(PACED)
    ask = np.zeros(len(own), bool)
    if len(known) < len(own):
        certain = np.where(is_paced[:, None], 1, probabilities)
        ask[most_informative(beats, known, certain, np.random.default_rng(len(known)))] = True

    by_model = ~np.isin(own, list(given))
    kept = {sample: names.index(label) for sample, label in given.items() if label != NO_BEAT}
    samples = np.concatenate([own[by_model], np.array(list(kept), np.int64)])
    order = samples.argsort()

    def joined(of_model: Array, of_person: Any) -> Array:
        persons = np.broadcast_to(of_person, (len(kept), *of_model.shape[1:]))
        return np.concatenate([of_model[by_model], persons.astype(of_model.dtype)])[order]

    codes = joined(codes, list(kept.values()))
    table = pd.DataFrame({"sample": samples[order], "time": samples[order] / labelled.record.rate})
    table["label"] = text_column(names, codes)
    shown = np.where(is_paced[:, None], np.nan, probabilities).astype(np.float32)
    table[[f"p_{label}" for label in labels]] = joined(shown, np.nan)
    table["source"] = text_column([BY_MODEL, BY_PERSON], joined(np.zeros(len(own), int), 1))
    result = replace(labelled, table=table, beats=None)
    table["nn"] = _normal_intervals(result, np.isin(names, _NORMAL)[codes])
    table["ask"] = joined(ask, False)
    for column in labelled.table.columns.difference(table.columns):  # says so of the whole record
        table[column] = True
    return result


def answers_by_beat(labelled: Labelled, answers: Iterable[Answer]) -> dict[int, str]:
    """Return the last label for each answered beat, under the beat's own sample.

    An answer is about the beat within 150 ms of its sample. Where there is none, it adds one.
    """
    own, reach = labelled.samples, MATCH_SECONDS * labelled.record.rate
    given: dict[int, str] = {}
    for sample, label in answers:
        place = own.searchsorted(sample)
        near = [*own[max(place - 1, 0) : place + 1].tolist(), *given]
        # A beat that was removed does not hold back one that is added close to it.
        near = [at for at in near if at == sample or given.get(at) != NO_BEAT]
        nearest = min(near, key=lambda at: abs(at - sample), default=sample)
        given[nearest if abs(nearest - sample) <= reach else sample] = label
    return given


def _normal_intervals(labelled: Labelled, is_normal: Array) -> Array:
    """Return the seconds since the beat before, where both are normal, and elsewhere NaN."""
    intervals = np.full(len(is_normal), np.nan)
    counts = is_normal[:-1] & is_normal[1:] & labelled.true_intervals()
    intervals[1:][counts] = np.diff(labelled.samples)[counts] / labelled.record.rate
    return intervals
