"""A recording's heart rate and ectopy over time, as coordinates for the page to draw.

A chart is one unit wide and high, with 0 at the left and at the bottom.
"""

import math
from dataclasses import dataclass

import numpy as np

from ecgbench.beats.signals import longest_spans, runs
from ecgbench.labelling.summary import Summary
from ecgbench.utils.arrays import Array

_MOST_SHADED = 200  # stretches; the rest are too short to see
_FEWEST_HOURS = 3  # for a chart of the burdens

Ticks = list[tuple[float, str]]  # a place on an axis, and its text


@dataclass(frozen=True)
class Chart:
    """Step lines over time.

    Attributes
    ----------
    lines : a class's label, or "" for the heart rate, and the (points, 2) corners of a line.
    shaded : (stretches, 2), the start and the end of each stretch that was not read.
    irregular : the same for the stretches whose rhythm is irregular throughout.
    """

    x_title: str
    y_title: str
    x_ticks: Ticks
    y_ticks: Ticks
    lines: list[tuple[str, Array]]
    shaded: Array
    irregular: Array


def trends(summary: Summary) -> list[Chart]:
    """Return the heart rate by minute, and for a recording of some hours the burdens by hour."""
    charts = [_chart(summary, "Beats a minute", 60, {"": summary.minute_rate})]
    if len(summary.hourly) >= _FEWEST_HOURS:
        totals = summary.hourly.sum(axis=1, keepdims=True)
        burdens = 100 * summary.hourly / np.where(totals, totals, np.nan)
        series = dict(zip(summary.labels[1:], burdens.T[1:], strict=True))
        charts.append(_chart(summary, "Burden (%)", 3600, series))
    return charts


def _chart(summary: Summary, title: str, period: int, series: dict[str, Array]) -> Chart:
    """Draw series that have a value, or NaN, for each `period` of seconds."""
    is_long = len(summary.hourly) >= _FEWEST_HOURS
    unit, name = (3600, "Hours") if is_long else (60, "Minutes")
    highest = 1.1 * np.nanmax(np.concatenate([[1], *series.values()]))
    lines = []
    for label, values in series.items():
        edges = np.minimum(period * np.arange(len(values) + 1) / summary.seconds, 1)
        for start, stop in runs(~np.isnan(values)):
            x, y = edges[start : stop + 1].repeat(2)[1:-1], values[start:stop].repeat(2)
            lines.append((label, np.column_stack([x, y / highest])))
    shaded = longest_spans(summary.unread_spans, _MOST_SHADED) / summary.seconds
    irregular = longest_spans(summary.irregular, _MOST_SHADED) / summary.seconds
    x_ticks, y_ticks = _ticks(summary.seconds / unit, 12), _ticks(highest, 6)
    return Chart(f"{name} from the start", title, x_ticks, y_ticks, lines, shaded, irregular)


def _ticks(end: float, most: int) -> Ticks:
    """Mark an axis from 0 to `end` at round numbers, with at most `most` steps."""
    power = 10.0 ** math.floor(math.log10(end / most))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * most >= end * 0.999)
    return [(k * step / end, f"{k * step:g}") for k in range(int(end / step * 1.0001) + 1)]
