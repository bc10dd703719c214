"""Figures, sized for a journal's page. They use no global Matplotlib state."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ecgbench.evaluation.result import Result
from ecgbench.reporting.table import metric_name, rests_on_few
from ecgbench.tracking.run import Run

# Okabe and Ito's palette, which colour-blind readers can tell apart; markers serve in grey print.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000", "#999999")
_MARKERS = "os^DvPX*"
_AXES = {"jitter": "Jitter δ (samples at 360 Hz)", "snr": "SNR (dB)"}
_LITERAL: dict[str, Any] = {"parse_math": False}


def render(figure: Figure, kind: str) -> bytes:
    """The figure as a png, svg or pdf file, with fonts that publishers accept."""
    from matplotlib import rc_context

    buffer = io.BytesIO()
    with rc_context({"pdf.fonttype": 42} if kind == "pdf" else {}):
        figure.savefig(buffer, format=kind)
    return buffer.getvalue()


def confusion(result: Result, title: str) -> Figure:
    """The first repeat's matrix, shaded by each cell's share of its row.

    Every job draws one, so it is laid out by hand: axes with ticks are slow to draw.
    """
    matrix, size = result.confusion, len(result.labels)
    cell = 0.8 if size <= 5 else 0.5
    side = 1.1 + cell * size
    figure = Figure((side + 0.2, side + 0.4), dpi=100)
    inches = figure.dpi_scale_trans

    def write(x: float, y: float, text: str, **style: Any) -> None:
        style = {"fontsize": 10 if size <= 5 else 8, "ha": "center", "va": "center"} | style
        figure.text(x, y, text, transform=inches, **style, **_LITERAL)

    shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    for (row, column), share in np.ndenumerate(shares):
        x, y = 1.0 + cell * column, side - 0.3 - cell * (row + 1)
        colour = colormaps["Blues"](0.9 * share)
        figure.add_artist(Rectangle((x, y), cell, cell, fc=colour, ec="white", transform=inches))
        ink = "white" if share > 0.6 else "black"
        write(x + cell / 2, y + cell / 2, str(matrix[row, column]), color=ink)
    for i, label in enumerate(result.labels):
        write(1.0 + cell * (i + 0.5), 0.62, label)
        write(0.9, side - 0.3 - cell * (i + 0.5), label, ha="right")
    write(1.0 + cell * size / 2, 0.3, "Predicted")
    write(0.35, 0.8 + cell * size / 2, "True", rotation=90)
    width = int(side * 14)
    lines = [title if len(title) <= width else f"{title[: width - 1]}…", ", ".join(result.caveats)]
    write(side / 2 + 0.1, side + 0.05, "\n".join(filter(None, lines)), fontsize=8)
    return figure


def curves(
    lines: Mapping[str, Sequence[Run]], axis: str, keys: Sequence[Sequence[str]], title: str
) -> Figure:
    """A panel for each metric in the grid `keys`, and a curve against `axis` for each line."""
    figure = Figure((7.2, 0.9 + 1.75 * len(keys)), layout="constrained")
    panels = figure.subplots(len(keys), len(keys[0]), sharex=True, squeeze=False)
    everywhere = sorted({float(run.params[axis]) for runs in lines.values() for run in runs})
    logarithmic = axis not in _AXES and everywhere[0] > 0 and everywhere[-1] > 50 * everywhere[0]
    for panel, key in zip(panels.flat, np.ravel(keys), strict=True):
        for i, runs in enumerate(lines.values()):
            runs = sorted(runs, key=lambda run: float(run.params[axis]))
            x = np.array([float(run.params[axis]) for run in runs])
            mean, sd, low, high = _percent(runs, key)
            panel.plot(x, mean, color=COLOURS[i], marker=_MARKERS[i], markersize=2.5, linewidth=1.2)
            panel.fill_between(x, mean - sd, mean + sd, color=COLOURS[i], alpha=0.25, linewidth=0)
            # The intervals of the two end points stand in the margins, clear of the curves.
            for end, edge in ((0, 0.02), (-1, 0.875)):
                place = edge + 0.105 * (i + 0.5) / len(lines)
                margin = {"color": COLOURS[i], "transform": panel.get_yaxis_transform()}
                bar = {"linewidth": 1, "alpha": 0.7, "linestyle": _line_style(runs[end], key)}
                panel.plot([place] * 2, [low[end], high[end]], **bar, **margin)
                panel.plot(place, mean[end], marker="_", markersize=3, **margin)
        _fit_to_curves(panel, [run for runs in lines.values() for run in runs], key)
        panel.set_title(f"{metric_name(key)} (%)", fontsize=9)
        style(panel, "y")
    first = panels[0, 0]
    scale, back = (np.log, np.exp) if logarithmic else (np.array, np.array)
    ends = scale([everywhere[0], everywhere[-1]])
    first.set_xscale("log" if logarithmic else "linear")
    if not logarithmic:
        ticks = MaxNLocator(4, integer=axis == "jitter", steps=[1, 2, 3, 5, 6, 10]).tick_values(
            *ends
        )
        first.set_xticks([tick for tick in ticks if ends[0] <= tick <= ends[1]])
    first.set_xlim(*back(ends + np.ptp(ends) * np.array([-0.22, 0.22])))
    for panel in panels[-1]:
        panel.set_xlabel(_AXES.get(axis, axis), fontsize=8, **_LITERAL)
    if len(lines) > 1:
        columns = max(1, 90 // (max(map(len, lines)) + 8))
        below: Any = "outside lower center"
        legend = figure.legend(
            first.lines[::5], list(lines), loc=below, ncols=columns, frameon=False, fontsize=8
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    figure.suptitle(title, fontsize=9, **_LITERAL)
    return figure


def forest(runs: Sequence[Run], captions: Sequence[str], keys: Sequence[str]) -> Figure:
    """Each run's scores with their 95% intervals, a row a run."""
    figure = Figure((7.2, 0.8 + 0.22 * len(runs)), layout="constrained")
    panels = figure.subplots(1, len(keys), sharey=True, squeeze=False)[0]
    rows = np.arange(len(runs))
    for panel, key in zip(panels, keys, strict=True):
        mean, _, low, high = _percent(runs, key)
        styles = [_line_style(run, key) for run in runs]
        panel.hlines(rows, low, high, color=COLOURS[0], alpha=0.5, linestyles=styles)
        panel.plot(mean, rows, "o", color=COLOURS[0], markersize=4)
        panel.set_title(f"{metric_name(key)} (%)", fontsize=9)
        style(panel, "x")
    short = [text if len(text) <= 64 else f"{text[:30]}…{text[-33:]}" for text in captions]
    panels[0].set_yticks(rows, short, fontsize=7, **_LITERAL)
    panels[0].set_ylim(len(runs) - 0.5, -0.5)
    return figure


def _fit_to_curves(panel: Any, runs: Sequence[Run], key: str) -> None:
    """Let an interval that cannot be trusted run off the panel, and not flatten the curves."""
    mean, sd, *_ = _percent(runs, key)
    if any(rests_on_few(run.metrics, key) for run in runs) and np.isfinite(mean).any():
        low, high = np.nanmin(mean - np.nan_to_num(sd)), np.nanmax(mean + np.nan_to_num(sd))
        margin = max(0.1 * (high - low), 2)
        panel.set_ylim(low - margin, high + margin)


def _line_style(run: Run, key: str) -> Any:
    return "dotted" if rests_on_few(run.metrics, key) else "solid"


def _percent(runs: Sequence[Run], key: str) -> list[Any]:
    ends = ("", "_sd", "_low", "_high")
    return [100 * np.array([run.metrics.get(key + end, np.nan) for run in runs]) for end in ends]


def style(panel: Any, grid: str) -> None:
    """The look that all panels share, with grid lines on one axis."""
    panel.grid(axis=grid, color="#e4e4e4", linewidth=0.6)
    panel.set_axisbelow(True)
    panel.tick_params(labelsize=8)
    panel.spines[["top", "right"]].set_visible(False)
