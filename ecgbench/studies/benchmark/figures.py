"""The benchmark's figures, with their captions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecgbench.metrics import F1_CAP, patient_f1
from ecgbench.reporting import plots
from ecgbench.reporting.same_beats import paired_trainings
from ecgbench.reporting.table import with_caveats
from ecgbench.studies.benchmark.standings import CLASSES, Contender, Standings
from ecgbench.studies.benchmark.suite import CONDITIONS
from ecgbench.studies.built_in import SHAPED

_DATABASES = {"mitdb": "DS2", "svdb": "SVDB", "synthetic": "Synthetic"}
_LARGEST_DOT = 22  # in square points


class Captioned(NamedTuple):
    """A figure for a paper. A wide one spans both columns."""

    figure: Figure
    caption: str
    is_wide: bool


def differences(standings: Standings) -> Captioned:
    """Each built-in method's paired difference from the user's, with a panel for each column."""
    name, others = standings.own.name, standings.others
    figure, panels = plots.row_panels([m.marked_name for m in others], len(standings.tests))
    figure.set_figheight(0.9 + 0.15 * len(others))
    for panel, ((condition, label), tests) in zip(panels, standings.tests.items(), strict=True):
        plots.draw_differences(panel, [tests[method.name] for method in others])
        panel.set_title(f"{CONDITIONS[condition]}, {label}", fontsize=8)
        panel.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 4, 5, 10], integer=True))
        panel.tick_params(labelsize=7)
    ends = [end for panel in panels for end in panel.get_xlim()]
    for panel in panels:
        panel.set_xlim(min(ends), max(ends))
    axis = with_caveats(f"Difference from {name} in capped F1 (points)", standings.sample.caveats)
    figure.supxlabel(axis, fontsize=8, parse_math=False)
    caption = (
        f"Paired differences between each built-in method and {name}, in points of capped F1, with "
        f"their uncorrected 95% intervals. A method to the left of zero scores lower than {name}. "
        "A filled dot is significant after Holm's correction within its panel."
    )
    return Captioned(figure, caption + _mark_note(others), is_wide=True)


def by_patient(standings: Standings) -> Captioned:
    """Each patient's F1 under the user's method, against that under the best built-in one."""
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
    panels[0].set_ylabel(f"F1 of {own.marked_name} (%)", fontsize=7, parse_math=False, wrap=True)
    figure.supxlabel(f"F1 of {best.marked_name} (%)", fontsize=7)
    above: Any = "outside upper center"
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc=above, ncols=2, frameon=False, fontsize=7
    )
    caption = (
        f"Each test patient's F1 under {own.name} and under the best built-in method, {best.name} "
        f"({CONDITIONS[condition].lower()}). {own.name} does better on patients above the "
        "diagonal. A dot's area shows the patient's weight in capped F1. False alarms in a patient "
        "without the class give an F1 of 0."
    )
    return Captioned(figure, caption + _mark_note([own, best]), is_wide=False)


def _mark_note(methods: Sequence[Contender]) -> str:
    note = f" {SHAPED} Some of the test records were used while designing this method."
    return note if any(method.shaped for method in methods) else ""


def _square_axes(panel: Any, title: str) -> None:
    panel.axline((0, 0), slope=1, color="#5a6573", linewidth=0.7)
    panel.set(xlim=(-5, 105), ylim=(-5, 105), xticks=[0, 50, 100], yticks=[0, 50, 100])
    panel.set_title(title, fontsize=8)
    plots.style(panel, "both")
    panel.tick_params(labelsize=7)
