"""The benchmark's figures, with their captions."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from ecgbench.metrics import F1_CAP, WHOLE_RECORDING, patient_f1
from ecgbench.reporting import plots
from ecgbench.reporting.same_beats import paired_trainings
from ecgbench.reporting.table import with_caveats
from ecgbench.studies.benchmark.standings import CLASSES, Contender, Standings, mark_notes
from ecgbench.studies.benchmark.suite import CONDITIONS

_DATABASES = {"mitdb": "DS2", "svdb": "SVDB", "synthetic": "Synthetic"}
_LARGEST_DOT = 22  # in square points
_LABEL_CHARACTERS = 32


class Captioned(NamedTuple):
    """A figure for a paper. A wide one spans both columns."""

    figure: Figure
    caption: str
    is_wide: bool


def all_figures(standings: Standings) -> dict[str, Captioned]:
    """Return the figures by the names of their files."""
    drawn = {"differences": differences(standings), "patients": by_patient(standings)}
    return {"cost": score_against_cost(standings)} | drawn if standings.has_rotation else drawn


def differences(standings: Standings) -> Captioned:
    """Each other method's paired difference from the user's, in each column that decides."""
    name = standings.own.name
    others = [method for method in standings.others if method not in standings.unranked]
    figure, panels = plots.row_panels([m.marked_name for m in others], len(standings.deciding))
    figure.set_figheight(0.9 + 0.15 * len(others))
    for panel, (condition, label) in zip(panels, standings.deciding, strict=True):
        tests = standings.tests[condition, label]
        plots.draw_differences(panel, [tests[method.name] for method in others])
        panel.set_title(f"{CONDITIONS[condition]}, {label}", fontsize=8)
        bins = max(3, 12 // len(panels))
        panel.xaxis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 2.5, 4, 5, 10], integer=True))
        panel.tick_params(labelsize=7)
    ends = [end for panel in panels for end in panel.get_xlim()]
    for panel in panels:
        panel.set_xlim(min(ends), max(ends))
    axis = with_caveats(f"Difference from {name} in capped F1 (points)", standings.sample.caveats)
    figure.supxlabel(axis, fontsize=8, parse_math=False)
    caption = (
        f"Paired differences between each other method and {name}, in points of capped F1, with "
        f"their uncorrected 95% intervals. A method to the left of zero scores lower than {name}. "
        "A filled dot is significant after Holm's correction within its panel."
    )
    return Captioned(figure, " ".join([caption, *mark_notes(others)]), is_wide=True)


def score_against_cost(standings: Standings) -> Captioned:
    """Each profiled method's score in the rotation, against its size and against its time."""
    methods = [method for method in standings.ranked if method.costs.are_known]
    ranks = [standings.ranked.index(method) + 1 for method in methods]
    scores = [100 * method.mean_score(standings.deciding) for method in methods]
    costs = {
        "Fitted numbers (kB)": [max(method.costs.bytes, 1) / 1000 for method in methods],
        "Time for a beat (µs)": [1e6 * method.costs.time_per_beat for method in methods],
    }
    figure = Figure((7.2, 3.1 + 0.035 * len(methods)), layout="constrained")
    panels = figure.subplots(1, len(costs), sharey=True)
    for panel, (title, values) in zip(panels, costs.items(), strict=True):
        for method, rank, value, score in zip(methods, ranks, values, scores, strict=True):
            panel.plot(value, score, **_cost_marker(method))
            beside: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": 6}
            panel.annotate(str(rank), (value, score), (4, 0), **beside)
        panel.set_xscale("log")
        if max(values) < 100 * min(values):  # powers of ten would be too few
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.xaxis.set_minor_formatter(NullFormatter())
        panel.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        panel.set_xlabel(with_caveats(title, standings.sample.caveats), fontsize=8)
        plots.style(panel, "both")
    panels[0].set_ylabel("Mean capped F1 of S and V (%)", fontsize=8)
    names = [f"{rank} {method.marked_name}" for rank, method in zip(ranks, methods, strict=True)]
    plots.legend_below(figure, panels[0].lines, names)
    caption = (
        "Each method's score in the rotation against its size and its time on one core. A number "
        "is its rank. A filled square is a method that needs at most 30 s of signal after a beat, "
        "and an open circle is one that reads further ahead. The built-in methods are blue."
    )
    return Captioned(figure, " ".join([caption, *mark_notes(methods)]), is_wide=True)


def _cost_marker(method: Contender) -> dict[str, Any]:
    colour = plots.COLOURS[0 if method.is_built_in else 4]
    look = {"color": colour, "linewidth": 0, "markersize": 4.5}
    if method.costs.delay == WHOLE_RECORDING:
        return look | {"marker": "o", "markerfacecolor": "none"}
    return look | {"marker": "s"}


def by_patient(standings: Standings) -> Captioned:
    """Each patient's F1 under the user's method, against that under the best other one."""
    own, best, condition = standings.own, standings.others[0], standings.conditions[0]
    result = own.results[condition]
    first, second = paired_trainings(own.name, result, best.name, best.results[condition])
    ours, our_weights = patient_f1(first.mean())
    theirs, their_weights = patient_f1(second.mean())
    weights = np.maximum(our_weights, their_weights)
    dataset_of = {record.patient: record.dataset for record in result.records}
    datasets = np.array([dataset_of[patient] for patient in sorted(dataset_of)])

    figure = Figure((3.5, 2.35), dpi=300, layout="constrained")
    panels = figure.subplots(1, len(CLASSES), sharex=True, sharey=True)
    for panel, label in zip(panels, CLASSES, strict=True):
        k = result.labels.index(label)
        for colour, marker, dataset in zip(plots.COLOURS, "os", np.unique(datasets), strict=False):
            rows = (datasets == dataset) & (weights[:, k] > 0)
            sizes = 1.5 + _LARGEST_DOT * weights[rows, k] / F1_CAP
            look = {"color": colour, "marker": marker, "alpha": 0.6, "linewidths": 0}
            x, y = 100 * theirs[rows, k], 100 * ours[rows, k]
            panel.scatter(x, y, sizes, label=_DATABASES[dataset], zorder=3, **look)
        _square_axes(panel, f"{label} beats")
    # Matplotlib's own wrapping would read a name as mathematics, whatever parse_math says.
    upright = textwrap.fill(f"F1 of {own.marked_name} (%)", _LABEL_CHARACTERS)
    panels[0].set_ylabel(upright, fontsize=7, parse_math=False)
    figure.supxlabel(f"F1 of {best.marked_name} (%)", fontsize=7, parse_math=False)
    above: Any = "outside upper center"
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc=above, ncols=2, frameon=False, fontsize=7
    )
    caption = (
        f"Each test patient's F1 under {own.name} and under the best other method, {best.name} "
        f"({CONDITIONS[condition].lower()}). {own.name} does better on patients above the "
        "diagonal. A dot's area shows the patient's weight in capped F1. False alarms in a patient "
        "without the class give an F1 of 0."
    )
    return Captioned(figure, " ".join([caption, *mark_notes([own, best])]), is_wide=False)


def _square_axes(panel: Any, title: str) -> None:
    panel.axline((0, 0), slope=1, color="#5a6573", linewidth=0.7)
    panel.set(xlim=(-5, 105), ylim=(-5, 105), xticks=[0, 50, 100], yticks=[0, 50, 100])
    panel.set_title(title, fontsize=8)
    plots.style(panel, "both")
    panel.tick_params(labelsize=7)
