"""What sets some runs apart: their settings, and the code and data that they ran with."""

import collections
import math
from collections.abc import Sequence
from dataclasses import replace

from ecgbench.reporting.table import with_caveats
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.notes import warning
from ecgbench.utils.text import short_list
from ecgbench.utils.versions import digest

MOST_COLUMNS = 4  # beyond this, runs are told apart in words
_FIRST = ("experiment", "feature", "classifier", "protocol", "classes", "dataset")


def varied(runs: Sequence[Run]) -> list[str]:
    """Every param that differs, unless it only follows from a preset or a group's choice."""
    keys = sorted({key for run in runs for key in run.params})
    keys.sort(key=lambda key: _FIRST.index(key) if key in _FIRST else len(_FIRST) + ("." in key))
    return [key for key in keys if _is_varied(runs, key, keys)]


def follows(runs: Sequence[Run], key: str, other: str) -> bool:
    """Whether the runs that have `key` and agree on `other` also agree on `key`."""
    pairs = {(run.params.get(other), run.params[key]) for run in runs if key in run.params}
    return len(pairs) == len({first for first, _ in pairs})


def differ_only_in_seed(first: Run, second: Run) -> bool:
    """Tell whether two runs are of one method, and differ only in their random numbers."""
    return first.params != second.params and without_seed(first) == without_seed(second)


def without_seed(run: Run) -> dict[str, str]:
    """Return a run's params, except for those that only choose its random numbers."""
    return {key: value for key, value in run.params.items() if not is_seed(key)}


def is_seed(key: str) -> bool:
    """Tell whether a param only chooses random numbers. A classifier may have a seed of its own."""
    return key == "repeats" or key.split(".")[-1] in ("seed", "random_state", "random_seed")


def numeric_axis(runs: Sequence[Run], keys: Sequence[str]) -> str | None:
    """The param to draw curves against: δ, or else another number. It must be a real grid axis."""
    for key in sorted(keys, key=lambda key: key != "jitter"):
        numbers = all(_is_number(run.params.get(key, "")) for run in runs)
        lines = {tuple(run.params.get(k) for k in keys if k != key) for run in runs}
        if numbers and key != "classes" and not is_seed(key) and 2 * len(lines) <= len(runs):
            return key
    return None


def usual_settings(runs: Sequence[Run], keys: Sequence[str]) -> dict[str, str]:
    """What captions leave out: where there are many keys, the values that most runs have."""
    usual = {}
    for key in keys if len(keys) > MOST_COLUMNS else ():
        value, count = collections.Counter(run.params.get(key) for run in runs).most_common(1)[0]
        if value is not None and count > len(runs) / 2:
            usual[key] = value
    return usual


def captions(runs: Sequence[Run], keys: Sequence[str]) -> list[str]:
    """Each run in a few words: its title, or its values of the keys but for the usual ones."""
    usual, found = usual_settings(runs, keys), []
    for run in runs:
        shown = [key for key in keys if key in run.params and run.params[key] != usual.get(key)]
        text = run.title or " ".join(f"{key}={run.params[key]}" for key in shown)
        found.append(with_caveats(text or ("baseline" if keys else run.name), run.caveats))
    return found


def provenance_warnings(runs: Sequence[Run]) -> list[str]:
    """A warning for code, and one for data, of which the runs had different versions."""
    advice = "That may explain a difference between them. Run the older ones again to be sure."
    return [
        str(
            warning(
                f"these runs had different versions of their {kind}: {short_list(parts)}. {advice}"
            )
        )
        for kind in ("code", "data")
        if (parts := _conflicts(runs, kind))
    ]


def with_provenance(runs: Sequence[Run]) -> list[Run]:
    """The runs, with a param `code` or `data` to tell them apart where those differ."""
    found = list(runs)
    for kind in ("code", "data"):
        parts = _conflicts(runs, kind)
        for i, run in enumerate(found):
            own = [run.provenance(kind).get(part) for part in parts]
            if any(own):
                found[i] = replace(run, params=run.params | {kind: f"#{digest(own)[:6]}"})
    return found


def _is_varied(runs: Sequence[Run], key: str, keys: Sequence[str]) -> bool:
    unset = "none" if key == "assist" else None  # which runs of earlier releases do not state
    values = {run.params.get(key, unset) for run in runs}
    if len(values) == 1 or (key == "feature.blocks" and follows(runs, key, "feature")):
        return False
    if key in ("experiment", "code", "data") or any(run.was_typed(key) for run in runs):
        return True
    group = key.split(".")[0]
    return not follows(runs, key, group if group != key and group in keys else "experiment")


def _conflicts(runs: Sequence[Run], kind: str) -> list[str]:
    """The parts of the code or data that not all of the runs that used them had alike."""
    versions = collections.defaultdict(set)
    for run in runs:
        for part, version in run.provenance(kind).items():
            versions[part].add(version)
    return [part for part, found in versions.items() if len(found) > 1]


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
