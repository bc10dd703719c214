"""Write a search's folder: the winner as a preset, a table of the trials, and two plots."""

import math
import textwrap
import time
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecgbench.config.overrides import key_of
from ecgbench.config.presets import method_files
from ecgbench.reporting import plots
from ecgbench.reporting.table import Cell, Table, metric_name, with_caveats
from ecgbench.studies.search.space import Choices, Dimension
from ecgbench.studies.search.study import Search, Trial
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.arrays import Array
from ecgbench.utils.files import write_atomically
from ecgbench.utils.notes import Note

PRESET = "best"
_PANELS_IN_A_ROW = 3
_TRIAL_COLOUR, _BEST_COLOUR = plots.COLOURS[0], plots.COLOURS[4]


def write_output(search: Search, folder: Path, command: str) -> list[Note]:
    """Write every file of a search that has a winner. Return notes on any that were in the way."""
    best = search.best
    assert best and best.job and isinstance(best.outcome, Run)
    caveats = best.outcome.caveats
    comment = [with_caveats(f"The best of {len(search.trials)} trials of:", caveats)]
    comment.append(" ".join(command.split()))
    config = best.job.config.with_values(saw_test_data=search.saw_test_data(best.job))
    notes = _write_keeping_others(folder, method_files(config, best.job.plugins, PRESET, comment))

    trials_table(search, search.trials).flagged(caveats).write(folder / "trials.csv")
    title = with_caveats(" ".join(search.common), caveats)
    for stem, figure in (("trials", _by_trial(search)), ("settings", _by_setting(search))):
        figure.suptitle(textwrap.fill(title, 110), fontsize=8, parse_math=False)
        plots.save(figure, folder / stem)
    return notes


def trials_table(search: Search, trials: list[Trial]) -> Table:
    """Return a row for each of these trials, with its values, its score and its run."""
    keys = [key_of(dimension.target) for dimension in search.request.dimensions]
    rows: list[list[Cell]] = []
    for trial in trials:
        run = trial.outcome.id[:8] if isinstance(trial.outcome, Run) else "failed"
        rows.append([trial.number, *trial.values, 100 * trial.score, run])
    columns = ["Trial", *keys, metric_name(search.request.metric), "Run"]
    return Table("The best trials, with their scores in percent", columns, rows, 1 + len(keys))


def _write_keeping_others(folder: Path, files: dict[Path, bytes]) -> list[Note]:
    """Write the files. Any that exist with another content are first moved into a subfolder."""
    kept, notes = folder / "replaced" / time.strftime("%Y%m%d-%H%M%S"), []
    for name, content in files.items():
        path = folder / name
        if path.is_file() and path.read_bytes() == content:
            continue
        if path.exists():
            (kept / name).parent.mkdir(parents=True, exist_ok=True)
            path.replace(kept / name)
            notes.append(Note(f"The earlier {path} is now {kept / name}."))
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
    return notes


def _by_trial(search: Search) -> Figure:
    """Draw each trial's score in their order, with a line for the best so far."""
    figure = Figure((7.2, 3.2), dpi=150, layout="constrained")
    panel = figure.subplots()
    numbers = np.array([trial.number for trial in search.trials])
    best_so_far = np.fmax.accumulate([100 * trial.score for trial in search.trials])
    panel.step(numbers, best_so_far, where="post", color=_BEST_COLOUR, lw=1, label="Best so far")
    _draw_scores(panel, search, numbers)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set_xlabel("Trial", fontsize=8)
    return _with_labels(figure, search)


def _by_setting(search: Search) -> Figure:
    """Draw each trial's score against its value of each setting, in a panel for each."""
    dimensions = search.request.dimensions
    columns = min(len(dimensions), _PANELS_IN_A_ROW)
    rows = math.ceil(len(dimensions) / columns)
    figure = Figure((7.2, 0.8 + 2.4 * rows), dpi=150, layout="constrained")
    panels = list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
    for place, dimension in enumerate(dimensions):
        texts = [trial.values[place] for trial in search.trials]
        _draw_scores(panels[place], search, _positions_on_axis(panels[place], dimension, texts))
    for unused in panels[len(dimensions) :]:
        unused.remove()
    return _with_labels(figure, search)


def _positions_on_axis(panel: Any, dimension: Dimension, texts: list[str]) -> Array:
    """Set up a panel's horizontal axis for a setting, and return where these values lie on it."""
    panel.set_xlabel(key_of(dimension.target), fontsize=8, parse_math=False)
    if isinstance(dimension, Choices):
        values = dimension.values
        panel.set_xticks(range(len(values)), values, rotation=30, ha="right", parse_math=False)
        panel.set_xlim(-0.5, len(values) - 0.5)
        return np.array([values.index(text) for text in texts])
    if dimension.is_log:
        panel.set_xscale("log")
    elif dimension.is_whole:
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return np.array(texts, float)


def _draw_scores(panel: Any, search: Search, positions: Array) -> None:
    """Draw a dot for each trial, a star for the winner, and a cross below for each failure."""
    scores = np.array([100 * trial.score for trial in search.trials])
    winner, failed = np.nanargmax(scores), np.isnan(scores)
    panel.scatter(positions, scores, 14, _TRIAL_COLOUR, alpha=0.7, linewidths=0, label="Trial")
    panel.scatter(positions[winner], scores[winner], 70, _BEST_COLOUR, marker="*", label="Winner")
    if failed.any():
        at_the_bottom = {"transform": panel.get_xaxis_transform(), "clip_on": False}
        panel.plot(positions[failed], np.zeros(failed.sum()), "kx", label="Failed", **at_the_bottom)
    plots.style(panel, "y")


def _with_labels(figure: Figure, search: Search) -> Figure:
    figure.supylabel(f"{metric_name(search.request.metric)} (%)", fontsize=8)
    plots.legend_below(figure, *figure.axes[0].get_legend_handles_labels())
    return figure
