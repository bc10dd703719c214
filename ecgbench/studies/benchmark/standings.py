"""Rank the user's methods among the built-in ones, and test the first against all others."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.metrics import capped_f1
from ecgbench.reporting.comparison import Contrast, contrasts
from ecgbench.reporting.same_beats import scored_the_same_beats
from ecgbench.studies.benchmark.baselines import Baselines
from ecgbench.studies.benchmark.costs import Costs, Detector
from ecgbench.studies.benchmark.suite import CONDITIONS, HEADLINE
from ecgbench.studies.built_in import METHODS, SHAPED, how_shaped

CLASSES = ("S", "V")
DOUBTED = "§"  # marks a method whose predictions have a warning
Column = tuple[str, str]  # a condition and a class


@dataclass(frozen=True, eq=False)
class Contender:
    """A method with its result in each condition that it has.

    Attributes
    ----------
    shaped : how test records were used while designing it, or "" if none were.
    detector : None for predictions that were made elsewhere.
    is_built_in, is_published : whether it comes with ecgbench, and is a paper's whole method.
    doubts : the warnings about its predictions, each as sentences that begin in lower case.
    """

    name: str
    results: Mapping[str, Result]
    shaped: str = ""
    costs: Costs = field(default_factory=Costs)
    detector: Detector | None = None
    is_built_in: bool = False
    is_published: bool = False
    doubts: Sequence[str] = ()

    @property
    def marked_name(self) -> str:
        """Its name, with the marks that `mark_notes` explains."""
        return self.name + (SHAPED if self.shaped else "") + (DOUBTED if self.doubts else "")

    def score(self, column: Column) -> float:
        """Return its capped F1 in a condition and a class, or NaN if it lacks the condition."""
        if column[0] not in self.results:
            return math.nan
        result = self.results[column[0]]
        return float(capped_f1(result.patient_counts)[result.labels.index(column[1])])

    def mean_score(self, columns: Sequence[Column]) -> float:
        """Return its mean score in these columns, or NaN if it lacks any."""
        return float(np.mean([self.score(column) for column in columns]))


@dataclass(frozen=True)
class Standings:
    """The user's method among the others.

    Attributes
    ----------
    own : the user's main method, against which all others are tested.
    ranked : all methods, by their falling mean score in the `deciding` columns. Those that lack
        one of these columns come last.
    deciding : the columns of the rotation, or all columns if there is no rotation.
    tests : for each column and the name of each other method that has it, its score less that of
        the user's method. Holm's correction covers one column.
    """

    own: Contender
    ranked: list[Contender]
    deciding: list[Column]
    tests: dict[Column, dict[str, Contrast]]

    @property
    def conditions(self) -> list[str]:
        """The conditions that are compared."""
        return list(dict.fromkeys(condition for condition, _ in self.tests))

    @property
    def has_rotation(self) -> bool:
        """Whether the ranks and the verdicts are about the methods, and not about single models."""
        return HEADLINE in self.conditions

    @property
    def others(self) -> list[Contender]:
        """The other methods, the best first."""
        return [method for method in self.ranked if method is not self.own]

    @property
    def unranked(self) -> list[Contender]:
        """The methods that lack a deciding column."""
        return [method for method in self.ranked if math.isnan(method.mean_score(self.deciding))]

    @property
    def headline(self) -> str:
        """The place of the user's method, in words."""
        place, size = self.ranked.index(self.own) + 1, len(self.ranked) - len(self.unranked)
        return f"{self.own.name} ranks {place} of {size}"

    @property
    def sample(self) -> Result:
        """The user's result in the first condition, for what all results have in common."""
        return self.own.results[self.conditions[0]]

    def decided(self, column: Column) -> tuple[list[str], list[str]]:
        """Return the methods that are significantly better than the user's, and the worse ones."""
        found = [test for test in self.tests[column].values() if test.is_significant]
        better = [test.name for test in found if test.gap.second > test.gap.first]
        return better, [test.name for test in found if test.name not in better]


def mark_notes(methods: Sequence[Contender]) -> list[str]:
    """Explain the marks that any of these methods has."""
    notes = []
    if any(method.shaped for method in methods):
        notes.append(
            f"{SHAPED} marks each method that was designed with some of the test records in view, "
            "which makes its scores optimistic."
        )
    for method in methods:
        if method.doubts:
            doubts = " Also, ".join(method.doubts)
            notes.append(f"{DOUBTED} The predictions of {method.name} may be faulty: {doubts}")
    return notes


def built_in_contenders(baselines: Baselines, yardstick_seconds: float = 1) -> list[Contender]:
    """Return the built-in methods that the baselines have, with their times on this computer."""
    contenders = []
    for overrides, results in baselines.results.items():
        method, preset = METHODS.get(overrides), overrides.removeprefix("experiment=")
        contenders.append(
            Contender(
                name=method.name if method else overrides,
                results=results,
                shaped=how_shaped(preset, baselines.test_records),
                costs=baselines.costs.get(overrides, Costs()).with_time_scaled(yardstick_seconds),
                detector=baselines.detectors.get(overrides, Detector()),
                is_built_in=True,
                is_published=bool(method and method.cite and preset != overrides),
            )
        )
    return contenders


def rank(entered: Sequence[Contender], built_in: Sequence[Contender]) -> Standings:
    """Rank all methods, and test the first of those `entered` against each of the others."""
    own, sample = entered[0], built_in[0].results
    for method in entered:
        for condition in method.results.keys() & sample.keys():
            if not scored_the_same_beats(method.results[condition], sample[condition]):
                raise EcgbenchError(
                    f"{method.name} was scored on other beats than the built-in methods, so the "
                    "comparison would be unfair. Check the notes of its runs for beats that were "
                    "not scored."
                )
    conditions = [key for key in CONDITIONS if key in own.results and key in sample]
    columns = [(condition, label) for condition in conditions for label in CLASSES]
    deciding = [column for column in columns if column[0] == HEADLINE] or columns
    ranked = sorted(
        [*entered, *built_in], key=lambda m: -np.nan_to_num(m.mean_score(deciding), nan=-1)
    )
    tests = {}
    for condition, label in columns:
        methods = [own, *(m for m in ranked if m is not own and condition in m.results)]
        names, results = [m.name for m in methods], [m.results[condition] for m in methods]
        found, _ = contrasts(names, results, [f"{label}/f1_capped"])
        tests[condition, label] = {test.name: test for test in found}
    return Standings(own, ranked, deciding, tests)
