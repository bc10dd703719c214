"""From features to classes: transforms, scaling, selection, resampling and the classifier.

`Learner.fit` is only ever given a training fold, so nothing in here can learn from a test beat.
"""

import contextlib
import inspect
import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import ParameterGrid
from sklearn.preprocessing import StandardScaler

from ecgbench.arrays import Array
from ecgbench.cache import Memory
from ecgbench.errors import EcgbenchError
from ecgbench.features.table import Block, Shapes, split_blocks
from ecgbench.methods.imbalance import fit_compensated, resample
from ecgbench.methods.selection import Selection
from ecgbench.methods.training import Training
from ecgbench.metrics import scores, tally


@dataclass(frozen=True)
class Tuning:
    """Values to try for the classifier's parameters, and how to judge them."""

    grid: dict[str, list[Any]] = field(default_factory=dict)
    folds: int = 3
    metric: str = "macro_f1"


@dataclass(frozen=True)
class Resources:
    """What a fit may use. It changes no result."""

    threads: int = 1
    memory: Memory | None = None
    progress: Callable[[str], None] = lambda stage: None


@dataclass
class Pipeline:
    """The fitted steps. `name` is the classifier's, and `shapes` are those of the blocks."""

    name: str
    shapes: Shapes
    transforms: list[Any]
    scaler: Any = None
    columns: Sequence[int] | None = None
    estimator: Any = None
    choices: dict[str, Any] = field(default_factory=dict)

    def transform(self, X: Array) -> Array:
        """Features as the classifier takes them."""
        if any(step is not None for step in self.transforms):
            pairs = zip(self.transforms, split_blocks(X, self.shapes), strict=True)
            X = np.hstack([part if step is None else step.transform(part) for step, part in pairs])
        if self.scaler:
            X = self.scaler.transform(X)
        return X if self.columns is None else X[:, self.columns]

    def classify(self, X: Array, whereabouts: Mapping[str, Array]) -> Array:
        """A class index for each transformed row."""
        predicted = _call(self.estimator.predict, X, whereabouts)
        known = getattr(self.estimator, "classes_", None)
        if predicted.shape != (len(X),) or known is None or not np.isin(predicted, known).all():
            raise EcgbenchError(
                f"classifier={self.name} predicted shape {predicted.shape} for {len(X)} "
                "beats, or a value (NaN, say) that is not in its classes_. Have fit set classes_, "
                "and predict return one of them for each row."
            )
        if predicted.min() < 0:
            raise EcgbenchError(
                f"classifier={self.name} predicted -1, which marks the rows without a label. "
                "Leave those out of its classes_."
            )
        return predicted.astype(np.int64, copy=False)

    def probabilities(
        self, X: Array, whereabouts: Mapping[str, Array], classes: int
    ) -> Array | None:
        """A column for each class, 0 for one never trained on. None if `predict_proba` fails."""
        found = np.zeros((len(X), classes), np.float32)
        try:
            known = np.asarray(self.estimator.classes_, int)
            given = _call(self.estimator.predict_proba, X, whereabouts)
            found[:, known[known >= 0]] = given[:, known >= 0]
        except Exception as error:  # the scores do not depend on them
            warnings.warn(f"No probabilities, as predict_proba failed: {error!r}", stacklevel=1)
            return None
        return found


class _Prepared(NamedTuple):
    """A pipeline that lacks only its classifier, and what to fit that on."""

    pipeline: Pipeline
    data: Training
    block_columns: list[list[int]]
    shapes: Shapes


@dataclass(frozen=True)
class Learner:
    """How to fit a `Pipeline`. `name` is the classifier's, for messages."""

    name: str
    blocks: tuple[Block, ...]
    estimator: Any
    standardize: bool | str = True
    imbalance: str = "default"
    selector: Callable[[Training], Selection] | None = None
    tuning: Tuning = field(default_factory=Tuning)

    @property
    def is_bare(self) -> bool:
        """Whether the estimator is fitted just as it is, on the features just as they are."""
        steps = (self.standardize, self.selector, self.tuning.grid, self.imbalance != "default")
        return not any(steps) and all(block.transform is None for block in self.blocks)

    def check_parameters(self) -> None:
        """Have the estimator check its parameters, and each candidate's, without fitting it."""
        for parameters in ParameterGrid(self.tuning.grid):
            estimator = _supply(clone(self.estimator).set_params(**parameters), None, Resources())
            try:
                # Estimators that declare no constraints have nothing to check.
                with contextlib.suppress(AttributeError):
                    estimator._validate_params()
            except ValueError as error:
                raise EcgbenchError(f"classifier={self.name}: {error}") from None

    def fit(self, data: Training, shapes: Shapes, resources: Resources) -> Pipeline:
        """Fit every step, with the parameters that tuning chooses."""
        tuned = self._tune(data, shapes, resources) if self.tuning.grid else {}
        pipeline = self._finish(self._prepare(data, shapes), tuned.get("tuned", {}), resources)
        reported = {
            name: getattr(pipeline.estimator, f"{name}_")
            for name in ("learning_curves", "validation_groups")
            if hasattr(pipeline.estimator, f"{name}_")
        }
        return replace(pipeline, choices=tuned | pipeline.choices | reported)

    def _prepare(self, data: Training, shapes: Shapes) -> _Prepared:
        transforms = [_seeded(block.transform, data.seed) for block in self.blocks]
        pipeline, known = Pipeline(self.name, shapes, transforms), data.labelled()
        parts = split_blocks(known.X, shapes)
        for i, (block, step) in enumerate(zip(self.blocks, transforms, strict=True)):
            try:
                parts[i] = parts[i] if step is None else step.fit_transform(parts[i], known.y)
            except Exception as error:
                raise EcgbenchError(
                    f"The transform of feature block '{block.name}' failed: {error!r}. "
                    "Check its settings, and that the training fold has enough varied beats."
                ) from error
        X = known.X if all(step is None for step in transforms) else np.hstack(parts)
        owners = np.repeat(range(len(parts)), [part.shape[1] for part in parts])
        if self.standardize:
            pipeline.scaler = StandardScaler(with_mean=self.standardize != "scale_only").fit(X)
            X = pipeline.scaler.transform(X)
        if self.selector and len(np.unique(known.y)) > 1:
            chosen = self.selector(replace(known, X=X))
            pipeline.columns = sorted(int(column) for column in chosen.columns)
            if len(pipeline.columns) == X.shape[1]:
                message = f"selection kept all {X.shape[1]} features. Lower selection.k"
                warnings.warn(message, stacklevel=2)
            X, owners = X[:, pipeline.columns], owners[pipeline.columns]
            pairs = zip(self.blocks, parts, strict=True)
            names = [*itertools.chain(*(block.names(part.shape[1]) for block, part in pairs))]
            pipeline.choices = {
                "selected": [names[c] for c in pipeline.columns],
                "rankings": {k: [names[c] for c in best] for k, best in chosen.rankings.items()},
            }
        data = replace(data, X=X if known is data else pipeline.transform(data.X))
        columns = {int(i): np.flatnonzero(owners == i).tolist() for i in np.unique(owners)}
        # A block that was transformed, or that lost columns, is flat.
        intact = [
            transforms[i] is None and len(own) == parts[i].shape[1] for i, own in columns.items()
        ]
        left = [
            shapes[i] if same else (len(columns[i]),)
            for i, same in zip(columns, intact, strict=True)
        ]
        data = resample(data, self.imbalance, self.estimator)
        return _Prepared(pipeline, data, list(columns.values()), tuple(left))

    def _finish(
        self, prepared: _Prepared, parameters: dict[str, Any], resources: Resources
    ) -> Pipeline:
        data = prepared.data
        classes = np.unique(data.y[data.y >= 0])
        if len(classes) == 1:  # most estimators refuse a single class
            return replace(prepared.pipeline, estimator=DummyClassifier().fit(data.X[:1], classes))
        estimator = _seeded(self.estimator, data.seed).set_params(**parameters)
        _supply(estimator, prepared.block_columns, resources)
        offered = data.whereabouts | {"shapes": prepared.shapes, "progress": resources.progress}
        estimator = fit_compensated(estimator, data, self.imbalance, offered)
        return replace(prepared.pipeline, estimator=estimator)

    def _tune(self, data: Training, shapes: Shapes, resources: Resources) -> dict[str, Any]:
        """The first of the best candidates, with all steps refitted in each inner fold."""
        tuning, classes = self.tuning, len(data.labels)
        candidates = list(ParameterGrid(tuning.grid))
        counts = np.zeros((len(candidates), classes + 1, classes + 1))
        for train, test in data.folds(tuning.folds):
            prepared, held_out = self._prepare(data.take(train), shapes), data.take(test)
            X = prepared.pipeline.transform(held_out.X)
            for i, candidate in enumerate(candidates):
                pipeline = self._finish(prepared, candidate, resources)
                counts[i] += tally(held_out.y, pipeline.classify(X, held_out.whereabouts), classes)
        merit = np.nan_to_num(scores(counts, data.labels)[tuning.metric], nan=-1)
        return {
            "tuned": candidates[int(merit.argmax())],
            "candidates": [
                {"parameters": candidate, tuning.metric: float(value)}
                for candidate, value in zip(candidates, merit, strict=True)
            ],
        }


def _call(method: Callable[..., Any], X: Array, offered: Mapping[str, Array]) -> Array:
    """Call an estimator's method with what it asks for, by name, of what is offered."""
    asked = inspect.signature(method).parameters
    return np.asarray(
        method(X, **{name: value for name, value in offered.items() if name in asked})
    )


def _supply(estimator: Any, block_columns: Any, resources: Resources) -> Any:
    """Fill in the parameters that a YAML file leaves to the harness."""
    supply = {"$blocks": block_columns, "$cache": resources.memory, "$threads": resources.threads}
    wanted = {k: v for k, v in estimator.get_params().items() if isinstance(v, str)}
    return estimator.set_params(**{key: supply[v] for key, v in wanted.items() if v in supply})


def _seeded(estimator: Any, seed: int) -> Any:
    """A fresh copy whose unset random states follow the run's seed."""
    if estimator is None:
        return None
    copy = clone(estimator)
    unset = [k for k, v in copy.get_params().items() if k.endswith("random_state") and v is None]
    return copy.set_params(**dict.fromkeys(unset, seed))
