"""A stored run, and the ways in which users name one."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecgbench.errors import EcgbenchError, some


@dataclass(frozen=True)
class Run:
    """A run as the store lists it."""

    id: str
    name: str
    status: str
    params: dict[str, str]
    metrics: dict[str, float]
    tags: dict[str, str]
    location: str

    @property
    def marks(self) -> list[str]:
        """The warnings that go wherever this run is shown."""
        keys = [key for key in ("synthetic", "shares_patients") if self.tags.get(key) == "true"]
        return [key.replace("_", " ") for key in keys]


def pick(text: str, runs: Sequence[Run], latest: str) -> Run:
    """The run with this name, start of id or params. Among several, the `latest` sweep's wins."""
    if named := [run for run in runs if run.name == text]:
        return named[0]
    pairs = [word.split("=", 1) for word in text.split()]
    if pairs and all(len(pair) == 2 for pair in pairs):
        matches = [run for run in runs if all(run.params.get(k) == v for k, v in pairs)]
    else:
        matches = [run for run in runs if len(text) >= 4 and run.id.startswith(text)]
    matches = [run for run in matches if f"sweep.{latest}" in run.tags] or matches
    if len({run.tags["job"] for run in matches}) == 1:
        return matches[0]
    listed = some(f"{run.id[:8]} ({run.name})" for run in matches or runs)
    problem = "matches several runs" if matches else "matches no finished run"
    raise EcgbenchError(
        f"'{text}' {problem}. Give a run's id, its name, or params such as "
        f"'feature=rr jitter=0'. Runs: {listed or 'none'}."
    )
