"""Join the rooms: records to beats to features to a result."""

import functools
import time
import warnings
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from ecgbench.beats.source import Source
from ecgbench.cache import Memory
from ecgbench.evaluation.evaluate import Evaluation, Generated
from ecgbench.evaluation.ledger import Ledger
from ecgbench.evaluation.plan import Experiment, Plan, open_sources
from ecgbench.evaluation.result import Result
from ecgbench.features.table import describe


def run_experiment(
    experiment: Experiment,
    work: Plan,
    threads: int = 1,
    progress: Callable[[str], None] = lambda stage: None,
) -> Result:
    """Run an experiment. Libraries' warnings come back as the result's notes."""
    method, conditions, memory = experiment.method, experiment.conditions, Memory()
    patients = np.unique(work.cohort.patients, return_inverse=True)[1]

    def report(repeat: int, done: int) -> None:
        stage = f"repeat {repeat + 1}/{experiment.repeats}, " * (experiment.repeats > 1)
        progress(f"{stage}fold {min(done + 1, len(work.folds))}/{len(work.folds)}")

    # One BLAS thread always, as the rounding of a threaded product can depend on their number.
    limits = threadpool_limits({"blas": 1, "openmp": threads})
    with limits, warnings.catch_warnings(record=True) as caught:
        sources = open_sources(experiment, work, progress)
        ledger = Ledger(experiment, work, [source.reference for source in sources])
        for repeat in range(experiment.repeats):
            report(repeat, 0)
            targets = [source.targets(repeat) for source in sources]
            beats = ((source.entry.name, source.beats(repeat)) for source in sources)
            table = describe(method.blocks, beats, [len(target.index) for target in targets])
            evaluation = Evaluation(
                method, table, targets, patients, conditions.classes.labels,
                (conditions.seed, repeat), memory, _generate(experiment, work, sources, repeat),
            )  # fmt: skip
            outcome = evaluation.run(work.folds, threads, functools.partial(report, repeat))
            ledger.add(evaluation, outcome)
    remarks = ["Some models came from the cache, so the times are short."] * (memory.hits > 0)
    return ledger.result([*remarks, *(f"{w.category.__name__}: {w.message}" for w in caught)])


def _generate(
    experiment: Experiment, work: Plan, sources: list[Source], repeat: int
) -> Generated | None:
    """Augment the records that train. A split of beats gets none: it would use test labels."""
    if experiment.augment is None or experiment.protocol.shares_patients:
        return None
    start, parts = time.perf_counter(), []
    for r in np.unique(np.concatenate([fold.train for fold in work.folds])):
        for beats, truth in sources[r].augmented(experiment.augment, repeat):
            record = [(work.entries[r].name, beats)]
            table = describe(experiment.method.blocks, record, [len(truth)])
            parts.append((table.values, truth, np.full(len(truth), r)))
    if not parts:
        return None
    values, classes, records = map(np.concatenate, zip(*parts, strict=True))
    return Generated(values, classes, records, time.perf_counter() - start)
