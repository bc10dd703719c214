"""The table of `data`: the records of a dataset, with their beats by class."""

import collections

import numpy as np

from ecgbench.beats.labels import ClassSet
from ecgbench.beats.loading import load_record
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.reference import Reference
from ecgbench.evaluation.run_notes import reading_notes
from ecgbench.reporting.table import Cell, Table
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note

_ABOUT_A_RECORD = ["Record", "Patient", "Split", "Lead", "Hz", "Minutes"]


def list_dataset(plan: Plan, classes: ClassSet) -> tuple[Table, list[Note]]:
    """Return the table for the plan's first dataset, and notes on how it was read."""
    source, dataset = next(iter(plan.datasets.items()))
    references = {
        record.key: Reference(load_record(record), classes, plan.experiment.trim)
        for record in dataset.records
    }
    rows: list[list[Cell]] = []
    notes = []
    counts_by_group: dict[str, list[Array]] = collections.defaultdict(list)
    for reference in references.values():
        record, counts = reference.record, _count_beats(reference)
        about = [record.name, record.patient, record.split or "", record.lead, f"{record.rate:g}"]
        rows.append([*about, record.length / record.rate / 60, *counts.tolist()])
        counts_by_group["Total"].append(counts)
        if record.split:
            counts_by_group[record.split].append(counts)
        for reason, count in reference.unscored.items():
            notes.append(Note(f"{record.name}: {count} unscored, {reason}."))
    for group, members in sorted(counts_by_group.items()):
        blanks = [""] * (len(_ABOUT_A_RECORD) - 1)
        rows.append([group, *blanks, *np.sum(members, axis=0).tolist()])

    title = f"Beats in {source.name}{' (generated patients)' if dataset.synthetic else ''}"
    table = Table(title, [*_ABOUT_A_RECORD, *classes.labels, "Unscored"], rows, labels=4)
    return table, [*notes, *dataset.notes, *reading_notes(plan, references)]


def _count_beats(reference: Reference) -> Array:
    """Return the beats of each class, followed by the number of beats that are not scored."""
    scored = np.bincount(reference.classes[reference.classes >= 0], minlength=reference.n_classes)
    return np.append(scored, sum(reference.unscored.values()))
