"""Score predictions that were made elsewhere under the suite's conditions."""

import numpy as np

from ecgbench.beats.loading import load_record
from ecgbench.benchmarking.suite import JITTER, Entry
from ecgbench.config.compose import Composer
from ecgbench.data.formats.predictions import Predictions
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.result import Result
from ecgbench.sweeps.external import Scoring
from ecgbench.utils.text import short_list

_MOST_EXACT = 0.99  # the share of a detector's positions that can equal an annotation's by chance


def scoring_for(entry: Entry, condition: str) -> Scoring:
    """Return what scores predictions on the suite's test records. The entry names no method."""
    jitter = JITTER if condition == "jitter" else 0
    overrides = [*entry.jobs["annotated"], "protocol=de_chazal", f"jitter={jitter}"]
    return Scoring(Composer().config(overrides))


def refuse_unfair_predictions(
    plan: Plan, condition: str, predictions: Predictions, result: Result
) -> None:
    """Refuse predictions that lack a test record, or that are not from the condition they claim."""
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
    if condition == "detector":
        is_exact = [
            np.isin(positions[key[1]], load_record(plan.records[key]).annotations.samples)
            for key in plan.test_keys
        ]
        if np.concatenate(is_exact).mean() > _MOST_EXACT:
            raise EcgbenchError(
                f"The positions in {source} are the annotated ones, and not a detector's. Give "
                "it as --predictions annotated=PATH."
            )
