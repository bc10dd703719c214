"""What users should know about how their records were read and described."""

import collections
import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from ecgbench.beats.beats import LONGEST_INTERVAL_SECONDS
from ecgbench.beats.trace import Trace
from ecgbench.data.formats.leads import FIRST_LEADS, plain_lead
from ecgbench.errors import WARNING, some
from ecgbench.evaluation.reference import Reference
from ecgbench.features.table import Block, FeatureTable

_SILENT_SECONDS = 60
_TOO_CLOSE_SECONDS = 0.1  # no heart beats twice within this
_MOST_TOO_CLOSE = 0.05  # as a share of the intervals


def signal_remarks(trace: Trace, lead_chosen: bool) -> list[str]:
    """What was assumed about a record's signal."""
    if lead_chosen or plain_lead(trace.lead) in FIRST_LEADS:
        return list(trace.notes)
    fallback = f"no ECG lead is MLII or II, so using the first, {trace.lead}"
    return [f"{fallback} (records.lead overrides)", *trace.notes]


def reading_notes(references: Sequence[Reference], leads_chosen: Iterable[bool]) -> list[str]:
    """Each remark on signals or annotations once, with the records that it concerns."""
    concerned = collections.defaultdict(list)
    for reference, chosen in zip(references, leads_chosen, strict=True):
        for remark in (*signal_remarks(reference.trace, chosen), *_annotation_remarks(reference)):
            concerned[remark].append(reference.trace.record.name)
    return [
        f"{WARNING}in {some(names, 3)}: {remark.removeprefix(WARNING)}."
        if remark.startswith(WARNING)
        else f"In {some(names, 3)}: {remark}."
        for remark, names in concerned.items()
    ]


def unscored_note(references: Iterable[Reference]) -> list[str]:
    """The tested records' beats that did not count, by reason."""
    total = sum((collections.Counter(r.unscored) for r in references), collections.Counter[str]())
    reasons = ", ".join(f"{count} {reason}" for reason, count in total.items())
    return [f"Beats not scored: {reasons}."] if total else []


def dead_columns_note(blocks: Sequence[Block], tables: Sequence[FeatureTable]) -> list[str]:
    """The features that are constant in training, or repeat another."""
    widths = [math.prod(shape) for shape in tables[0].shapes]
    names = [name for b, width in zip(blocks, widths, strict=True) for name in b.names(width)]
    weights = np.random.default_rng(0).random(max(len(table.values) for table in tables))
    sums = sum(weights[: len(table.values)] @ table.values for table in tables)
    dead = np.all([(table.values == tables[0].values[0]).all(axis=0) for table in tables], axis=0)
    # A block with a row for each lead may well repeat itself.
    flat = np.repeat([len(shape) == 1 for shape in tables[0].shapes], widths)
    order = np.argsort(sums, kind="stable")  # equal columns come to lie side by side
    order = order[flat[order]]
    for a, b in itertools.pairwise(order.tolist()):
        if all(np.array_equal(table.values[:, a], table.values[:, b]) for table in tables):
            dead[max(a, b)] = True
    listed = some(names[column] for column in np.flatnonzero(dead))
    return [f"Features that are constant or repeat another: {listed}."] if dead.any() else []


def _annotation_remarks(reference: Reference) -> list[str]:
    trace = reference.trace
    seconds = np.diff(trace.annotations.samples[reference.is_beat]) / trace.rate
    remarks = []
    if not reference.is_beat.any():
        others = " or ".join(trace.record.annotators)
        cure = f"try records.annotator={others}" if others else "records.annotator picks others"
        remarks.append(f"{WARNING}the annotations have no beats ({cure})")
    elif trace.length - trace.annotations.samples[-1] > _SILENT_SECONDS * trace.rate:
        remarks.append("annotations stop over a minute before the signal does")
    if (seconds < _TOO_CLOSE_SECONDS).sum() > _MOST_TOO_CLOSE * len(seconds):
        remarks.append(
            f"{WARNING}many beats are under {_TOO_CLOSE_SECONDS} s apart, as if annotated twice "
            "or at another rate"
        )
    if len(seconds) and np.median(seconds) > LONGEST_INTERVAL_SECONDS / 2:
        remarks.append(f"{WARNING}most beats are over 3 s apart, as if annotated at another rate")
    if any("symbol" in reason for reason in reference.unscored):
        remarks.append(f"{WARNING}annotations with unknown symbols are taken to be no beats")
    return remarks
