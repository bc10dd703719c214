"""Have Optuna propose the values of a search's trials. No other module imports Optuna."""

import math
from collections.abc import Sequence
from typing import Any

from ecgbench.errors import EcgbenchError
from ecgbench.studies.search.space import Choices, Dimension

try:
    import optuna
except ImportError:
    raise EcgbenchError('search needs Optuna. In the clone, run: pip install ".[search]"') from None

RANDOM_TRIALS = 10  # before the scores begin to guide the proposals
Values = tuple[str, ...]  # of each dimension, as they are typed


class Proposer:
    """Proposes distinct values by the tree-structured Parzen estimator (Bergstra et al. 2011).

    Its proposals depend only on the seed, and on the order of the calls and their scores.
    """

    def __init__(self, dimensions: Sequence[Dimension], seed: int) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._dimensions = dimensions
        self._distributions = {own.target: _distribution(own) for own in dimensions}
        self._guided = optuna.samplers.TPESampler(seed=seed % 2**32, n_startup_trials=RANDOM_TRIALS)
        self._random = optuna.samplers.RandomSampler(seed=(seed + 1) % 2**32)
        self._study = optuna.create_study(direction="maximize", sampler=self._guided)
        self._trial_of: dict[Values, optuna.Trial] = {}

    def propose(self) -> Values:
        """Return values that were not proposed before. There must be some left."""
        self._study.sampler = self._guided
        while True:
            trial = self._study.ask(self._distributions)
            values = tuple(own.text(trial.params[own.target]) for own in self._dimensions)
            if values not in self._trial_of:
                self._trial_of[values] = trial
                return values
            # The estimator could insist on its favourite for ever, so a repeat is drawn again.
            self._study.tell(trial, state=optuna.trial.TrialState.FAIL)
            self._study.sampler = self._random

    def tell(self, values: Values, score: float) -> None:
        """Learn a proposal's score. NaN counts as the worst, so that failures are avoided."""
        self._study.tell(self._trial_of[values], -math.inf if math.isnan(score) else score)


def _distribution(dimension: Dimension) -> Any:
    kinds = optuna.distributions
    if isinstance(dimension, Choices):
        return kinds.CategoricalDistribution(dimension.values)
    low, high, step = dimension.low, dimension.high, dimension.step
    if dimension.is_whole:
        return kinds.IntDistribution(int(low), int(high), dimension.is_log, int(step or 1))
    return kinds.FloatDistribution(low, float(f"{high:.12g}"), dimension.is_log, step)
