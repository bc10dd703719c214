"""Names that keep the datasets, records and patients of one result apart."""

import collections
import re
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import NamedTuple

from ecgbench.data.record import Record, RecordKey


class ShownName(NamedTuple):
    """What a result calls a record, and its patient."""

    record: str
    patient: str


def distinct_names(records: Sequence[Record]) -> dict[RecordKey, ShownName]:
    """Return each record's names. One that two datasets use gets a prefix, as in `svdb/800`."""
    prefix = short_dataset_names(record.dataset for record in records)
    record_uses = collections.Counter(record.name for record in records)
    first_records: dict[str, Record] = {}
    for record in records:
        first_records.setdefault(record.patient_id, record)
    patient_uses = collections.Counter(record.patient for record in first_records.values())

    def prefixed(name: str, uses: int, dataset: str) -> str:
        return name if uses == 1 else f"{prefix[dataset]}/{name}"

    return {
        r.key: ShownName(
            prefixed(r.name, record_uses[r.name], r.dataset),
            prefixed(r.patient, patient_uses[r.patient], first_records[r.patient_id].dataset),
        )
        for r in records
    }


def short_dataset_names(datasets: Iterable[str]) -> dict[str, str]:
    """Return for each dataset a word that suits a file's name and a metric's key.

    It is the last part of the dataset's path. Where those are equal it is the last two parts, and
    failing that it is numbered.
    """
    paths = {dataset: PurePath(dataset).parts for dataset in datasets}
    for depth in (1, 2):
        words = {
            dataset: re.sub(r"[^\w-]+", "_", "_".join(parts[-depth:])).strip("_") or "data"
            for dataset, parts in paths.items()
        }
        if len(set(words.values())) == len(words):
            return words
    return {dataset: f"{word}_{n}" for n, (dataset, word) in enumerate(words.items(), 1)}
