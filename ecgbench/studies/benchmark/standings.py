"""Rank a method among the built-in ones, and test it against each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.metrics import capped_f1
from ecgbench.reporting.comparison import Contrast, contrasts
from ecgbench.reporting.same_beats import scored_the_same_beats
from ecgbench.studies.benchmark.baselines import Baselines
from ecgbench.studies.built_in import METHODS, SHAPED, how_shaped

CLASSES = ("S", "V")
Column = tuple[str, str]  # a condition and a class


@dataclass(frozen=True, eq=False)
class Contender:
    """A method with its result in each condition.

    `shaped` says how test records were used while designing it, and is "" if none were.
    """

    name: str
    results: Mapping[str, Result]
    shaped: str = ""

    @property
    def marked_name(self) -> str:
        """Its name, with the mark of a method whose design saw test records."""
        return self.name + (SHAPED if self.shaped else "")

    def score(self, column: Column) -> float:
        """Return its capped F1 in a condition and a class."""
        result = self.results[column[0]]
        return float(capped_f1(result.patient_counts)[result.labels.index(column[1])])


@dataclass(frozen=True)
class Standings:
    """The user's method among the built-in ones.

    Attributes
    ----------
    own : the user's method.
    ranked : all methods, by their falling mean score over the columns.
    tests : for each column and each built-in method's name, its score less that of the user's
        method. Holm's correction covers one column.
    """

    own: Contender
    ranked: list[Contender]
    tests: dict[Column, dict[str, Contrast]]

    @property
    def conditions(self) -> list[str]:
        """The conditions in which the user's method has a result."""
        return list(self.own.results)

    @property
    def others(self) -> list[Contender]:
        """The built-in methods, the best first."""
        return [method for method in self.ranked if method is not self.own]

    @property
    def headline(self) -> str:
        """The place of the user's method, in words."""
        return f"{self.own.name} ranks {self.ranked.index(self.own) + 1} of {len(self.ranked)}"

    @property
    def sample(self) -> Result:
        """The user's result in the first condition, for what all results have in common."""
        return self.own.results[self.conditions[0]]

    def decided(self, column: Column) -> tuple[list[str], list[str]]:
        """Return the methods that are significantly better than the user's, and the worse ones."""
        found = [test for test in self.tests[column].values() if test.is_significant]
        better = [test.name for test in found if test.gap.second > test.gap.first]
        return better, [test.name for test in found if test.name not in better]


def check_name(name: str) -> None:
    """Refuse a name for the user's method that could be mistaken for a built-in one's."""
    if not name.strip() or name.strip() in (method.name for method in METHODS.values()):
        raise EcgbenchError(f"--name '{name}' is empty or a built-in method's. Choose another.")


def built_in_contenders(baselines: Baselines) -> list[Contender]:
    """Return the built-in methods that the baselines have, under their names."""
    contenders = []
    for overrides, results in baselines.results.items():
        name = METHODS[overrides].name if overrides in METHODS else overrides
        preset = overrides.removeprefix("experiment=")
        contenders.append(Contender(name, results, how_shaped(preset, baselines.test_records)))
    return contenders


def rank(own: Contender, others: Sequence[Contender]) -> Standings:
    """Rank all methods, and test the user's against each of the others in every column."""
    columns = [(condition, label) for condition in own.results for label in CLASSES]
    for condition, result in own.results.items():
        if not scored_the_same_beats(result, others[0].results[condition]):
            raise EcgbenchError(
                f"{own.name} was scored on other beats than the built-in methods, so the "
                "comparison would be unfair. Check the notes of its runs for beats that were not "
                "scored."
            )
    ranked = sorted([own, *others], key=lambda method: -np.mean([method.score(c) for c in columns]))
    methods = [own, *(method for method in ranked if method is not own)]
    tests = {}
    for condition, label in columns:
        names, results = [m.name for m in methods], [m.results[condition] for m in methods]
        found, _ = contrasts(names, results, [f"{label}/f1_capped"])
        tests[condition, label] = {test.name: test for test in found}
    return Standings(own, ranked, tests)
