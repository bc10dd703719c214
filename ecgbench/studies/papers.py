"""The papers' tables of results: their figures, and the jobs that should give them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ecgbench.errors import EcgbenchError, unknown_value

_FOLDER = Path(__file__).parent / "published"
PAPERS = sorted(path.stem for path in _FOLDER.glob("*.yaml"))


@dataclass(frozen=True)
class Published:
    """A paper's table.

    Attributes
    ----------
    rows : the paper's figures, under the overrides that give them. A row that sweeps, as over
        seeds, is the mean of its runs.
    metrics : what the figures are, in percent or seconds. With none, they are a confusion matrix
        row by row.
    tolerance : the limits that ours must keep. With none, the figures are only shown.
    status : how it comes out on MIT-BIH with this release.
    note : what a reader of the comparison needs to know.
    names : each row in the paper's own terms.
    unstated : a sweep over a setting that the paper tuned, but whose value it does not give. Each
        row is also run with every value, and is judged by the one that comes closest.
    ppv_leaves_out : for a class whose +P the paper computes in its own way, the truth and the
        prediction of the beats that it subtracts from the divisor.
    """

    title: str
    rows: dict[str, list[float]]
    metrics: Sequence[str] = ()
    tolerance: dict[str, float] = field(default_factory=dict)
    status: str = "not judged"
    note: str = ""
    names: dict[str, str] = field(default_factory=dict)
    unstated: str = ""
    ppv_leaves_out: dict[str, list[str]] = field(default_factory=dict)

    @property
    def is_known_to_differ(self) -> bool:
        """Whether it is outside its tolerance on MIT-BIH, with the paper's own settings."""
        return self.status.startswith("outside")


@dataclass(frozen=True)
class Unrunnable:
    """A paper's table that no job gives, and the reason."""

    title: str
    reason: str


@dataclass(frozen=True)
class Paper:
    """A paper's citation, and its tables by number.

    `base` has the overrides of all its jobs, and `terms` those that its own names stand for.
    `shortfall` says what is known of why some of its tables are not met on MIT-BIH.
    `other_numbers` has further numbers by which a table can be chosen.
    """

    name: str
    citation: str
    base: list[str]
    terms: dict[str, str]
    tables: dict[str, Published]
    unrunnable: dict[str, Unrunnable]
    shortfall: str
    other_numbers: dict[str, str]

    def chosen_tables(self, numbers: Sequence[str] | None) -> dict[str, Published]:
        """Return the tables with these numbers, or all that can be run."""
        chosen = {}
        for number in numbers or self.tables:
            if number in self.unrunnable:
                reason = self.unrunnable[number].reason
                raise EcgbenchError(f"Table {number} cannot be run. {reason}")
            own_number = self.other_numbers.get(number, number)
            if own_number not in self.tables:
                raise unknown_value(f"table of {self.name}:", number, self.tables)
            chosen[number] = self.tables[own_number]
        return chosen


def load_paper(name: str) -> Paper:
    """The published figures of a paper. Its base is `experiment=name` unless it says otherwise."""
    content = yaml.safe_load((_FOLDER / f"{name}.yaml").read_text("utf-8"))
    terms, for_all_tables = content.get("terms", {}), content.get("for_all_tables", {})
    tables = {
        str(number): _table(for_all_tables | table, terms)
        for number, table in content["tables"].items()
    }
    return Paper(
        name,
        content["citation"],
        content.get("base", f"experiment={name}").split(),
        terms,
        tables,
        {str(key): Unrunnable(**table) for key, table in content.get("unrunnable", {}).items()},
        content.get("shortfall", ""),
        content.get("other_numbers", {}),
    )


def _table(content: Mapping[str, Any], terms: Mapping[str, str]) -> Published:
    names = {
        " ".join(terms.get(word, word) for word in name.split()): name for name in content["rows"]
    }
    rows = {overrides: content["rows"][name] for overrides, name in names.items()}
    return Published(**{**content, "rows": rows, "names": names})
