"""Decide which records are one patient, and which side of a fixed split they are on."""

import collections
import re
from collections.abc import Hashable, Sequence
from pathlib import Path

from ecgbench.data.catalogue import ONE_PATIENT
from ecgbench.data.formats.tables import read_columns
from ecgbench.data.record_files import RecordFiles
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.shell import shell_quote
from ecgbench.utils.text import plural, short_list

_COLUMNS = {
    "record": ("record", "recordname", "recordid", "recording"),
    "patient": ("patient", "patientid", "subject", "subjectid"),
    "split": ("split",),
}
_SPLITS = {"ds1": "DS1", "train": "DS1", "ds2": "DS2", "test": "DS2", "": None}
_OWN = "each taken as its own patient"
# Common ways to name one patient's recordings, the most telling first.
_SUGGESTIONS = (
    r"(?i)(?:sub|subj|subject|pat|patient)[-_ ]?(\d+)",
    r"([^/]*?\d)[-_. ][^/]+$",  # data_3_1, p07-day2
    r"([^/]*\d)[a-z]$",  # 100a
    r"(.+)/",  # a subfolder for each
    r"([^/]+)[-_. ][^/]+$",  # ann_rest
)
_NOT_A_PATIENT = re.compile(r"(train|test|val|dev|ds[12])[a-z]*", re.IGNORECASE)


class Patients:
    """Each record's patient and split, as tables, patterns and files tell them.

    A record is its own patient until something says otherwise. `from_headers` has the patient
    that each header names, or "".
    """

    def __init__(self, records: Sequence[RecordFiles], from_headers: Sequence[str]) -> None:
        self.records = records
        self.names = [name or r.name for r, name in zip(records, from_headers, strict=True)]
        self.splits: list[str | None] = [None] * len(records)
        self.notes: list[Note] = []
        self.matched = False
        self._how = ["by header comments" if name else _OWN for name in from_headers]
        self._listed: dict[int, tuple[str, str | None]] = {}
        self._spelling: dict[str, str] = {}

    def read_table(self, path: Path, everything: Sequence[RecordFiles]) -> None:
        """Apply a table. Its rows may also name others of `everything` in the folder."""
        places, rows = self._places(path), read_columns(path, _COLUMNS, optional=["split"])
        others = {name.lower() for r in everything for name in (r.path, Path(r.path).name)}
        absent = []
        for line, row in rows:
            name, split = row["record"].lower().replace("\\", "/"), row.get("split", "").lower()
            if split not in _SPLITS:
                raise unknown_value(
                    f"split in {path}, line {line}:", row["split"], ["train", "test"]
                )
            if name not in places:
                absent += [] if name in others else [(line, row["record"])]
                continue
            place = places[name]
            told = self._spelling.setdefault(row["patient"].lower(), row["patient"]), _SPLITS[split]
            if self._listed.setdefault(place, told) != told:
                raise EcgbenchError(
                    f"{path}, line {line}: record {row['record']} is listed twice, differently, "
                    "here or in another patients.csv. Keep one line."
                )
            self.names[place], self.splits[place] = told[0], told[1] or self.splits[place]
            self._how[place] = f"by {path.name}"
        if absent and len(absent) == len(rows):
            raise EcgbenchError(
                f"{path}, line {absent[0][0]}: the folder has no record '{absent[0][1]}'. "
                f"Use one of: {short_list(record.name for record in self.records)}."
            )
        if absent:
            names = short_list(name for _, name in absent)
            self.notes.append(warning(f"{path} lists records that the folder lacks: {names}."))

    def match(self, pattern: str) -> None:
        """Join the records whose paths give the same match, or the same first group."""
        keys = self._keys(pattern)
        for place, key in enumerate(keys):
            if key and place not in self._listed:
                self.names[place], self._how[place] = key, "by records.patient_pattern"
        self.matched = any(keys)
        self.join([key or i for i, key in enumerate(keys)], "by records.patient_pattern")

    def join(self, keys: Sequence[Hashable], how: str) -> None:
        """Make one patient of the patients whose records share a key."""
        self.names = merge_patients(self.names, keys)
        sizes = collections.Counter(keys)
        for place, key in enumerate(keys):
            if sizes[key] > 1 and self._how[place] == _OWN:
                self._how[place] = how

    def join_mitdb(self) -> None:
        """201 and 202 are one patient, and x_108 and the like are excerpts of 108."""
        first, second = ONE_PATIENT
        self.names = [first if name == second else name for name in self.names]
        keys = [first if r.name == second else r.name.removeprefix("x_") for r in self.records]
        self.join(keys, "as in MIT-BIH")

    def summary_notes(self, dataset: str) -> list[Note]:
        """Say how many patients there are and how that is known. Warn if they may be fewer."""
        ways = collections.Counter(self._how)
        how = ", ".join(f"{count} {way}" if len(ways) > 1 else way for way, count in ways.items())
        found, records = (
            plural(len(set(self.names)), "patient"),
            plural(len(self.names), "record"),
        )
        text = f"{dataset} has {found} in {records}: {how}."
        if _OWN not in ways or len(self.names) == 1:
            return [Note(text)]
        text += " If some are one patient, say so in patients.csv or records.patient_pattern."
        return [Note(text), *self._similar_names_warning(dataset)]

    def _similar_names_warning(self, dataset: str) -> list[Note]:
        for pattern in _SUGGESTIONS:
            groups = collections.defaultdict(list)
            for place, key in enumerate(self._keys(pattern)):
                if key and not _NOT_A_PATIENT.fullmatch(Path(key).name):
                    groups[key].append(place)
            if len(groups) == 1 and not re.search(r"\d$", next(iter(groups))):
                continue  # one prefix or subfolder for all, as in rec_1 and rec_2
            for group in groups.values():
                unknown_patient = any(self._how[place] == _OWN for place in group)
                if unknown_patient and len({self.names[place] for place in group}) > 1:
                    names = short_list((self.records[place].path for place in group), 3)
                    override = shell_quote(f"records.patient_pattern={pattern}")
                    text = (
                        f"the names in {dataset} suggest fewer patients: {names} may be "
                        "one. If so, they can be on both sides of a fold, which inflates every "
                        f"score: add {override}. If not, list them in patients.csv."
                    )
                    return [warning(text)]
        return []

    def _keys(self, pattern: str) -> list[str | None]:
        """Return what the pattern finds in each record's path, or else in its bare name."""
        matches = [
            re.search(pattern, record.path) or re.search(pattern, Path(record.path).name)
            for record in self.records
        ]
        return [match and (match[1] if match.re.groups else match[0]) for match in matches]

    def _places(self, table: Path) -> dict[str, int]:
        """Map each name that a table may use to its record's index.

        A table that lies among the records refers to those in its own subfolder.
        """
        folder = table.parent
        inside = {i: r for i, r in enumerate(self.records) if r.signal.is_relative_to(folder)}
        meant = inside or dict(enumerate(self.records))
        bare = collections.Counter(record.signal.stem.lower() for record in meant.values())
        places = {r.signal.stem: i for i, r in meant.items() if bare[r.signal.stem.lower()] == 1}
        places |= {record.path: i for i, record in enumerate(self.records) if i in meant}
        places |= {
            r.signal.relative_to(folder).with_suffix("").as_posix(): i for i, r in inside.items()
        }
        return {name.lower(): place for name, place in places.items()}


def merge_patients(names: Sequence[str], keys: Sequence[Hashable]) -> list[str]:
    """Return each record's patient, with one name for the patients whose records share a key."""
    patients = list(names)
    first: dict[Hashable, int] = {}
    for i, key in enumerate(keys):
        kept, dropped = patients[first.setdefault(key, i)], patients[i]
        if kept != dropped:
            patients = [kept if patient == dropped else patient for patient in patients]
    return patients
