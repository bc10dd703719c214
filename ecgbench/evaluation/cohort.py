"""The records of one or two datasets as a cohort, and what a result says about them."""

import collections
import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ecgbench.beats.reference import Reference
from ecgbench.data.catalogue import ONE_PATIENT
from ecgbench.data.record import FIRST_LEADS, Dataset, Entry, plain_lead
from ecgbench.errors import EcgbenchError, some
from ecgbench.evaluation.protocols import Cohort
from ecgbench.evaluation.result import RecordInfo

_SILENT_SECONDS = 60


def gather(datasets: Sequence[Dataset], split_201_202: bool) -> tuple[list[Entry], Cohort]:
    """The records of `dataset`, then those of `test_dataset` if there is one."""
    first, *rest = datasets
    entries = list(first.entries)
    pair = {entry.patient for entry in entries if entry.name in ONE_PATIENT}
    if split_201_202 and first.is_mitdb:
        entries = [replace(e, patient=e.name) if e.name in ONE_PATIENT else e for e in entries]
    patients = [entry.patient for entry in entries]
    for second in rest:
        # Equal patient names in two datasets are a coincidence, unless `check_apart` objects.
        entries += second.entries
        patients += [f"{second.name}:{entry.patient}" for entry in second.entries]
    return entries, Cohort(
        first.name,
        np.array([entry.name for entry in entries]),
        np.array(patients),
        np.array([entry.split or "" for entry in entries]),
        np.arange(len(entries)) >= len(first.entries),
        pair.pop() if first.is_mitdb else None,
    )


def check_apart(cohort: Cohort, references: Sequence[Reference]) -> None:
    """Refuse a test dataset that has a record of the training one, in whatever form."""
    identities = [identity(r) if r.kept.any() else str(i) for i, r in enumerate(references)]
    training = {key for key, test in zip(identities, cohort.external, strict=True) if not test}
    pairs = zip(cohort.names, identities, cohort.external, strict=True)
    if shared := [name for name, key, test in pairs if test and key in training]:
        raise EcgbenchError(
            f"test_dataset has records that are also in dataset={cohort.dataset}: {some(shared)}. "
            "Test on other patients."
        )


def describe_record(entry: Entry, reference: Reference) -> RecordInfo:
    """What a result keeps of a tested record."""
    record = reference.record
    return RecordInfo(
        entry.name, entry.patient, record.lead, record.rate, identity(reference), reference.unscored
    )


def identity(reference: Reference) -> str:
    """A hash of a record's annotations, which any copy of it shares."""
    record = reference.record
    content = record.samples.astype("<i8").tobytes() + record.symbols.astype("<U1").tobytes()
    return hashlib.sha256(content).hexdigest()[:16]


def reading_notes(
    names: Sequence[str], references: Sequence[Reference], lead_chosen: bool
) -> list[str]:
    """Leads that are a fallback, and annotations that stop early."""
    fallbacks, early = collections.defaultdict(list), []
    for name, record in zip(names, (reference.record for reference in references), strict=True):
        if not lead_chosen and plain_lead(record.lead) not in FIRST_LEADS:
            fallbacks[record.lead].append(name)
        if record.length - record.samples[-1:].sum() > _SILENT_SECONDS * record.rate:
            early.append(name)
    notes = [
        f"No lead MLII or II in {some(group, 3)}: using the first, {lead}. records.lead overrides."
        for lead, group in fallbacks.items()
    ]
    if early:
        notes.append(f"Annotations stop over a minute before the signal does in {some(early)}.")
    return notes


def unscored_note(records: Iterable[RecordInfo]) -> list[str]:
    """The tested records' beats that did not count, by reason."""
    total = sum((collections.Counter(r.unscored) for r in records), collections.Counter[str]())
    reasons = ", ".join(f"{count} {reason}" for reason, count in total.items())
    return [f"Beats not scored: {reasons}."] if total else []


def detection_scores(counts: Sequence[tuple[int, int, int] | None]) -> dict[str, float]:
    """A detector's own scores, from the beats it found, missed and invented in each record."""
    if not any(counts):
        return {}
    found, missed, false = np.sum([count for count in counts if count], axis=0).tolist()
    return {
        "detection/se": found / (found + missed) if found + missed else np.nan,
        "detection/ppv": found / (found + false) if found + false else np.nan,
    }
