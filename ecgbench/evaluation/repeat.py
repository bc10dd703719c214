"""One repeat of an experiment: perturb the records, then fit and test each fold."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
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
from ecgbench.threads import in_order

_SLOW_SECONDS = 0.04  # to describe a record
_MOST_THREADS = 4  # that describe records; more would only wait for the interpreter's lock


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
    """A fold's part of the table, what was chosen in training, the seconds taken, and warnings."""

    tested: list[Tested]
    choices: dict[str, object]
    fit_seconds: float
    predict_seconds: float
    notes: Sequence[str] = ()


class Records:
    """The plan's records, read once for all repeats."""

    def __init__(
        self, plan: Plan, progress: Callable[[str], None], every_beat: bool = False
    ) -> None:
        self.plan, experiment = plan, plan.experiment
        self._every_beat = every_beat or experiment.method.takes_sequences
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
            return Located(*reference.annotated(experiment.all_annotations, self._every_beat))
        positions = experiment.method.extractor.detect(trace)
        return Located(positions, reference.match(positions.samples))


class Repeat:
    """The records under one draw of jitter and noise.

    Those that train are described once, for all folds. One that is only tested is described as
    it is labelled, so its length does not matter.
    """

    def __init__(self, records: Records, number: int, threads: int = 1) -> None:
        self.plan, self.references, self.number = records.plan, records.references, number
        plan, experiment = self.plan, self.plan.experiment
        draws = [Draws(experiment.seed, record.name, number) for record in plan.records]
        perturbed = [records.perturbed(place, own) for place, own in enumerate(draws)]
        self.traces = [trace for trace, _ in perturbed]
        self.located = [located for _, located in perturbed]
        self.feature_seconds: list[float] = []
        self.described: list[int] = []
        trained = plan.trained.tolist()
        self.examples = {place: self._examples(place, draws[place]) for place in trained[:1]}
        # Threads repay only slow features, and a long record is read in parts, one at a time.
        is_slow = sum(self.feature_seconds) > _SLOW_SECONDS
        is_short = all(len(trace.segments) == 1 for trace in self.traces)
        in_threads = is_slow and is_short and experiment.method.is_thread_safe
        self._most_threads = _MOST_THREADS if in_threads else 1
        found = in_order(
            lambda place: self._examples(place, draws[place]),
            trained[1:],
            min(threads, self._most_threads),
        )
        self.examples |= dict(zip(trained[1:], found, strict=True))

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
        start, division, report = time.perf_counter(), self.divide(number), resources.progress
        stage = f"fold {number + 1}/{len(plan.folds)}"
        model = self.fit(
            division, replace(resources, progress=lambda step: report(f"{stage}, {step}"))
        )
        fit_seconds = time.perf_counter() - start
        # Every position is classified, scored or not, so labels cannot shape the input. Under a
        # split of beats, a sequence is classified whole.
        places, whole = fold.test.tolist(), plan.experiment.method.takes_sequences
        shown = [rows | whole for rows in division.tested]
        tables = self._tested_features(places, shown, resources.threads)
        found = model.predict(tables, probabilities=self.number == 0)
        tested, first = [], 0
        for place, rows, classified in zip(places, division.tested, shown, strict=True):
            reference, truth = self.references[place], self.located[place].truth
            own = first + np.flatnonzero(rows[classified])
            first += int(classified.sum())
            if fold.test_share:
                truth = reference.part_of(truth, rows, fold.test_share)
            chances = None if found.probabilities is None else found.probabilities[own]
            dataset = plan.source_of(place).name
            tested.append(
                Tested(place, dataset, number, reference, truth, found.classes[own], chances)
            )
        return FoldOutcome(tested, model.pipeline.choices, fit_seconds, found.seconds)

    def features(self, place: int, rows: Array) -> Iterator[FeatureTable]:
        """The features of some of a record's beats, a segment at a time."""
        for table in self._tables(place):
            own, rows = rows[: len(table.values)], rows[len(table.values) :]
            if own.any():
                values = table.values if own.all() else table.values[own]
                yield replace(table, patient=self.plan.patients[place], values=values)

    def _examples(self, place: int, draws: Draws) -> list[Examples]:
        experiment, (positions, truth) = self.plan.experiment, self.located[place]
        # Beats that are made from a record would give away the labels of its tested ones.
        augmented = experiment.method.augment and not experiment.protocol.shares_patients
        rng, start = draws.for_augmentation() if augmented else None, time.perf_counter()
        found = experiment.method.examples(
            self.plan.patients[place], self.traces[place], positions, truth.classes, rng
        )
        self._count(start, sum(len(part.classes) for part in found))
        return found

    def _tested_features(
        self, places: Sequence[int], shown: Sequence[Array], threads: int
    ) -> Iterator[FeatureTable]:
        parts: Iterator[Iterable[FeatureTable]] = map(self.features, places, shown)
        if min(threads, self._most_threads) > 1:
            parts = in_order(list, parts, min(threads, self._most_threads))
        return itertools.chain.from_iterable(parts)

    def _tables(self, place: int) -> Iterator[FeatureTable]:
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
        self.described.append(beats)


def _without(parts: Sequence[Examples], hidden: Array) -> list[Examples]:
    """A record's examples, without the labels of some rows."""
    cuts = np.cumsum([len(part.classes) for part in parts])[:-1]
    return [
        replace(part, classes=np.where(rows, UNSCORED, part.classes))
        for part, rows in zip(parts, np.split(hidden, cuts), strict=False)
    ]
