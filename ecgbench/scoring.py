"""Score predictions that another tool made, as if a detector and a classifier had made them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgbench.arrays import Array
from ecgbench.beats.labels import NOT_A_BEAT, UNSCORED, ClassSet
from ecgbench.beats.source import Source
from ecgbench.data.predictions import annotation_files, read_table
from ecgbench.data.wfdb_annotations import SYMBOLS, read_annotations
from ecgbench.errors import EcgbenchError, some
from ecgbench.evaluation import cohort as records
from ecgbench.evaluation.metrics import tally
from ecgbench.evaluation.plan import Experiment, Plan, plan
from ecgbench.evaluation.protocols import Cohort, Fold, Protocol
from ecgbench.evaluation.result import Result


class _AnyRecord(Protocol):
    def divide(self, cohort: Cohort, seed: int) -> list[Fold]:
        return [Fold(np.arange(0), np.arange(len(cohort.names)))]


def score(
    experiment: Experiment, path: Path, extension: str | None, use_protocol: bool
) -> tuple[Result, Plan]:
    """Score a table, or a folder of annotation files.

    With `use_protocol` the protocol's test records count, whether they have predictions or not.
    Otherwise the records that have predictions count.
    """
    files = annotation_files(path, extension) if path.is_dir() else {}
    table = {} if files else read_table(path)
    given = {name.lower(): name for name in (*files, *table)}
    work = plan(experiment if use_protocol else replace(experiment, protocol=_AnyRecord()))
    known = [entry.name for entry in work.entries]
    if strangers := [given[name] for name in given.keys() - {name.lower() for name in known}]:
        raise EcgbenchError(
            f"{path} has records that {work.cohort.dataset} lacks: {some(sorted(strangers))}. "
            f"Set dataset or records.paced=true, or use its names: {some(known)}."
        )
    tested = [work.entries[r] for r in work.tested]
    entries = [entry for entry in tested if use_protocol or entry.name.lower() in given]
    if not any(entry.name.lower() in given for entry in entries):
        raise EcgbenchError(f"{path} has no prediction for a test record. Check it and `protocol`.")
    classes = experiment.conditions.classes
    size = len(classes.labels)
    counts, infos, detections, predictions, beyond, unclassed = [], [], [], {}, 0, 0
    for entry in entries:
        reference = Source(entry, experiment.conditions).reference
        name, rate = given.get(entry.name.lower(), ""), reference.record.rate
        samples, labels = table.get(name, (np.arange(0), np.array([], "U1")))
        if name in files:
            samples, labels = read_annotations(files[name], rate, rate)
        codes = _encode(files.get(name, path), labels, classes)
        beyond += int(((codes != NOT_A_BEAT) & (samples >= reference.record.length)).sum())
        rows = np.flatnonzero(codes != NOT_A_BEAT)
        rows = rows[np.argsort(samples[rows], kind="stable")]
        targets = reference.detected(samples[rows])
        called = np.where(codes[rows] == UNSCORED, size, codes[rows])
        counts.append(tally(targets.truth, called, size))
        unclassed += counts[-1][:-1, -1].sum()
        counts[-1][:-1, -1] += targets.missed
        counts[-1][-1, -1] = 0  # no beat, and none of the classes: no error of theirs
        infos.append(records.describe_record(entry, reference))
        detections.append(targets.detection)
        predictions[entry.name] = samples[rows], called
    absent = [entry.name for entry in entries if entry.name.lower() not in given]
    total = np.sum(counts, axis=0)
    notes = [
        f"Scored {len(entries)} of the {len(known)} records in the data. "
        "What the predictions were trained on cannot be checked.",
        f"Missed beats: {total[:, -1].sum() - unclassed}. Extra beats: {total[-1].sum()}.",
        *[f"No predictions for {some(absent)}: all their beats count as missed."] * bool(absent),
        *[f"{unclassed} beats labelled outside the class set count as missed."] * bool(unclassed),
        *[f"{beyond} predictions lie past the end of their record. Check their rate."]
        * bool(beyond),
        *records.unscored_note(infos),
    ]
    result = Result(
        classes.labels,
        tuple(infos),
        np.array([counts]),
        predictions,
        records.detection_scores(detections),
        notes=tuple(notes),
        synthetic=work.synthetic,
        shares_patients=use_protocol and experiment.protocol.shares_patients,
    )
    return result, work


def _encode(path: Path, labels: Array, classes: ClassSet) -> Array:
    """Class names and WFDB symbols as class indices, UNSCORED or NOT_A_BEAT."""
    codes = dict.fromkeys(SYMBOLS, NOT_A_BEAT) | classes.codes
    codes |= {label: i for i, label in enumerate(classes.labels)}
    seen = set(labels.tolist())
    wrong = sorted(seen - set(codes)) or (["n"] if "n" in seen and seen <= set("nsvfq") else [])
    if wrong:
        raise EcgbenchError(
            f"{path} has the label '{wrong[0]}'. Use the classes {', '.join(classes.labels)} in "
            "upper case, or WFDB beat symbols."
        )
    return np.array([codes[label] for label in labels.tolist()], dtype=np.int64)
