"""Everything that is fitted, in order: transforms, scaling, selection, resampling, classifier.

`Model.fit` is only ever given a training fold, so nothing in here can learn from a test beat.
"""

import contextlib
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import ParameterGrid
from sklearn.preprocessing import StandardScaler

from ecgbench.arrays import Array
from ecgbench.cache import Memory
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.imbalance import fit_compensated, resample
from ecgbench.evaluation.metrics import scores, tally
from ecgbench.evaluation.selection import Selection
from ecgbench.evaluation.training import Training
from ecgbench.features.table import Block


@dataclass(frozen=True)
class Tuning:
    """Values to try for the classifier's parameters, and how to judge them."""

    grid: dict[str, list[Any]] = field(default_factory=dict)
    folds: int = 3
    metric: str = "macro_f1"


@dataclass(frozen=True)
class Method:
    """An unfitted method. `name` is the classifier's, for messages."""

    name: str
    blocks: tuple[Block, ...]
    estimator: Any
    standardize: bool = True
    imbalance: str = "default"
    selector: Callable[[Training], Selection] | None = None
    tuning: Tuning = field(default_factory=Tuning)

    @property
    def is_additive(self) -> bool:
        """Whether a fit follows from summaries of each record, with no rows read again."""
        extras = (self.standardize, self.selector, self.tuning.grid, self.imbalance != "default")
        transforms = any(block.transform is not None for block in self.blocks)
        # A subclass may fit in its own way, so only the class that defines the hook qualifies.
        return "_fit_summaries" in vars(type(self.estimator)) and not (any(extras) or transforms)


@dataclass
class Model:
    """A method on one training fold. `widths` are those of its blocks."""

    method: Method
    widths: Sequence[int]
    threads: int
    memory: Memory
    choices: dict[str, Any] = field(default_factory=dict)
    _transforms: list[Any] = field(default_factory=list)
    _scaler: Any = None
    _columns: Sequence[int] | None = None
    _estimator: Any = None

    def fit(self, data: Training) -> "Model":
        """Fit every step, with the parameters that tuning chooses."""
        parameters = self._tune(data) if self.method.tuning.grid else {}
        self._fit_estimator(*self._fit_steps(data), parameters)
        return self

    def fit_summaries(self, summaries: Sequence[Array]) -> "Model":
        """Fit an additive method from its training records' stacked summaries."""
        self._estimator = clone(self.method.estimator)._fit_summaries(*summaries)
        return self

    def predict(self, X: Array) -> Array:
        """A class index for each row."""
        return self._classify(self._transform(X))

    def _transform(self, X: Array) -> Array:
        if any(step is not None for step in self._transforms):
            pairs = zip(self._transforms, self._split(X), strict=True)
            X = np.hstack([part if step is None else step.transform(part) for step, part in pairs])
        if self._scaler:
            X = self._scaler.transform(X)
        return X if self._columns is None else X[:, self._columns]

    def _classify(self, X: Array) -> Array:
        predicted = np.asarray(self._estimator.predict(X))
        known = getattr(self._estimator, "classes_", None)
        if predicted.shape != (len(X),) or known is None or not np.isin(predicted, known).all():
            raise EcgbenchError(
                f"classifier={self.method.name} predicted shape {predicted.shape} for {len(X)} "
                "beats, or a value (NaN, say) that is not in its classes_. Have fit set classes_, "
                "and predict return one of them for each row."
            )
        return predicted.astype(np.int64, copy=False)

    def _split(self, X: Array) -> list[Array]:
        return np.split(X, np.cumsum(self.widths)[:-1], axis=1)

    def _fit_steps(self, data: Training) -> tuple[Array, Array, list[list[int]], int]:
        """Fit all but the classifier. Returns its X and y, each block's columns, and the seed."""
        method, parts = self.method, self._split(data.X)
        self._transforms = [_seeded(block.transform, data.seed) for block in method.blocks]
        for i, (block, step) in enumerate(zip(method.blocks, self._transforms, strict=True)):
            try:
                parts[i] = parts[i] if step is None else step.fit_transform(parts[i], data.y)
            except Exception as error:
                raise EcgbenchError(
                    f"The transform of feature block '{block.name}' failed: {error!r}. "
                    "Check its settings, and that the training fold has enough varied beats."
                ) from error
        X = data.X if all(step is None for step in self._transforms) else np.hstack(parts)
        owners = np.repeat(range(len(parts)), [part.shape[1] for part in parts])
        if method.standardize:
            self._scaler = StandardScaler().fit(X)
            X = self._scaler.transform(X)
        if method.selector and len(np.unique(data.y)) > 1:
            chosen = method.selector(replace(data, X=X))
            self._columns = sorted(chosen.columns)
            X, owners = X[:, self._columns], owners[self._columns]
            pairs = zip(method.blocks, parts, strict=True)
            names = [*itertools.chain(*(block.names(part.shape[1]) for block, part in pairs))]
            self.choices["selected"] = [names[c] for c in self._columns]
            self.choices["rankings"] = {
                k: [names[c] for c in r] for k, r in chosen.rankings.items()
            }
        groups = 2 * data.patients + data.generated  # generated beats must not crowd out real ones
        X, y = resample(X, data.y, groups, method.imbalance, data.seed)
        blocks = [np.flatnonzero(owners == owner).tolist() for owner in np.unique(owners)]
        return X, y, blocks, data.seed

    def _fit_estimator(
        self, X: Array, y: Array, blocks: list[list[int]], seed: int, parameters: dict[str, Any]
    ) -> None:
        if y.min() == y.max():  # most estimators refuse a single class
            self._estimator = DummyClassifier().fit(X, y)
            return
        estimator = _seeded(self.method.estimator, seed).set_params(**parameters)
        _supply(estimator, blocks, self.memory, self.threads)
        self._estimator = fit_compensated(estimator, X, y, self.method.imbalance)

    def _tune(self, data: Training) -> dict[str, Any]:
        """The first of the best candidates, with all steps refitted in each inner fold."""
        tuning, classes = self.method.tuning, len(data.labels)
        candidates = list(ParameterGrid(tuning.grid))
        counts = np.zeros((len(candidates), classes + 1, classes + 1))
        for train, test in data.folds(tuning.folds):
            inner = Model(self.method, self.widths, self.threads, self.memory)
            prepared = inner._fit_steps(data.take(train))
            held_out = inner._transform(data.X[test])
            for i, candidate in enumerate(candidates):
                inner._fit_estimator(*prepared, candidate)
                counts[i] += tally(data.y[test], inner._classify(held_out), classes)
        merit = np.nan_to_num(scores(counts, data.labels)[tuning.metric], nan=-1)
        self.choices["tuned"] = candidates[int(merit.argmax())]
        self.choices["candidates"] = [
            {"parameters": candidate, tuning.metric: float(value)}
            for candidate, value in zip(candidates, merit, strict=True)
        ]
        return self.choices["tuned"]


def check_parameters(method: Method) -> None:
    """Have the estimator check its parameters, and each candidate's, without fitting it."""
    for parameters in ParameterGrid(method.tuning.grid):
        estimator = _supply(clone(method.estimator).set_params(**parameters), None, None, 1)
        try:
            # Estimators that declare no constraints have nothing to check.
            with contextlib.suppress(AttributeError):
                estimator._validate_params()
        except ValueError as error:
            raise EcgbenchError(f"classifier={method.name}: {error}") from None


def _supply(estimator: Any, blocks: Any, memory: Memory | None, threads: int) -> Any:
    """Fill in the parameters that a YAML file leaves to the harness."""
    supply = {"$blocks": blocks, "$cache": memory, "$threads": threads}
    wanted = {k: v for k, v in estimator.get_params().items() if isinstance(v, str)}
    return estimator.set_params(**{key: supply[v] for key, v in wanted.items() if v in supply})


def _seeded(estimator: Any, seed: int) -> Any:
    """A fresh copy whose unset random states follow the run's seed."""
    if estimator is None:
        return None
    copy = clone(estimator)
    unset = [k for k, v in copy.get_params().items() if k.endswith("random_state") and v is None]
    return copy.set_params(**dict.fromkeys(unset, seed))
