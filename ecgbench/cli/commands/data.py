"""`data`."""

import collections

import numpy as np

from ecgbench.beats.labels import class_set
from ecgbench.beats.reference import Reference, Trim
from ecgbench.beats.trace import annotated
from ecgbench.cli.terminal import parser_for, print_table
from ecgbench.config.compose import Composer
from ecgbench.config.settings import experiment_of
from ecgbench.data.catalogue import NOISE
from ecgbench.data.datasets import NAMED, open_dataset
from ecgbench.data.download import fetch, verify
from ecgbench.evaluation.cohort import reading_notes
from ecgbench.reporting.table import Cell, Table


def main(arguments: list[str]) -> int:
    parser = parser_for("data")
    parser.add_argument(
        "overrides", nargs="*", metavar="DATASET | key=value",
        help="mitdb (default), svdb, incartdb, nstdb, synthetic or a folder; records.* settings",
    )  # fmt: skip
    words = parser.parse_args(arguments).overrides
    if words == [NOISE.name]:
        verified = verify(NOISE, folder := fetch(NOISE))
        print(f"The noise records are in {folder}{', and match their SHA-256 sums' * verified}.")
        return 0
    job = Composer().job([word if "=" in word else f"dataset={word}" for word in words])
    experiment = experiment_of(job)
    name, notes = experiment.datasets[0], []
    if database := NAMED.get(name):
        verified = verify(database, folder := fetch(database, name))
        notes.append(f"Files are in {folder}{', and match their SHA-256 sums' * verified}.")
    dataset = open_dataset(name, experiment.reading)
    classes = class_set("18" if job.config["classes"] == 18 else "5", job.config["label_map"])
    references = [Reference(annotated(entry.read(0)), classes, Trim()) for entry in dataset.entries]
    rows: list[list[Cell]] = []
    totals: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros(1, int))
    for entry, reference in zip(dataset.entries, references, strict=True):
        record, codes = reference.record, reference.codes
        counts = np.bincount(codes[codes >= 0], minlength=len(classes.labels))
        counts = np.append(counts, sum(reference.unscored.values()))
        about = [entry.name, entry.patient, entry.split or "", record.lead, f"{record.rate:g}"]
        rows.append([*about, record.length / record.rate / 60, *counts.tolist()])
        for group in filter(None, (entry.split, "Total")):
            totals[group] = totals[group] + counts
        notes += [f"{entry.name}: {n} unscored, {why}." for why, n in reference.unscored.items()]
    rows += [[group, *[""] * 5, *totals[group].tolist()] for group in sorted(totals)]
    columns = ["Record", "Patient", "Split", "Lead", "Hz", "Minutes", *classes.labels, "Unscored"]
    title = f"Beats in {name}" + " (generated patients)" * dataset.synthetic
    print_table(Table(title, columns, rows, 4))
    names = [entry.name for entry in dataset.entries]
    notes += [*dataset.notes, *reading_notes(names, references, bool(experiment.reading.lead))]
    print("", *notes, sep="\n")
    return 0
