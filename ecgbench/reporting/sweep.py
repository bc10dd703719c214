"""What a set of runs varied, and tables with a row for each run."""

import collections
import math
from collections.abc import Sequence

from ecgbench.reporting.table import Cell, Table, metric_name, with_interval
from ecgbench.tracking.run import Run

_FIRST = ("experiment", "feature", "classifier", "protocol", "classes", "dataset")
_MOST_COLUMNS = 4  # beyond this, runs are told apart in words


def varied(runs: Sequence[Run]) -> list[str]:
    """The params that tell the runs apart, without those that merely follow from others."""
    keys = sorted({key for run in runs for key in run.params})
    keys.sort(key=lambda key: _FIRST.index(key) if key in _FIRST else len(_FIRST) + ("." in key))
    chosen, groups = [], [()] * len(runs)
    for key in keys:
        finer = [(*group, run.params.get(key)) for group, run in zip(groups, runs, strict=True)]
        if len(set(finer)) > len(set(groups)):
            chosen.append(key)
            groups = finer  # type: ignore[assignment]
    return chosen


def numeric_axis(runs: Sequence[Run], keys: Sequence[str]) -> str | None:
    """The param to draw curves against: δ, or else another number. It must be a real grid axis."""
    for key in sorted(keys, key=lambda key: key != "jitter"):
        numbers = all(_is_number(run.params.get(key, "")) for run in runs)
        lines = {tuple(run.params.get(k) for k in keys if k != key) for run in runs}
        if numbers and key not in ("classes", "seed", "repeats") and 2 * len(lines) <= len(runs):
            return key
    return None


def class_labels(runs: Sequence[Run]) -> list[str]:
    """The classes that get columns of their own: the AAMI groups that any run scored."""
    return [label for label in "NSVFQ" if any(f"{label}/se" in run.metrics for run in runs)]


def headline(runs: Sequence[Run]) -> list[str]:
    """The few metrics that rank runs."""
    return ["macro_f1", *([f"{k}/f1" for k in class_labels(runs) if k in "SV"] or ["accuracy"])]


def captions(runs: Sequence[Run], keys: Sequence[str]) -> list[str]:
    """Each run in a few words: its varied params, or those that differ from most runs'."""
    out = []
    for run in runs:
        shown = [key for key in keys if key in run.params]
        if len(keys) > _MOST_COLUMNS:
            typed = [
                key for key, value in run.params.items() if f"{key}={value}" in run.name.split()
            ]
            shown = [k for k in dict.fromkeys(shown + typed) if run.params[k] != _usual(runs, k)]
        text = " ".join(f"{key}={run.params[key]}" for key in shown)
        out.append(marked(text or ("baseline" if keys else run.name), run.marks))
    return out


def marked(text: str, marks: Sequence[str]) -> str:
    """`text` with the warnings that it does not state already."""
    return text + "".join(f" [{mark}]" for mark in marks if mark not in text)


def ablation(runs: Sequence[Run], wide: bool) -> Table:
    """Scores in percent. `wide` adds F1, κ, names and times."""
    kinds = ("se", "ppv", "f1") if wide else ("se", "ppv")
    keys = [f"{label}/{kind}" for label in class_labels(runs) for kind in kinds]
    keys += ["accuracy", "macro_f1", *["kappa"] * wide, "jk", "detection/se", "detection/ppv"]
    keys = [key for key in keys if any(key in run.metrics for run in runs)]
    columns, rows = _identities(runs)
    for run, row in zip(runs, rows, strict=True):
        row += [100 * run.metrics.get(key, math.nan) for key in keys]
        row += [seconds(run)] * wide + [run.id[:8]]
    names = [*columns, *map(metric_name, keys), *["Seconds"] * wide, "Run"]
    return Table("Scores in percent", names, rows, len(columns))


def uncertainty(runs: Sequence[Run]) -> Table:
    """The scores that matter most, with their intervals."""
    keys = [f"{k}/{kind}" for k in class_labels(runs) if k in "SV" for kind in ("se", "ppv", "f1")]
    keys += ["accuracy", "macro_f1"]
    columns, rows = _identities(runs)
    for run, row in zip(runs, rows, strict=True):
        row += [with_interval(run.metrics, key) for key in keys]
    title = "Scores in percent, with 95% intervals over patients"
    return Table(title, [*columns, *map(metric_name, keys)], rows, len(columns))


def seconds(run: Run) -> float:
    """One repeat's time for features, fitting and prediction."""
    return sum(run.metrics.get(f"time/{part}", math.nan) for part in ("features", "fit", "predict"))


def _identities(runs: Sequence[Run]) -> tuple[list[str], list[list[Cell]]]:
    keys = varied(runs)
    if not keys or len(keys) > _MOST_COLUMNS:
        return ["Settings"], [[caption] for caption in captions(runs, keys)]
    rows: list[list[Cell]] = [[run.params.get(key, "–") for key in keys] for run in runs]
    if not any(run.marks for run in runs):
        return keys, rows
    return [*keys, "Note"], [[*row, ", ".join(r.marks)] for row, r in zip(rows, runs, strict=True)]


def _usual(runs: Sequence[Run], key: str) -> str | None:
    return collections.Counter(run.params.get(key) for run in runs).most_common(1)[0][0]


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
