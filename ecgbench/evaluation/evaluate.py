"""One repeat: fit and test every fold, and count."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ecgbench.arrays import Array
from ecgbench.beats.reference import Targets
from ecgbench.cache import Memory
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.metrics import tally
from ecgbench.evaluation.model import Method, Model
from ecgbench.evaluation.protocols import Fold
from ecgbench.evaluation.training import Training
from ecgbench.features.table import FeatureTable


@dataclass
class Outcome:
    """What the folds of a repeat add up to. `predicted` is -1 for a row that was never tested."""

    counts: Array
    predicted: Array
    fit_seconds: float = 0
    predict_seconds: float = 0
    tested: int = 0
    choices: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Generated:
    """Rows that augmentation made, with their classes and the record that each came from."""

    values: Array
    truth: Array
    records: Array
    seconds: float


class Evaluation:
    """A method on one repeat's features. `patients` has a number for each record."""

    def __init__(
        self,
        method: Method,
        table: FeatureTable,
        targets: Sequence[Targets],
        patients: Array,
        labels: Sequence[str],
        seeds: Sequence[int],
        memory: Memory,
        generated: Generated | None = None,
    ) -> None:
        self.method, self.table, self.targets, self.labels = method, table, targets, labels
        self.seeds, self.memory, self.generated, self.patients = seeds, memory, generated, patients
        self.truth = np.concatenate([target.truth for target in targets])
        self.trainable = (self.truth >= 0) & (self.truth < len(labels))
        self.records = np.repeat(np.arange(len(targets)), np.diff(table.bounds))
        self.summaries: list[Array] = []

    def run(self, folds: Sequence[Fold], threads: int, done: Callable[[int], None]) -> Outcome:
        """Run the folds, and call `done` with the number finished after each."""
        size = len(self.labels) + 1
        outcome = Outcome(
            np.zeros((len(self.targets), size, size), np.int64), np.full(len(self.truth), -1)
        )
        whole_records = folds[0].test_share is None and self.generated is None
        if self.method.is_additive and len(folds) > 1 and whole_records:
            start, threads = time.perf_counter(), 1
            self.summaries = self._summarize()
            outcome.fit_seconds = time.perf_counter() - start
        for number, (rows, predicted, fit, predict, choices) in enumerate(
            self._all(folds, threads)
        ):
            self._count(outcome, folds[number], rows, predicted)
            outcome.predicted[rows] = predicted
            outcome.fit_seconds += fit
            outcome.predict_seconds += predict
            outcome.tested += len(rows)
            outcome.choices += [{"fold": number} | choices] if choices else []
            done(number + 1)
        return outcome

    def _all(self, folds: Sequence[Fold], threads: int) -> Iterator[tuple]:
        """The threads go to the folds, or to the classifier when there is only one fold."""
        if threads == 1 or len(folds) == 1:
            yield from (self._fold(number, fold, threads) for number, fold in enumerate(folds))
            return
        pool = ThreadPoolExecutor(threads, initializer=threadpool_limits, initargs=(1,))
        try:
            yield from pool.map(self._fold, range(len(folds)), folds, [1] * len(folds))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _fold(self, number: int, fold: Fold, threads: int) -> tuple:
        rng = np.random.default_rng([*self.seeds, number])
        model = Model(self.method, self.table.widths, threads, self.memory)
        start = time.perf_counter()
        test = self._rows(fold.test)
        try:
            if self.summaries:
                summaries = [part[fold.train] for part in self.summaries]
                self._check_trainable(bool(summaries[0].any()))
                model.fit_summaries(summaries)
            else:
                train = self._rows(fold.train)
                if fold.test_share:
                    held = self._hold_out(fold.test_share, rng)
                    train, test = train[~held[train]], test[held[test]]
                train = train[self.trainable[train]]
                self._check_trainable(len(train) > 0)
                model.fit(self._training(train, fold, int(rng.integers(2**31))))
            fitted = time.perf_counter()
            # Every position is classified, scored or not, so labels cannot shape the input.
            predicted = model.predict(self.table.values.take(test, 0)) if len(test) else test
        except EcgbenchError:
            raise
        except (Exception, SystemExit) as error:
            raise EcgbenchError(
                f"classifier={self.method.name} failed in fold {number + 1}: {error!r}. "
                "Check its settings."
            ) from error
        return test, predicted, fitted - start, time.perf_counter() - fitted, model.choices

    def _training(self, rows: Array, fold: Fold, seed: int) -> Training:
        X, y, records = self.table.values.take(rows, 0), self.truth[rows], self.records[rows]
        if extra := self.generated:
            own = np.isin(extra.records, fold.train)  # never what came from a test record
            X, y = np.vstack([X, extra.values[own]]), np.r_[y, extra.truth[own]]
            records = np.r_[records, extra.records[own]]
        generated = np.arange(len(y)) >= len(rows)
        return Training(X, y, self.patients[records], generated, self.labels, seed)

    def _check_trainable(self, any_beats: bool) -> None:
        if not any_beats:
            raise EcgbenchError(
                f"A training fold has no usable beat of the classes {', '.join(self.labels)}. "
                "See what the records hold with: python -m ecgbench data DATASET"
            )

    def _rows(self, records: Array) -> Array:
        bounds = self.table.bounds
        return np.concatenate([np.arange(bounds[r], bounds[r + 1]) for r in records])

    def _hold_out(self, share: float, rng: np.random.Generator) -> Array:
        held = np.zeros(len(self.truth), bool)
        for value in np.unique(self.truth):
            rows = rng.permutation(np.flatnonzero(self.truth == value))
            held[rows[: round(share * len(rows))]] = True
        return held

    def _summarize(self) -> list[Array]:
        spans = map(slice, self.table.bounds[:-1], self.table.bounds[1:])
        summarize, values = self.method.estimator._summarize, self.table.values
        parts = [summarize(values[span], self.truth[span], len(self.labels)) for span in spans]
        return [np.array(part) for part in zip(*parts, strict=True)]

    def _count(self, outcome: Outcome, fold: Fold, rows: Array, predicted: Array) -> None:
        truth, edges = self.truth[rows], np.searchsorted(rows, self.table.bounds)
        for record in fold.test:
            span = slice(edges[record], edges[record + 1])
            outcome.counts[record] += tally(truth[span], predicted[span], len(self.labels))
            # A split of beats is charged its share of the beats that the detector missed.
            missed = self.targets[record].missed * (fold.test_share or 1)
            outcome.counts[record, :-1, -1] += np.rint(missed).astype(np.int64)
