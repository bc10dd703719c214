"""The part of the page of labels that is about one recording."""

import math

import numpy as np

from ecgbench.labelling.events import LONG_PAUSE
from ecgbench.labelling.labelled import NOISE, SILENCE
from ecgbench.labelling.summary import Summary
from ecgbench.labelling.trends import trends
from ecgbench.reporting import strips
from ecgbench.reporting.pages import render
from ecgbench.reporting.table import Cell, Table, clock

_MEANINGS = {
    "N": "normal, or bundle branch block", "S": "supraventricular ectopic",
    "V": "ventricular ectopic", "F": "fusion of ventricular and normal", "Q": "paced or unknown",
}  # fmt: skip
_MOST_STRETCHES = 20
_COLOURS = ("#5a6573", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")


def record_section(summary: Summary) -> str:
    """Return the HTML of a recording's tables, trends and strips."""
    return render(
        "labelling/record.html",
        summary=summary,
        tables=[_classes(summary), _rates(summary), _episodes(summary), _unread(summary)],
        hours=_hours(summary),
        trends=trends(summary),
        height=strips.height_for(summary.strips),
        event_height=strips.height_for([strip for _, strip in summary.events]),
        colours={label: _COLOURS[k % len(_COLOURS)] for k, label in enumerate(summary.labels)},
    )


def _classes(summary: Summary) -> Table:
    total = sum(summary.counts.values())
    rows: list[list[Cell]] = []
    for label, count in summary.counts.items():
        doubtful = summary.doubtful.get(label, 0)
        others = count - doubtful
        rows.append([label, _MEANINGS.get(label, ""), others, _burden(others, total)])
        if doubtful:
            meaning = "unreliable, as the rhythm is irregular"
            rows.append([f"{label}?", meaning, doubtful, _burden(doubtful, total)])
    return Table("Beats", ["Class", "Meaning", "Beats", "Burden (%)"], rows, 2)


def _rates(summary: Summary) -> Table:
    rows: list[list[Cell]] = [["Mean", whole_rate(summary.mean_rate), ""]]
    if not np.isnan(summary.minute_rate).all():
        for name, pick in (("Slowest minute", np.nanargmin), ("Fastest minute", np.nanargmax)):
            minute = int(pick(summary.minute_rate))
            rows.append([name, whole_rate(summary.minute_rate[minute]), clock(60 * minute)])
        rows.append(
            ["Longest interval that was read", f"{summary.pause:.2f} s", clock(summary.pause_at)]
        )
    for events, _ in summary.events:
        if events.kind == LONG_PAUSE:
            rows.append([LONG_PAUSE, events.listed[0].text, clock(events.listed[0].start)])
    return Table("Heart rate, in beats a minute", ["", "Value", "At"], rows)


def _episodes(summary: Summary) -> Table:
    rows: list[list[Cell]] = [
        [
            e.label,
            e.couplets,
            e.runs,
            e.longest or "–",
            clock(e.longest_at),
            whole_rate(e.longest_rate),
        ]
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
        [clock(3600 * hour), whole_rate(summary.hourly_rate[hour]), sum(counts), *counts]
        + [_burden(count, sum(counts)) for count in counts[1:]]
        for hour, counts in enumerate(summary.hourly.tolist())
    ]
    columns = ["From", "Heart rate", "Beats", *labels, *(f"{label} (%)" for label in labels[1:])]
    return Table("By hour", columns, rows)


def _burden(count: int, total: int) -> float:
    return 100 * count / total if total else math.nan


def whole_rate(rate: float) -> Cell:
    """Return a heart rate as a whole number, or a dash if it is NaN."""
    return "–" if math.isnan(rate) else round(rate)
