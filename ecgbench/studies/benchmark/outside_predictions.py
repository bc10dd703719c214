"""Score predictions that were made elsewhere under the suite's conditions."""

from dataclasses import dataclass, replace

import numpy as np

from ecgbench.beats.beats import RATE
from ecgbench.beats.loading import load_record
from ecgbench.config.compose import Composer
from ecgbench.data.formats.predictions import Predictions, Wanted, read_predictions
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.result import Result
from ecgbench.studies.benchmark.entrants import UNSTATED, Entrant, TableOptions
from ecgbench.studies.benchmark.suite import HEADLINE, JITTER, scoring_overrides
from ecgbench.sweeps.scoring_job import Scoring
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.notes import warning
from ecgbench.utils.text import short_list

_MOST_EXACT = 0.99  # the share of a detector's positions that can equal an annotation's by chance
_LEAST_EXACT = 0.9  # of annotated positions, some of which a tool may have rounded


@dataclass(frozen=True)
class Scored:
    """One file or folder of predictions, which has been scored but not yet logged."""

    scoring: Scoring
    predictions: Predictions
    result: Result

    def log(self, name: str, command: str) -> Run:
        """Log it as a run."""
        return self.scoring.log(Store(), self.result, self.predictions, name, command)


def score_entrant(entrant: Entrant, plan: Plan, options: TableOptions) -> dict[str, Scored]:
    """Score each of an entrant's files, and return them by their condition."""
    wanted = Wanted(plan.experiment.method.classes.labels, options.column, options.labels)
    scored: dict[str, Scored] = {}
    for stated, path in entrant.predictions.items():
        predictions = read_predictions(path, wanted, options.extension)
        condition = _condition_of(predictions, stated)
        if condition in scored:
            raise EcgbenchError(
                f"{entrant.name} has two paths for the condition {condition}: "
                f"{scored[condition].predictions.source} and {path}. Name each one's, as in "
                "detector=PATH."
            )
        scoring = Scoring(Composer().config(scoring_overrides(entrant.entry.data, condition)))
        result = _checked(plan, condition, predictions, scoring.score(predictions))
        scored[condition] = Scored(scoring, predictions, result)
    return scored


def _condition_of(predictions: Predictions, stated: str) -> str:
    """Return the condition that the table itself shows, or else the stated one, or "annotated"."""
    source, delta = predictions.source, predictions.jitter
    if delta not in (None, 0, JITTER):
        raise EcgbenchError(
            f"{source} is from jitter={delta}, and the benchmark's conditions have 0 or {JITTER}. "
            f"Make the predictions again with jitter={JITTER}."
        )
    first_record = next(iter(predictions.repeats[0].values()), None)
    is_rotation = first_record is not None and len(first_record(RATE).by_fold()) > 1
    shown = HEADLINE if is_rotation else "jitter" if delta else None
    if is_rotation and delta:
        raise EcgbenchError(
            f"{source} is from a rotation with jitter={delta}. Make it again with a detector, and "
            "without jitter."
        )
    if shown and stated not in (UNSTATED, shown):
        origin = "a rotation" if is_rotation else f"jitter={delta}"
        raise EcgbenchError(f"{source} is from {origin}. Give it as {shown}=PATH.")
    if stated == "jitter" and delta == 0:
        raise EcgbenchError(
            f"{source} is from jitter=0. Give it as annotated=PATH or detector=PATH, or make it "
            f"again with jitter={JITTER}."
        )
    return shown or stated or "annotated"


def _checked(plan: Plan, condition: str, predictions: Predictions, result: Result) -> Result:
    """Refuse predictions that lack a test record, or that are not from the condition they claim.

    Return the result, with a warning if its positions only seem not to be those of the condition.
    """
    source, positions = predictions.source, {k: own[0] for k, own in result.predictions.items()}
    if absent := [name for name, samples in positions.items() if not len(samples)]:
        raise EcgbenchError(
            f"{source} has no predictions for {short_list(absent)}. The benchmark needs every test "
            "record. To score only some, use the command score."
        )
    if result.shares_patients:
        raise EcgbenchError(
            f"{source} is from a model that was trained on test records, such as "
            f"{min(predictions.trained_on)}. Train it on DS1 alone."
        )
    is_exact = [
        np.isin(positions[key[1]], load_record(plan.records[key]).annotations.samples)
        for key in plan.test_keys
    ]
    exact_share = np.concatenate(is_exact).mean()
    if condition in (HEADLINE, "detector") and exact_share > _MOST_EXACT:
        cure = "Give it as annotated=PATH."
        if condition == HEADLINE:
            cure = "The rotation starts from the raw signal: make it again with peaks=envelope."
        raise EcgbenchError(
            f"The positions in {source} are the annotated ones, and not a detector's. {cure}"
        )
    has_named_fault = bool(set(result.warnings) - {str(note) for note in plan.notes})
    if condition == "annotated" and exact_share < _LEAST_EXACT and not has_named_fault:
        doubt = warning(
            f"only {exact_share:.0%} of the positions are the annotated ones. If they are a "
            "detector's, give the predictions as detector=PATH."
        )
        text = str(doubt)
        return replace(result, notes=(*result.notes, text), warnings=(*result.warnings, text))
    return result
