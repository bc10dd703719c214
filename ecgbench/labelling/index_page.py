"""The self-contained HTML pages about labelled recordings."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ecgbench.labelling.model import DEFAULT_DETECTOR, Model
from ecgbench.labelling.output_folder import PAGE_FILE, PAGES_FOLDER
from ecgbench.labelling.record_page import whole_rate
from ecgbench.labelling.record_result import RecordResult
from ecgbench.labelling.summary import Overview
from ecgbench.methods.extractor import Step
from ecgbench.reporting.pages import render
from ecgbench.reporting.table import Cell, Table, clock
from ecgbench.utils.notes import Note, warning

NO_DIAGNOSIS = (
    "This is no diagnosis. A research tool made these labels, nobody has reviewed them, and some "
    "are wrong. Do not use them for decisions about anyone's health."
)
MOST_ON_ONE_PAGE = 20  # recordings


def training_table(model: Model) -> Table:
    """Return a table of what a model was trained on."""
    rows: list[list[Cell]] = [
        [part["dataset"], ", ".join(part["leads"]), len(part["records"]), part["patients"]]
        + [part["beats"][label] for label in model.labels]
        for part in model.about["training"]
    ]
    return Table("Trained on", ["Dataset", "Lead", "Records", "Patients", *model.labels], rows, 2)


def model_notes(model: Model, detector: Step | None) -> list[Note]:
    """Say which detector is used, and warn if the model is unfit for real recordings."""
    own, notes = model.extractor.detector, []
    if model.about["synthetic"]:
        notes.append(warning("the model was trained on generated patients, so it is only a demo."))
    if own is None and detector is None:
        notes.append(
            Note(f"The method names no detector, so {DEFAULT_DETECTOR.name} finds the beats.")
        )
    elif chosen := detector or own:
        notes.append(Note(f"{chosen.name} finds the beats."))
    if own is None and model.about["config"]["intervals"] == "annotations":
        notes.append(
            warning(
                "the model was trained with rhythm marks among its beats, which a detector "
                "does not give. Train it with intervals=beats."
            )
        )
    return notes


def overview_table(overviews: Sequence[Overview]) -> Table:
    """Return a table with a row for each recording."""
    labels = list(dict.fromkeys(itertools.chain(*(own.counts for own in overviews))))
    rows: list[list[Cell]] = []
    for own in overviews:
        counts = [own.counts.get(label, 0) for label in labels]
        unread = 100 * own.unread_seconds / own.seconds
        warnings = sum(note.is_warning for note in own.notes)
        about = own.name, ", ".join(own.leads), clock(own.seconds)
        rows.append([*about, sum(counts), *counts, whole_rate(own.mean_rate), unread, warnings])
    columns = ["Record", "Leads", "Length", "Beats", *labels]
    return Table("Beats by class", [*columns, "Heart rate", "Not read (%)", "Warnings"], rows, 2)


def pages(
    model_name: str,
    model: Model,
    results: Sequence[tuple[Overview, RecordResult]],
    failures: Mapping[str, str],
    notes: Sequence[Note],
) -> Iterator[tuple[str, str]]:
    """Yield the path and the HTML of each page. Many recordings get a page each, and an index."""
    common = {"no_diagnosis": NO_DIAGNOSIS, "model_name": model_name, "model": model}
    numbers, files = range(1, len(results) + 1), [result.section for _, result in results]
    if len(results) > MOST_ON_ONE_PAGE:
        links, sections = [f"{PAGES_FOLDER}/{number}.html" for number in numbers], []
        for link, file in zip(links, files, strict=True):
            own = {"sections": [_read(file)], "notes": [n for n in notes if n.is_warning]}
            yield link, render("labelling/page.html", **common, **own)
    else:
        links, sections = [f"#record{number}" for number in numbers], list(map(_read, files))
    index = render(
        "labelling/page.html",
        **common,
        training=training_table(model),
        overview=overview_table([overview for overview, _ in results]),
        links=links,
        failures=failures,
        notes=notes,
        sections=sections,
    )
    yield PAGE_FILE, index


def _read(section: Path) -> str:
    return section.read_text("utf-8", errors="replace")
