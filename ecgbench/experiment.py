"""Join the rooms: records to beats to features to a result."""

import functools
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from ecgbench.beats.source import Augment, Conditions, Source
from ecgbench.cache import Memory, digest
from ecgbench.data.datasets import open_dataset, open_noise
from ecgbench.data.record import Dataset, Entry, ReadOptions
from ecgbench.evaluation import cohort as records
from ecgbench.evaluation.evaluate import Evaluation, Generated
from ecgbench.evaluation.model import Method
from ecgbench.evaluation.protocols import Cohort, Fold, Protocol
from ecgbench.evaluation.result import Result
from ecgbench.features.table import describe


@dataclass(frozen=True)
class Experiment:
    """Everything that decides a result. `datasets` has a second item for a test dataset."""

    datasets: tuple[str, ...]
    reading: ReadOptions
    noise: str | None
    conditions: Conditions
    method: Method
    protocol: Protocol
    augment: Augment | None
    repeats: int
    split_201_202: bool


@dataclass(frozen=True)
class Plan:
    """An experiment's records and folds, found without reading a signal."""

    datasets: list[Dataset]
    entries: list[Entry]
    cohort: Cohort
    folds: list[Fold]
    noise: Entry | None

    @property
    def fingerprint(self) -> str:
        """A hash of all the data that the experiment reads."""
        return digest([d.fingerprint for d in self.datasets], self.noise and self.noise.digest)


def plan(experiment: Experiment) -> Plan:
    """Fetch the data if need be, and check that the protocol suits it."""
    names = enumerate(experiment.datasets)
    datasets = [open_dataset(name, experiment.reading, second=i > 0) for i, name in names]
    entries, cohort = records.gather(datasets, experiment.split_201_202)
    folds = experiment.protocol.folds(cohort, experiment.conditions.seed)
    noise = open_noise(experiment.noise) if experiment.noise else None
    return Plan(datasets, entries, cohort, folds, noise)


def run_experiment(
    experiment: Experiment,
    work: Plan,
    threads: int = 1,
    progress: Callable[[str], None] = lambda stage: None,
) -> Result:
    """Run an experiment. Libraries' warnings come back as the result's notes."""
    # One BLAS thread always, as the rounding of a threaded product can depend on their number.
    limits = threadpool_limits({"blas": 1, "openmp": threads})
    with limits, warnings.catch_warnings(record=True) as caught:
        return _run(experiment, work, threads, progress, caught)


def _open_sources(
    experiment: Experiment, work: Plan, progress: Callable[[str], None]
) -> list[Source]:
    """In a random order, so that workers on a cold cache share the records out, not queue up."""
    sources: dict[int, Source] = {}
    for i in np.random.default_rng().permutation(len(work.entries)).tolist():
        progress(f"record {len(sources) + 1}/{len(work.entries)}")
        sources[i] = Source(work.entries[i], experiment.conditions, work.noise)
        sources[i].targets(0)
    return [sources[i] for i in sorted(sources)]


def _generate(
    experiment: Experiment, work: Plan, sources: list[Source], repeat: int
) -> Generated | None:
    """Augment the records that train. A split of beats gets none: it would use test labels."""
    if experiment.augment is None or experiment.protocol.shares_patients:
        return None
    parts = []
    for r in np.unique(np.concatenate([fold.train for fold in work.folds])):
        for beats, truth in sources[r].augmented(experiment.augment, repeat):
            table = describe(
                experiment.method.blocks, [(work.entries[r].name, beats)], [len(truth)]
            )
            parts.append((table.values, truth, np.full(len(truth), r)))
    return Generated(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


def _run(
    experiment: Experiment,
    work: Plan,
    threads: int,
    progress: Callable[[str], None],
    caught: list[warnings.WarningMessage],
) -> Result:
    conditions, method, names = experiment.conditions, experiment.method, work.cohort.names
    labels, memory = conditions.classes.labels, Memory()
    sources = _open_sources(experiment, work, progress)
    references = [source.reference for source in sources]
    if experiment.protocol.uses_test_dataset:
        records.check_apart(work.cohort, references)
    tested = np.unique(np.concatenate([fold.test for fold in work.folds]))
    patients = np.unique(work.cohort.patients, return_inverse=True)[1]

    def report(repeat: int, done: int) -> None:
        stage = f"repeat {repeat + 1}/{experiment.repeats}, " * (experiment.repeats > 1)
        progress(f"{stage}fold {min(done + 1, len(work.folds))}/{len(work.folds)}")

    counts, times, choices, detections, predictions = [], [], [], [], {}
    for repeat in range(experiment.repeats):
        report(repeat, 0)
        targets = [source.targets(repeat) for source in sources]
        start = time.perf_counter()
        beats = ((source.entry.name, source.beats(repeat)) for source in sources)
        table = describe(method.blocks, beats, [len(target.index) for target in targets])
        per_beat = (time.perf_counter() - start) / max(len(table.values), 1)
        extra = _generate(experiment, work, sources, repeat)
        seconds = time.perf_counter() - start
        seeds = (conditions.seed, repeat)
        evaluation = Evaluation(method, table, targets, patients, labels, seeds, memory, extra)
        out = evaluation.run(work.folds, threads, functools.partial(report, repeat))
        counts.append(out.counts[tested])
        per_beat += out.predict_seconds / max(out.tested, 1)
        times.append((seconds, out.fit_seconds, out.predict_seconds, per_beat))
        choices += [{"repeat": repeat} | choice for choice in out.choices]
        detections += [targets[r].detection for r in tested]
        for r in tested if repeat == 0 and not experiment.protocol.shares_patients else ():
            rows = out.predicted[table.bounds[r] : table.bounds[r + 1]]
            predictions[str(names[r])] = targets[r].marks[targets[r].index], rows

    infos = tuple(records.describe_record(work.entries[r], references[r]) for r in tested)
    keys = ("time/features", "time/fit", "time/predict", "time/per_beat")
    notes = [note for dataset in work.datasets for note in dataset.notes]
    notes += records.reading_notes(list(names), references, bool(experiment.reading.lead))
    notes += records.unscored_note(infos)
    if experiment.augment and experiment.protocol.shares_patients:
        notes.append("No augmentation: with shared patients it would use test beats.")
    notes += ["Some models came from the cache, so the times are short."] * (memory.hits > 0)
    notes += [f"{warning.category.__name__}: {warning.message}" for warning in caught]
    return Result(
        labels,
        infos,
        np.array(counts),
        predictions,
        dict(zip(keys, np.mean(times, 0).tolist(), strict=True))
        | records.detection_scores(detections),
        tuple(choices),
        tuple(dict.fromkeys(notes)),
        synthetic=any(dataset.synthetic for dataset in work.datasets),
        shares_patients=experiment.protocol.shares_patients,
    )
