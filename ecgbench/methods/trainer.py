"""Fit the steps from features to classes, and tune the classifier's parameters.

`Trainer.fit` is only ever given a training fold, so nothing here can learn from a test beat.
"""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.preprocessing import StandardScaler

from ecgbench.classifiers.interface import parameters_of
from ecgbench.classifiers.nested import set_patient_folds
from ecgbench.errors import EcgbenchError
from ecgbench.features.blocks import Block, Shapes, split_blocks
from ecgbench.methods.imbalance import fit_with_imbalance, resample
from ecgbench.methods.pipeline import FittedPipeline
from ecgbench.methods.selection import Selection
from ecgbench.methods.training import TrainingData
from ecgbench.methods.tuning import Parameters, Tuning
from ecgbench.utils.arrays import Array
from ecgbench.utils.cache import Memory
from ecgbench.utils.notes import ignore_progress


@dataclass(frozen=True)
class Resources:
    """What a classifier may use while it trains. None of it changes a result.

    Attributes
    ----------
    threads, memory : the values of parameters that a YAML file sets to `$threads` and `$cache`.
    progress : shows a line of text, for a classifier whose `fit` accepts it.
    """

    threads: int = 1
    memory: Memory | None = None
    progress: Callable[[str], None] = ignore_progress


class _Preprocessed(NamedTuple):
    """A pipeline that lacks only its classifier, and the data to fit that classifier on.

    `block_columns` and `shapes` describe the blocks as they are after transforms and selection.
    """

    pipeline: FittedPipeline
    data: TrainingData
    block_columns: list[list[int]]
    shapes: Shapes


@dataclass(frozen=True)
class Trainer:
    """The half of a method that is fitted.

    The steps run in this order: the blocks' transforms, scaling, selection, resampling, and the
    classifier.

    Attributes
    ----------
    name : the classifier's name, for messages.
    estimator : the unfitted scikit-learn classifier. Each fit uses a clone.
    standardize : True for z-scores, "scale_only" to divide by the SD, or False.
    imbalance : how rare classes are compensated, as in the setting of that name.
    selector : takes the training data, and returns the columns to keep.
    """

    name: str
    blocks: tuple[Block, ...]
    estimator: Any
    standardize: bool | str
    imbalance: str
    selector: Callable[[TrainingData], Selection] | None
    tuning: Tuning

    @property
    def has_only_the_estimator(self) -> bool:
        """Whether the estimator is fitted on the plain features, with no other step."""
        steps = (self.standardize, self.selector, self.tuning.grid, self.imbalance != "default")
        return not any(steps) and all(block.transform is None for block in self.blocks)

    def check_parameters(self) -> None:
        """Have the estimator check its parameters, for each point of the grid, without fitting."""
        for parameters in self.tuning.candidates():
            estimator = clone(self.estimator).set_params(**parameters)
            _fill_placeholders(estimator, None, Resources())
            try:
                # Estimators that declare no constraints have nothing to check.
                with contextlib.suppress(AttributeError):
                    estimator._validate_params()
            except ValueError as error:
                raise EcgbenchError(f"classifier={self.name}: {error}") from None

    def fit(self, data: TrainingData, shapes: Shapes, resources: Resources) -> FittedPipeline:
        """Fit every step, with the parameters that tuning chooses. `shapes` are the blocks'."""
        search = {}
        if self.tuning.grid:
            trial = functools.partial(self._try_candidates, shapes, resources)
            search = self.tuning.search(data, trial)
        preprocessed = self._preprocess(data, shapes)
        pipeline = self._fit_classifier(preprocessed, search.get("tuned", {}), resources)
        reported = {
            name: getattr(pipeline.estimator, f"{name}_")
            for name in ("learning_curves", "validation_groups")
            if hasattr(pipeline.estimator, f"{name}_")
        }
        return replace(pipeline, choices=search | pipeline.choices | reported)

    def _preprocess(self, data: TrainingData, shapes: Shapes) -> _Preprocessed:
        """Fit and apply every step before the classifier. They learn from labelled rows alone."""
        transforms = [_seeded_clone(block.transform, data.seed) for block in self.blocks]
        pipeline = FittedPipeline(self.name, shapes, transforms)
        learns = self.standardize or self.selector or any(step is not None for step in transforms)
        labelled = data.labelled() if learns else data  # a copy, which may take gigabytes
        parts = self._fit_transforms(transforms, split_blocks(labelled.X, shapes), labelled.y)
        X = labelled.X if all(step is None for step in transforms) else np.hstack(parts)
        widths = [part.shape[1] for part in parts]
        block_of_column = np.repeat(range(len(parts)), widths)
        if self.standardize:
            pipeline.scaler = StandardScaler(with_mean=self.standardize != "scale_only").fit(X)
            X = pipeline.scaler.transform(X)
        if self.selector and len(np.unique(labelled.y)) > 1:
            pipeline.columns, pipeline.choices = self._select(replace(labelled, X=X), widths)
            X, block_of_column = X[:, pipeline.columns], block_of_column[pipeline.columns]
        data = replace(data, X=X if labelled is data else pipeline.transform(data.X))

        block_columns, new_shapes = [], []
        for block in np.unique(block_of_column).tolist():
            columns = np.flatnonzero(block_of_column == block).tolist()
            block_columns.append(columns)
            # A block that was transformed, or that lost columns, is flat.
            is_intact = transforms[block] is None and len(columns) == widths[block]
            new_shapes.append(shapes[block] if is_intact else (len(columns),))
        data = resample(data, self.imbalance, self.estimator)
        return _Preprocessed(pipeline, data, block_columns, tuple(new_shapes))

    def _fit_transforms(self, transforms: list[Any], parts: list[Array], y: Array) -> list[Array]:
        """Fit each block's transform, and return each block's columns after it."""
        transformed = []
        for block, step, part in zip(self.blocks, transforms, parts, strict=True):
            try:
                transformed.append(part if step is None else step.fit_transform(part, y))
            except Exception as error:
                raise EcgbenchError(
                    f"The transform of feature block '{block.name}' failed: {error!r}. "
                    "Check its settings, and that the training fold has enough varied beats."
                ) from error
        return transformed

    def _select(self, data: TrainingData, widths: list[int]) -> tuple[list[int], dict[str, Any]]:
        """Return the columns that the selector keeps, and the same by name for the run's log."""
        assert self.selector
        selection = self.selector(data)
        columns = sorted(int(column) for column in selection.columns)
        if len(columns) == sum(widths):
            message = f"selection kept all {len(columns)} features. Lower selection.k"
            warnings.warn(message, stacklevel=2)
        pairs = zip(self.blocks, widths, strict=True)
        names = [name for block, width in pairs for name in block.names(width)]
        rankings = {key: [names[c] for c in best] for key, best in selection.rankings.items()}
        return columns, {"selected": [names[c] for c in columns], "rankings": rankings}

    def _fit_classifier(
        self, preprocessed: _Preprocessed, parameters: dict[str, Any], resources: Resources
    ) -> FittedPipeline:
        pipeline, data, block_columns, shapes = preprocessed
        classes = np.unique(data.y[data.y >= 0])
        if len(classes) == 1:  # most estimators refuse a single class
            return replace(pipeline, estimator=DummyClassifier().fit(data.X[:1], classes))
        estimator = _seeded_clone(self.estimator, data.seed).set_params(**parameters)
        _fill_placeholders(estimator, block_columns, resources)
        set_patient_folds(estimator, data.X, data.y, data.patients)
        optional = data.row_metadata | {"shapes": shapes, "progress": resources.progress}
        estimator = fit_with_imbalance(estimator, data, self.imbalance, optional)
        return replace(pipeline, estimator=estimator)

    def _try_candidates(
        self,
        shapes: Shapes,
        resources: Resources,
        training: TrainingData,
        validation: TrainingData,
        candidates: list[Parameters],
    ) -> Iterator[Array]:
        """Fit all steps on an inner fold, and yield each candidate's predictions for the rest."""
        preprocessed = self._preprocess(training, shapes)
        X = preprocessed.pipeline.transform(validation.X)
        for candidate in candidates:
            pipeline = self._fit_classifier(preprocessed, candidate, resources)
            yield pipeline.classify(X, validation.row_metadata)


def _fill_placeholders(estimator: Any, block_columns: Any, resources: Resources) -> None:
    """Set the parameters that a YAML file gives as `$blocks`, `$cache` or `$threads`."""
    values = {"$blocks": block_columns, "$cache": resources.memory, "$threads": resources.threads}
    texts = {key: text for key, text in estimator.get_params().items() if isinstance(text, str)}
    estimator.set_params(**{key: values[text] for key, text in texts.items() if text in values})


def _seeded_clone(estimator: Any, seed: int) -> Any:
    """Return an unfitted copy, in which each `random_state` that is None becomes `seed`."""
    if estimator is None:
        return None
    copy = clone(estimator)
    parameters = parameters_of(copy)
    if parameters.get("random_seed") is not None:  # CatBoost's other name for it
        return copy
    unset = [k for k, v in parameters.items() if k.endswith("random_state") and v is None]
    return copy.set_params(**dict.fromkeys(unset, seed))
