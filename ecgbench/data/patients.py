"""Which records are one patient, and which side of a fixed split they are on."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

from ecgbench.data.record import Entry
from ecgbench.data.tables import read_columns
from ecgbench.errors import EcgbenchError, some, unknown

_COLUMNS = {
    "record": ("record", "recordname", "recordid", "recording"),
    "patient": ("patient", "patientid", "subject", "subjectid"),
    "split": ("split",),
}
_SPLITS = {"ds1": "DS1", "train": "DS1", "ds2": "DS2", "test": "DS2", "": None}


def apply_table(entries: Sequence[Entry], path: Path, ignore: Sequence[str]) -> list[Entry]:
    """Set patients and splits from a table. Its rows for the records in `ignore` are skipped."""
    by_name = {entry.name.lower(): entry for entry in entries}
    seen: dict[str, tuple[str, str]] = {}
    spelling: dict[str, str] = {}
    for line, row in read_columns(path, _COLUMNS, optional=["split"]):
        name, split = row["record"].lower().replace("\\", "/"), row.get("split", "").lower()
        if row["record"] in ignore:
            continue
        if name not in by_name:
            raise EcgbenchError(
                f"{path}, line {line}: the folder has no record '{row['record']}'. "
                f"Use one of: {some(entry.name for entry in entries)}."
            )
        if split not in _SPLITS:
            raise unknown(f"split in {path}, line {line}:", row["split"], ["train", "test"])
        patient = spelling.setdefault(row["patient"].lower(), row["patient"])
        if seen.setdefault(name, (patient, split)) != (patient, split):
            raise EcgbenchError(
                f"{path}, line {line}: record {row['record']} is listed twice, differently. "
                "Keep one line."
            )
        entry = by_name[name]
        by_name[name] = replace(entry, patient=patient, split=_SPLITS[split] or entry.split)
    return list(by_name.values())


def merge_patients(names: Sequence[str], keys: Sequence[Hashable]) -> list[str]:
    """Each record's patient, with one name for the patients whose records share a key."""
    patients = list(names)
    first: dict[Hashable, int] = {}
    for i, key in enumerate(keys):
        kept, dropped = patients[first.setdefault(key, i)], patients[i]
        if kept != dropped:
            patients = [kept if patient == dropped else patient for patient in patients]
    return patients


def join(entries: Sequence[Entry], keys: Sequence[Hashable]) -> list[Entry]:
    """Make one patient of the patients whose records share a key."""
    patients = merge_patients([entry.patient for entry in entries], keys)
    return [replace(e, patient=patient) for e, patient in zip(entries, patients, strict=True)]
