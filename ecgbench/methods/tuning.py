"""Choose a classifier's parameters from a grid, by cross-validation over the training patients."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgbench.methods.training import TrainingData
from ecgbench.metrics import cohort_scores, count_matrix
from ecgbench.utils.arrays import Array
from ecgbench.utils.schema import Kind, NoEffect, Role, Text, Whole, setting

Parameters = dict[str, Any]
# Takes training data, validation data and the candidates. For each candidate, it trains a model and
# gives its predictions (beats,) for the validation data.
Trial = Callable[[TrainingData, TrainingData, list[Parameters]], Iterable[Array]]

_NO_GRID = NoEffect("tune.grid is not set", when=lambda tune: not tune.grid)


@dataclass(frozen=True)
class Tuning:
    """The settings `tune.*`. In a `Trainer`, `grid` is always a dictionary, which may be empty."""

    grid: Any = setting(
        Role.METHOD,
        Kind(),
        "The classifier's parameters to try, as in {C:[0.001,0.01]}, or default for its own grid.",
    )
    folds: int = setting(
        Role.METHOD, Whole(2, 1000), "The folds of training patients that judge them.", _NO_GRID
    )
    metric: str = setting(
        Role.METHOD,
        Text(),
        "The score that decides, such as S/f1_capped or mean_f1_capped.",
        _NO_GRID,
    )

    def candidates(self) -> list[Parameters]:
        """Return every point of the grid. An empty grid has one point, which sets nothing."""
        from sklearn.model_selection import ParameterGrid  # not at the top, as --help reads this

        return list(ParameterGrid(self.grid))

    def search(self, data: TrainingData, trial: Trial) -> dict[str, Any]:
        """Return the best candidate under "tuned", and the score of each. The first wins a tie."""
        candidates, n_classes = self.candidates(), len(data.labels)
        counts = np.zeros((len(candidates), len(data.patient_names), n_classes + 1, n_classes + 1))
        for train_rows, validation_rows in data.folds(self.folds):
            validation = data.take(validation_rows)
            for i, predicted in enumerate(trial(data.take(train_rows), validation, candidates)):
                for patient in np.unique(validation.patients):
                    own = validation.patients == patient
                    counts[i, patient] += count_matrix(validation.y[own], predicted[own], n_classes)
        values = np.nan_to_num(cohort_scores(counts, data.labels)[self.metric], nan=-1)
        return {
            "tuned": candidates[int(values.argmax())],
            "candidates": [
                {"parameters": candidate, self.metric: float(value)}
                for candidate, value in zip(candidates, values, strict=True)
            ],
        }
