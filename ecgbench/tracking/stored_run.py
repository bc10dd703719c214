"""A stored run, and the ways in which users name one."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import caveats_of
from ecgbench.utils.shell import shell_quote
from ecgbench.utils.text import short_list

# Every run of ecgbench has these tags. Other runs in its experiment are never read or changed.
OWN_RUN_TAGS = frozenset({"format_version", "heartbeat"})
# The params that runs up to format 3 lack, with the values that describe those runs.
_ADDED_PARAMS = {
    "quality": "standard",
    "profile": "false",
    "degrade.rate": "null",
    "degrade.bits": "null",
    "degrade.invert": "false",
    "degrade.lead": "main",
    "degrade.noise": "none",
    "degrade.function": "null",
    "degrade.training": "false",
}


@dataclass(frozen=True)
class Run:
    """A run as the store lists it. `title` is a name that the user gives it in a table."""

    id: str
    name: str
    status: str
    params: dict[str, str]
    metrics: dict[str, float]
    tags: dict[str, str]
    location: str
    title: str = ""

    @property
    def caveats(self) -> list[str]:
        """The words that must appear wherever this run is shown."""
        return caveats_of(
            *(self.tags.get(key) == "true" for key in ("synthetic", "shares_patients", "assisted"))
        )

    @property
    def is_training(self) -> bool:
        """Whether it holds a model, and no scores."""
        return self.tags.get("kind") == "training"

    def number_in(self, sweep: str) -> int:
        """Return the number of the job that this run is in a sweep."""
        return int(self.tags[f"sweep.{sweep}"])

    def was_typed(self, key: str) -> bool:
        """Whether an override set this param, or one that contains it."""
        words = self.tags.get("typed", self.name).split()
        typed = {word.split("=")[0].lstrip("+") for word in words}
        return key in typed or (key.split(".")[0] in typed and key.split(".")[0] not in self.params)

    def provenance(self, kind: str) -> dict[str, str]:
        """Return the version of each part of its "code" or its "data"."""
        if kind in self.tags:
            return json.loads(self.tags[kind])
        # Format 1 has one hash for each, which depends on how the data was read.
        if kind == "code":
            return {"ecgbench": self.tags.get("code_fingerprint", "")}
        keys = ("dataset", "test_dataset", "noise", "split_201_202", "records.")
        named = [f"{k}={v}" for k, v in sorted(self.params.items()) if k.startswith(keys)]
        changed = [
            word for word in named if not word.endswith(("=null", "=none", "=false", "=atr"))
        ]
        return {" ".join(changed): self.tags.get("data_fingerprint", "")}


def current_params(params: dict[str, str], name: str, format_version: str) -> dict[str, str]:
    """Return a stored run's params as this release would write them."""
    if "imbalance" in params:  # a run of `score` has no method, and so none of its params
        params = _ADDED_PARAMS | params
    if format_version == "1" and "feature.blocks=" in name and "feature.blocks" in params:
        return params | {"feature": params["feature"] + params["feature.blocks"]}
    return params


def pick(text: str, runs: Sequence[Run], latest: str) -> Run:
    """Find the run with this name, start of id or params. The `latest` sweep is preferred."""
    if named := [run for run in runs if run.name == text]:
        return named[0]
    pairs = [word.split("=", 1) for word in text.split()]
    if pairs and all(len(pair) == 2 for pair in pairs):
        matches = [run for run in runs if _has(run, dict(pairs))]
    else:
        matches = [run for run in runs if len(text) >= 4 and run.id.startswith(text)]
    matches = [run for run in matches if f"sweep.{latest}" in run.tags] or matches
    if len({run.tags["job"] for run in matches}) == 1:
        return matches[0]
    listed = short_list(f"{run.id[:8]} ({run.name})" for run in matches or runs)
    problem = "matches several runs" if matches else "matches no finished run"
    raise EcgbenchError(
        f"'{text}' {problem}. Give a run's id, its name, or params such as "
        f"{shell_quote('feature=rr jitter=0')}. Runs: {listed or 'none'}."
    )


def with_titles(runs: Sequence[Run], titles: Sequence[str]) -> list[Run]:
    """Return the runs under the names that the user has given, which are none or one for each."""
    if not titles:
        return list(runs)
    if len(titles) != len(runs) or len({title.strip() for title in titles} - {""}) != len(runs):
        raise EcgbenchError(
            f"Give a different --name for each of the {len(runs)} runs, in this order: "
            f"{short_list(run.name for run in runs)}."
        )
    return [replace(run, title=title) for run, title in zip(runs, titles, strict=True)]


def _has(run: Run, wanted: dict[str, str]) -> bool:
    """Whether a run has these params. A feature set with other blocks needs them named too."""
    params = dict(run.params)
    if "feature.blocks" in wanted and wanted.get("feature") == params["feature"].split("[")[0]:
        params["feature"] = wanted["feature"]
    return all(params.get(key) == value for key, value in wanted.items())
