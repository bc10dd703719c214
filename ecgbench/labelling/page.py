"""Write one self-contained HTML page about labelled recordings."""

import base64
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ecgbench.labelling.summary import NOISE, SILENCE, Summary
from ecgbench.methods.extractor import Step
from ecgbench.methods.model import DEFAULT_DETECTOR, Model
from ecgbench.reporting import plots, strips
from ecgbench.reporting.pages import render
from ecgbench.reporting.table import Cell, Table, clock
from ecgbench.utils.notes import Note, warning

NO_DIAGNOSIS = (
    "This is no diagnosis. A research tool made these labels, nobody has reviewed them, and some "
    "are wrong. Do not use them for decisions about anyone's health."
)
_MEANINGS = {
    "N": "normal, or bundle branch block", "S": "supraventricular ectopic",
    "V": "ventricular ectopic", "F": "fusion of ventricular and normal", "Q": "paced or unknown",
}  # fmt: skip
_MOST_STRETCHES = 20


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


def overview(summaries: Sequence[Summary]) -> Table:
    """Return a table with a row for each recording."""
    labels = _all_labels(summaries)
    rows: list[list[Cell]] = []
    for summary in summaries:
        counts = [summary.counts.get(label, 0) for label in labels]
        unread = 100 * summary.unread_seconds / summary.seconds
        about = summary.name, ", ".join(summary.leads), clock(summary.seconds)
        rows.append([*about, sum(counts), *counts, _whole(summary.mean_rate), unread])
    columns = ["Record", "Leads", "Length", "Beats", *labels, "Heart rate", "Not read (%)"]
    return Table("Beats by class", columns, rows, 2)


def write_page(
    path: Path,
    model_name: str,
    model: Model,
    summaries: Sequence[Summary],
    failures: Mapping[str, str],
    notes: Sequence[Note],
) -> None:
    """Write the page."""
    page = render(
        "labelling/page.html",
        no_diagnosis=NO_DIAGNOSIS,
        model_name=model_name,
        method=model.about["name"],
        training=training_table(model),
        overview=overview(summaries),
        failures=failures,
        notes=notes,
        records=[_section(summary) for summary in summaries],
        colours={label: _colour(k) for k, label in enumerate(_all_labels(summaries))},
    )
    path.write_text(page, "utf-8", errors="replace")


def _all_labels(summaries: Sequence[Summary]) -> list[str]:
    return list(dict.fromkeys(label for summary in summaries for label in summary.labels))


def _section(summary: Summary) -> dict[str, Any]:
    picture = plots.render(_trends(summary), "svg")
    return {
        "summary": summary,
        "tables": [
            _classes(summary),
            _rates(summary),
            _episodes(summary),
            _unread(summary),
        ],
        "hours": _hours(summary),
        "picture": base64.b64encode(picture).decode(),
        "height": strips.height_for(summary.strips),
    }


def _classes(summary: Summary) -> Table:
    total = sum(summary.counts.values())
    rows: list[list[Cell]] = [
        [label, _MEANINGS.get(label, ""), count, _burden(count, total)]
        for label, count in summary.counts.items()
    ]
    return Table("Beats", ["Class", "Meaning", "Beats", "Burden (%)"], rows, 2)


def _rates(summary: Summary) -> Table:
    rows: list[list[Cell]] = [["Mean", _whole(summary.mean_rate), ""]]
    if not np.isnan(summary.minute_rate).all():
        for name, pick in (("Slowest minute", np.nanargmin), ("Fastest minute", np.nanargmax)):
            minute = int(pick(summary.minute_rate))
            rows.append([name, _whole(summary.minute_rate[minute]), clock(60 * minute)])
        rows.append(["Longest interval", f"{summary.pause:.2f} s", clock(summary.pause_at)])
    return Table("Heart rate, in beats a minute", ["", "Value", "At"], rows)


def _episodes(summary: Summary) -> Table:
    rows: list[list[Cell]] = [
        [e.label, e.couplets, e.runs, e.longest or "–", clock(e.longest_at), _whole(e.longest_rate)]
        for e in summary.episodes
    ]
    columns = ["Class", "Couplets", "Runs of 3+", "Longest", "At", "Its rate"]
    return Table("Consecutive ectopic beats", columns, rows)


def _unread(summary: Summary) -> Table:
    kinds = summary.unread.items()
    found = [(start, stop, why) for why, spans in kinds for start, stop in spans.tolist()]
    longest = sorted(found, key=lambda stretch: stretch[0] - stretch[1])[:_MOST_STRETCHES]
    rows: list[list[Cell]] = [
        [why, clock(start), clock(stop), f"{stop - start:.2f}"]
        for start, stop, why in sorted(longest)
    ]
    notes = [f"These are the longest of {len(found)}."] if len(found) > len(longest) else []
    if len(summary.unread[NOISE]) or len(summary.unread[SILENCE]):
        notes.append("A stretch without a heartbeat may be a true pause: look at the signal.")
    columns = ["Why", "From", "To", "Seconds"]
    return Table("Stretches that were not read", columns, rows, notes=notes if rows else ["None."])


def _hours(summary: Summary) -> Table:
    labels = summary.labels
    rows: list[list[Cell]] = [
        [clock(3600 * hour), _whole(summary.hourly_rate[hour]), sum(counts), *counts]
        + [_burden(count, sum(counts)) for count in counts[1:]]
        for hour, counts in enumerate(summary.hourly.tolist())
    ]
    columns = ["From", "Heart rate", "Beats", *labels, *(f"{label} (%)" for label in labels[1:])]
    return Table("By hour", columns, rows)


def _trends(summary: Summary) -> Figure:
    """The heart rate by minute, and for a recording of some hours the burdens by hour."""
    hours = len(summary.hourly)
    unit, name = (3600, "Hours") if hours > 2 else (60, "Minutes")
    figure = Figure((10, 3.6 if hours > 2 else 2.1), layout="constrained")
    panels = figure.subplots(2 if hours > 2 else 1, sharex=True, squeeze=False)[:, 0]
    edges = np.minimum(60 * np.arange(len(summary.minute_rate) + 1), summary.seconds) / unit
    panels[0].stairs(summary.minute_rate, edges, baseline=None, color="#1c2430", linewidth=0.9)
    panels[0].set_ylabel("Beats a minute", fontsize=8)
    unread = summary.unread_spans / unit
    unread = unread[np.diff(unread)[:, 0].argsort()[-200:]]  # the rest are too short to see
    shade = {"color": "#9aa5b1", "alpha": 0.4, "transform": panels[0].get_xaxis_transform()}
    panels[0].broken_barh([(start, stop - start) for start, stop in unread], (0, 1), **shade)
    if hours > 2:
        totals = summary.hourly.sum(axis=1, keepdims=True)
        burdens = 100 * summary.hourly / np.where(totals, totals, np.nan)
        edges = np.minimum(np.arange(hours + 1), summary.seconds / unit)
        for k, label in list(enumerate(summary.labels))[1:]:
            panels[1].stairs(burdens[:, k], edges, baseline=None, color=_colour(k), label=label)
        panels[1].set_ylabel("Burden (%)", fontsize=8)
        panels[1].set_ylim(bottom=0)
        panels[1].legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    for panel in panels:
        plots.style(panel, "y")
    panels[-1].set_xlim(0, summary.seconds / unit)
    panels[-1].set_xlabel(f"{name} from the start", fontsize=8)
    return figure


def _colour(k: int) -> str:
    return ("#5a6573", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")[k % 6]


def _burden(count: int, total: int) -> float:
    return 100 * count / total if total else math.nan


def _whole(rate: float) -> Cell:
    return "–" if math.isnan(rate) else round(rate)
