"""One repeat of an experiment: perturb the records, then fit and test each fold."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.labels import UNSCORED
from ecgbench.beats.positions import Positions
from ecgbench.beats.trace import Trace, read_trace
from ecgbench.evaluation.perturbations import Draws
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.reference import Reference, Truth
from ecgbench.evaluation.table import Tested
from ecgbench.features.table import FeatureTable
from ecgbench.methods.method import Examples
from ecgbench.methods.model import Model
from ecgbench.methods.pipeline import Resources


class Located(NamedTuple):
    """A record's beats as the method finds or is given them, and what they truly are."""

    positions: Positions
    truth: Truth


class Division(NamedTuple):
    """A fold as beats: what trains, which rows of each test record are tested, and a seed."""

    examples: list[Examples]
    tested: list[Array]
    seed: int


@dataclass(frozen=True)
class FoldOutcome:
    """A fold's part of the table, what was chosen in training, and the seconds taken."""

    tested: list[Tested]
    choices: dict[str, object]
    fit_seconds: float
    predict_seconds: float


class Records:
    """The plan's records, read once for all repeats."""

    def __init__(self, plan: Plan, progress: Callable[[str], None]) -> None:
        self.plan, experiment = plan, plan.experiment
        self._located: dict[int, Located] = {}
        found: dict[int, Reference] = {}
        # In a random order, so that workers on a cold cache share them out.
        for place in np.random.default_rng().permutation(len(plan.records)).tolist():
            progress(f"record {len(found) + 1}/{len(plan.records)}")
            trace = read_trace(plan.records[place])
            found[place] = Reference(trace, experiment.method.classes, experiment.trim)
            if plan.noise is None:  # while its signal is at hand
                self._located[place] = self._locate(found[place], trace)
                for segment in trace.segments if experiment.method.extractor.filter.key else ():
                    experiment.method.extractor.filtered(trace, segment, 0)
        self.references = [found[place] for place in sorted(found)]

    def perturbed(self, place: int, draws: Draws) -> tuple[Trace, Located]:
        """A record with its noise, and its beats with their jitter."""
        perturbation, reference = self.plan.experiment.perturbation, self.references[place]
        trace = perturbation.noisy(reference.trace, self.plan.noise, draws)
        positions, truth = self._located.get(place) or self._locate(reference, trace)
        return trace, Located(perturbation.jittered(positions, draws), truth)

    def _locate(self, reference: Reference, trace: Trace) -> Located:
        experiment = self.plan.experiment
        if experiment.method.extractor.detector is None:
            return Located(*reference.annotated(experiment.all_annotations))
        positions = experiment.method.extractor.detect(trace)
        return Located(positions, reference.match(positions.samples))


class Repeat:
    """The records under one draw of jitter and noise.

    Those that train are described once, for all folds. One that is only tested is described as
    it is labelled, so its length does not matter.
    """

    def __init__(self, records: Records, number: int) -> None:
        self.plan, self.references, self.number = records.plan, records.references, number
        plan, experiment = self.plan, self.plan.experiment
        self.traces: list[Trace] = []
        self.located: list[Located] = []
        self.examples: dict[int, list[Examples]] = {}
        self.feature_seconds: list[float] = []
        self.described = 0
        trained = set(plan.trained.tolist())
        for place, record in enumerate(plan.records):
            draws = Draws(experiment.seed, record.name, number)
            trace, (positions, truth) = records.perturbed(place, draws)
            self.traces.append(trace)
            self.located.append(Located(positions, truth))
            if place in trained:
                # Beats that are made from a record would give away the labels of its tested ones.
                augmented = experiment.method.augment and not experiment.protocol.shares_patients
                rng, start = draws.for_augmentation() if augmented else None, time.perf_counter()
                found = experiment.method.examples(
                    plan.patients[place], trace, positions, truth.classes, rng
                )
                self.examples[place] = found
                self._count(start, sum(len(part.classes) for part in found))

    def divide(self, number: int) -> Division:
        """A fold's beats. The examples have no label of a tested beat."""
        fold = self.plan.folds[number]
        rng = np.random.default_rng([self.plan.experiment.seed, self.number, number])
        tested = fold.tested_beats([self.located[i].truth.classes for i in fold.test], rng)
        hidden = dict(zip(fold.test.tolist(), tested, strict=True))
        examples = []
        for place in fold.train.tolist():
            parts = self.examples[place]
            examples += _without(parts, hidden[place]) if place in hidden else parts
        return Division(examples, tested, int(rng.integers(2**31)))

    def fit(self, division: Division, resources: Resources) -> Model:
        """The model of a fold."""
        return self.plan.experiment.method.fit(division.examples, division.seed, resources)

    def run_fold(self, number: int, resources: Resources) -> FoldOutcome:
        """Fit on the fold's training beats, and label its test records."""
        plan, fold = self.plan, self.plan.folds[number]
        start, division = time.perf_counter(), self.divide(number)
        model = self.fit(division, resources)
        fit_seconds = time.perf_counter() - start
        # Every position is classified, scored or not, so labels cannot shape the input.
        pairs = list(zip(fold.test.tolist(), division.tested, strict=True))
        tables = (table for place, rows in pairs for table in _some(self.features(place), rows))
        found = model.predict(tables, probabilities=self.number == 0)
        tested, stop = [], 0
        for place, rows in pairs:
            reference, truth = self.references[place], self.located[place].truth
            if fold.test_share:
                truth = reference.part_of(truth, rows, fold.test_share)
            own, stop = slice(stop, stop + len(truth.samples)), stop + len(truth.samples)
            predicted = found.classes[own]
            chances = None if found.probabilities is None else found.probabilities[own]
            dataset = plan.datasets[plan.origins[place]].name
            tested.append(Tested(place, dataset, number, reference, truth, predicted, chances))
        return FoldOutcome(tested, model.pipeline.choices, fit_seconds, found.seconds)

    def features(self, place: int) -> Iterator[FeatureTable]:
        """A record's features, a segment at a time."""
        if place in self.examples:
            yield from (part.table for part in self.examples[place] if not part.generated)
            return
        start, extractor = time.perf_counter(), self.plan.experiment.method.extractor
        for table in extractor.features(self.traces[place], self.located[place].positions):
            self._count(start, len(table.values))
            yield table
            start = time.perf_counter()

    def _count(self, start: float, beats: int) -> None:
        self.feature_seconds.append(time.perf_counter() - start)
        self.described += beats


def _some(tables: Iterator[FeatureTable], rows: Array) -> Iterator[FeatureTable]:
    """Some rows of a record's tables."""
    for table in tables:
        own, rows = rows[: len(table.values)], rows[len(table.values) :]
        if own.any():
            yield table if own.all() else replace(table, values=table.values[own])


def _without(parts: Sequence[Examples], hidden: Array) -> list[Examples]:
    """A record's examples, without the labels of some rows."""
    cuts = np.cumsum([len(part.classes) for part in parts])[:-1]
    return [
        replace(part, classes=np.where(rows, UNSCORED, part.classes))
        for part, rows in zip(parts, np.split(hidden, cuts), strict=False)
    ]
