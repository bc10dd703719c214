"""`data`: fetch a dataset, and count its beats."""

import collections

import numpy as np

from ecgbench.beats.labels import class_set
from ecgbench.beats.loading import load_record
from ecgbench.cli.terminal import parser_for, print_table, say
from ecgbench.config.compose import Composer
from ecgbench.config.effects import unused_setting_warnings
from ecgbench.data.catalogue import NOISE
from ecgbench.data.datasets import NAMED, is_named
from ecgbench.data.download import fetch, verify
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.notes import reading_notes
from ecgbench.evaluation.protocols import ScoreAll
from ecgbench.evaluation.reference import Reference
from ecgbench.reporting.table import Cell, Table
from ecgbench.sweeps.job import make_job
from ecgbench.utils.notes import Note

_KEYS = ("dataset", "records", "classes", "label_map", "trim", "split_201_202", "experiment")


def main(arguments: list[str]) -> int:
    parser = parser_for("data")
    parser.add_argument(
        "overrides", nargs="*", metavar="DATASET | key=value",
        help=f"{', '.join(NAMED)}, nstdb, synthetic or a folder (default: mitdb), and records.*",
    )  # fmt: skip
    words = parser.parse_args(arguments).overrides
    if words == [NOISE.name]:
        say(_verified("The noise records", verify(NOISE, folder := fetch(NOISE)), folder))
        return 0
    config = Composer().config([word if "=" in word else f"dataset={word}" for word in words])
    job = make_job(config, protocol=ScoreAll())
    if isinstance(config.values["dataset"], list):
        raise EcgbenchError("data lists one dataset. Run it for each of them.")
    source, notes = job.experiment.sources[0], list[Note]()
    if is_named(source.name):
        folder = fetch(NAMED[source.name], source.name)
        notes.append(_verified("Files", verify(NAMED[source.name], folder), folder))
    dataset, chosen = job.plan.datasets[source], str(config.values["classes"])
    if "classes" not in config.typed and chosen != "18":
        chosen = "5"
    classes = class_set(chosen, config.values["label_map"])
    trim = job.experiment.trim
    references = {r.key: Reference(load_record(r), classes, trim) for r in dataset.records}
    rows: list[list[Cell]] = []
    totals: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros(1, int))
    for reference in references.values():
        record, codes = reference.record, reference.classes
        counts = np.bincount(codes[codes >= 0], minlength=len(classes.labels))
        counts = np.append(counts, sum(reference.unscored.values()))
        about = [record.name, record.patient, record.split or "", record.lead, f"{record.rate:g}"]
        rows.append([*about, record.length / record.rate / 60, *counts.tolist()])
        for group in filter(None, (record.split, "Total")):
            totals[group] = totals[group] + counts
        notes += [
            Note(f"{record.name}: {n} unscored, {why}.") for why, n in reference.unscored.items()
        ]
    rows += [[group, *[""] * 5, *totals[group].tolist()] for group in sorted(totals)]
    columns = ["Record", "Patient", "Split", "Lead", "Hz", "Minutes", *classes.labels, "Unscored"]
    title = f"Beats in {source.name}{' (generated patients)' if dataset.synthetic else ''}"
    print_table(Table(title, columns, rows, 4))
    notes += dataset.notes
    notes += reading_notes(job.plan, references)
    others = {
        key: "this only lists beats" for key in config.typed if key.split(".")[0] not in _KEYS
    }
    say("", *notes, *unused_setting_warnings(job.unused_settings | others), sep="\n")
    return 0


def _verified(what: str, verified: bool, folder: object) -> Note:
    return Note(f"{what} are in {folder}{', and match their SHA-256 sums' if verified else ''}.")
