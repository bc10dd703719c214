"""Figures, sized for a journal's page. They use no global Matplotlib state."""

import collections
import io
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ecgbench.evaluation.result import Result
from ecgbench.reporting.table import has_interval, metric_name
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.arrays import Array

if TYPE_CHECKING:
    from ecgbench.reporting.comparison import Contrast
    from ecgbench.reporting.mistakes import Curve, Reliability

# Okabe and Ito's palette, which colour-blind readers can tell apart; markers serve in grey print.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000", "#999999")
_MARKERS = "os^DvPX*"
_DASHES = ("solid", "dashed", "dotted")  # for more classes than colours
_GREY = "#5a6573"
_PLAIN_LOOK = _GREY, "o"  # the colour and marker of a training that the legend does not name
_AXES = {
    "jitter": "Jitter δ (samples at 360 Hz)",
    "snr": "SNR (dB)",
    "degrade.rate": "Sampling rate (Hz)",
    "degrade.bits": "Bits over ±5 mV",
    "assist.labels": "Labels a record",
    "assist.minutes": "Minutes labelled",
}
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
_LITERAL: dict[str, Any] = {"parse_math": False}


def render(figure: Figure, kind: str) -> bytes:
    """The figure as a png, svg or pdf file, with fonts that publishers accept."""
    from matplotlib import rc_context

    buffer = io.BytesIO()
    with rc_context({"pdf.fonttype": 42} if kind == "pdf" else {}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the box in its place shows it
        figure.savefig(buffer, format=kind)
    return buffer.getvalue()


def save(figure: Figure, stem: Path) -> None:
    """Write the figure as `stem`.pdf, .png and .svg."""
    for kind in ("pdf", "png", "svg"):
        stem.with_name(f"{stem.name}.{kind}").write_bytes(render(figure, kind))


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
        write(x + cell / 2, y + cell / 2, f"{matrix[row, column]:.0f}", color=ink)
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
    for panel, key in zip(panels.flat, np.ravel(keys), strict=True):
        _draw_lines(panel, lines, axis, key, from_first=False)
    return _finish_curves(figure, panels, lines, axis, title)


def effect(
    lines: Mapping[str, Sequence[Run]], axis: str, keys: Sequence[str], title: str
) -> Figure:
    """Each metric against `axis`, and under it its change, on a scale that shows the SD bands."""
    figure = Figure((7.2, 4.6), layout="constrained")
    panels = figure.subplots(2, len(keys), sharex=True, squeeze=False)
    for (above, below), key in zip(panels.T, keys, strict=True):
        _draw_lines(above, lines, axis, key, from_first=False)
        _draw_lines(below, lines, axis, key, from_first=True)
    firsts = {min(float(run.params[axis]) for run in runs) for runs in lines.values()}
    origin = f"{'δ' if axis == 'jitter' else axis} = {min(firsts):g}"
    origin = origin if len(firsts) == 1 else "the first point"
    panels[1, 0].set_ylabel(f"Change from {origin} (points)", fontsize=8, **_LITERAL)
    return _finish_curves(figure, panels, lines, axis, title)


def _draw_lines(
    panel: Any, lines: Mapping[str, Sequence[Run]], axis: str, key: str, from_first: bool
) -> None:
    for colour, marker, runs in zip(COLOURS, _MARKERS, lines.values(), strict=False):
        runs = sorted(runs, key=lambda run: float(run.params[axis]))
        x = np.array([float(run.params[axis]) for run in runs])
        mean, sd, *_ = _percent(runs, key)
        mean = mean - mean[0] if from_first else mean
        panel.plot(x, mean, color=colour, marker=marker, markersize=2.5, linewidth=1.1)
        panel.fill_between(x, mean - sd, mean + sd, color=colour, alpha=0.25, linewidth=0)
    if from_first:
        panel.axhline(0, color=_GREY, linewidth=0.7, zorder=1)
    else:
        panel.set_title(f"{metric_name(key)} (%)", fontsize=9)
    style(panel, "y")


def _finish_curves(
    figure: Figure, panels: Any, lines: Mapping[str, Sequence[Run]], axis: str, title: str
) -> Figure:
    values = [float(run.params[axis]) for runs in lines.values() for run in runs]
    first = panels[0, 0]
    if axis not in _AXES and max(values) > 50 * min(values) > 0:
        first.set_xscale("log")
    else:
        ticks = MaxNLocator(
            5,
            integer=axis in ("jitter", "assist.labels", "degrade.bits"),
            steps=[1, 2, 3, 5, 6, 10],
        )
        first.xaxis.set_major_locator(ticks)
    for panel in panels[-1]:
        panel.set_xlabel(_AXES.get(axis, axis), fontsize=8, **_LITERAL)
    if len(lines) > 1:
        legend_below(figure, first.lines, list(lines))
    if title:
        figure.suptitle(title, fontsize=9, **_LITERAL)
    return figure


def legend_below(figure: Figure, handles: Sequence[Any], names: Sequence[str]) -> None:
    """Put a legend under the figure, in as many columns as fit."""
    columns = max(1, 110 // (max(map(len, names)) + 8))
    below: Any = "outside lower center"
    legend = figure.legend(handles, names, loc=below, ncols=columns, frameon=False, fontsize=8)
    for text in legend.get_texts():
        text.set_parse_math(False)


def forest(runs: Sequence[Run], captions: Sequence[str], keys: Sequence[str]) -> Figure:
    """Each run's scores with their 95% intervals, a row a run."""
    figure, panels = row_panels(captions, len(keys))
    for panel, key in zip(panels, keys, strict=True):
        mean, _, low, high = _percent(runs, key)
        shown = [has_interval(run.metrics, key) for run in runs]
        _draw_intervals(panel, mean, np.where(shown, low, np.nan), high, [True] * len(runs))
        panel.set_title(f"{metric_name(key)} (%)", fontsize=9)
    return figure


def changes(found: Sequence["Contrast"], title: str) -> Figure:
    """Each variant's paired differences from the baseline, with their 95% intervals."""
    metrics = list(dict.fromkeys(contrast.metric for contrast in found))
    names = list(dict.fromkeys(contrast.name for contrast in found))
    figure, panels = row_panels(names, len(metrics))
    figure.set_figheight(figure.get_figheight() + 0.7)
    for panel, metric in zip(panels, metrics, strict=True):
        own = [contrast for contrast in found if contrast.metric == metric]
        draw_differences(panel, own)
        panel.set_title(f"{metric_name(metric)} (whole: {100 * own[0].gap.first:.1f}%)", fontsize=9)
    about = "Change in points, with its 95% interval. Filled: significant after Holm's correction."
    weakest = min(found, key=lambda contrast: contrast.scope)
    figure.supxlabel(f"{about}\nThe intervals cover {weakest.covers}.", fontsize=8)
    figure.suptitle(title, fontsize=9, **_LITERAL)
    return figure


def trainings(
    names: Sequence[str], results: Sequence[Result], keys: Sequence[str]
) -> Figure | None:
    """Each training's scores, in a row for each run. None unless a run has several trainings.

    A line joins the same training of neighbouring runs, so parallel lines show a steady difference.
    """
    keys = [key for key in keys if all(key in result.training_scores for result in results)]
    if not keys or all(len(result.trainings) == 1 for result in results):
        return None
    figure, panels = row_panels(names, len(keys))
    figure.set_figheight(1.5 + 0.32 * len(names))
    groups = list(dict.fromkeys(name for r in results if r.rotation for name in r.rotation.names))
    look_of = dict(zip(groups, zip(COLOURS, _MARKERS, strict=True), strict=False))
    if len(groups) > len(look_of):  # too many to tell apart
        look_of = {}
    for panel, key in zip(panels, keys, strict=True):
        _draw_trainings(panel, results, key, look_of)
        panel.set_title(f"{metric_name(key)} (%)", fontsize=9)

    shown = {f"Trained on {name}": look for name, look in look_of.items()}
    if any(name not in look_of for result in results for name in result.trainings.names):
        shown["One training"] = _PLAIN_LOOK
    shown["The run's score"] = "black", "|"
    handles = [
        Line2D([], [], color=colour, marker=marker, linewidth=0)
        for colour, marker in shown.values()
    ]
    legend_below(figure, handles, list(shown))
    return figure


def _draw_trainings(
    panel: Any, results: Sequence[Result], key: str, look_of: Mapping[str, tuple[str, str]]
) -> None:
    # For each training, its score in each row. NaN breaks its line at a run that lacks it.
    paths: dict[str, Array] = collections.defaultdict(lambda: np.full(len(results), np.nan))
    for row, result in enumerate(results):
        for name, score in zip(result.trainings.names, result.training_scores[key], strict=True):
            paths[name][row] = 100 * score
    rows = np.arange(len(results))
    for name, scores in paths.items():
        colour, marker = look_of.get(name, _PLAIN_LOOK)
        panel.plot(
            scores, rows, color=colour, marker=marker, markersize=3, linewidth=0.6, alpha=0.8
        )
    overall = [100 * result.metrics[key] for result in results]
    panel.scatter(overall, rows, 90, "black", marker="|", linewidths=1.5, zorder=3)


def draw_differences(panel: Any, found: Sequence["Contrast"]) -> None:
    """Draw a row for each difference, in points. The dot of a significant one is filled."""
    gaps = [contrast.gap for contrast in found]
    change, low, high = 100 * np.array([(g.second - g.first, g.low, g.high) for g in gaps]).T
    low = np.where([contrast.has_interval for contrast in found], low, np.nan)
    panel.axvline(0, color=_GREY, linewidth=0.8)
    _draw_intervals(panel, change, low, high, [contrast.is_significant for contrast in found])


def row_panels(captions: Sequence[str], count: int) -> tuple[Figure, Any]:
    """A figure of `count` panels side by side, with a row for each caption."""
    figure = Figure((7.2, 0.8 + 0.22 * len(captions)), dpi=200, layout="constrained")
    panels = figure.subplots(1, count, sharey=True, squeeze=False)[0]
    short = [text if len(text) <= 64 else f"{text[:30]}…{text[-33:]}" for text in captions]
    panels[0].set_yticks(range(len(captions)), short, fontsize=7, **_LITERAL)
    panels[0].set_ylim(len(captions) - 0.5, -0.5)
    for panel in panels:
        style(panel, "x")
    return figure, panels


def _draw_intervals(
    panel: Any, value: Array, low: Array, high: Array, filled: Sequence[bool]
) -> None:
    """Draw a dot in each row, and a line unless an end of it is NaN."""
    rows, known = np.arange(len(value)), np.isfinite(low + high)
    panel.hlines(rows[known], low[known], high[known], color=COLOURS[0], alpha=0.6)
    faces = [COLOURS[0] if is_filled else "white" for is_filled in filled]
    panel.scatter(value, rows, 11, faces, edgecolors=COLOURS[0], linewidths=0.9, zorder=3)


def precision_recall(found: Mapping[str, "Curve"], title: str) -> Figure:
    """A curve for each class, with a dot for the run's own labels."""
    figure = Figure((5.4, 3.3), layout="constrained")
    panel = figure.subplots()
    for k, (label, curve) in enumerate(found.items()):
        colour, dashes = COLOURS[k % len(COLOURS)], _DASHES[k // len(COLOURS)]
        x, y, name = 100 * curve.recall, 100 * curve.precision, f"{label}: {100 * curve.area:.1f}%"
        panel.step(x, y, where="post", label=name, color=colour, linestyle=dashes)
        panel.plot(*(100 * np.array(curve.point)), "o", color=colour, mec="white")
    panel.set(xlim=(0, 102), ylim=(0, 102))
    panel.set_xlabel("Recall, or Se (%)", fontsize=8)
    panel.set_ylabel("Precision, or +P (%)", fontsize=8)
    panel.set_title(title[:80], fontsize=8, **_LITERAL)
    panel.legend(title="Area", title_fontsize=8, fontsize=8, **_BESIDE)
    style(panel, "both")
    return figure


def reliability(found: Mapping[str, "Reliability"], title: str) -> Figure:
    """A reliability diagram with a curve for each class, and under it the beats in each bin."""
    figure = Figure((5.4, 4.2), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    above.plot([0, 100], [0, 100], color=_GREY, linewidth=0.8, linestyle="dashed", label="Perfect")
    for colour, marker, (label, curve) in zip(COLOURS[1:], _MARKERS, found.items(), strict=False):
        look: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 3.5}
        above.plot(100 * curve.stated, 100 * curve.found, label=label, **look)
        below.plot(100 * curve.stated, curve.beats, linewidth=0.8, **look)
    above.set(xlim=(-2, 102), ylim=(-2, 102))
    above.set_ylabel("Beats that are of the class (%)", fontsize=8)
    above.set_title(title[:80], fontsize=8, **_LITERAL)
    above.legend(fontsize=8, **_BESIDE)
    below.set_yscale("log")
    below.yaxis.set_major_formatter("{x:,g}")
    below.yaxis.set_minor_formatter("")
    below.set_xlabel("Probability given to the class (%)", fontsize=8)
    below.set_ylabel("Beats", fontsize=8)
    for panel in (above, below):
        style(panel, "both")
    return figure


def _percent(runs: Sequence[Run], key: str) -> list[Any]:
    ends = ("", "_sd", "_low", "_high")
    return [100 * np.array([run.metrics.get(key + end, np.nan) for run in runs]) for end in ends]


def style(panel: Any, grid: str) -> None:
    """The look that all panels share, with grid lines on one axis."""
    panel.grid(axis=grid, color="#e4e4e4", linewidth=0.6)
    panel.set_axisbelow(True)
    panel.tick_params(labelsize=8)
    panel.spines[["top", "right"]].set_visible(False)
