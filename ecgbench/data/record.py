"""Records, their leads and annotations, and datasets of them."""

import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Self

import numpy as np

from ecgbench.data.limits import RATES
from ecgbench.data.samples import Samples
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note
from ecgbench.utils.schema import (
    SWITCH,
    NoEffect,
    Number,
    OneOf,
    OrNull,
    Pattern,
    Role,
    Text,
    setting,
)
from ecgbench.utils.versions import digest

RecordKey = tuple[str, str]  # the names of a dataset and of a record in it

BY_MODEL, BY_PERSON = "model", "person"  # the text of an annotation that says who made it
_UNREADABLE = 0x30  # in the subtype of a WFDB noise mark, a bit for each of two signals


@dataclass(frozen=True)
class Annotations:
    """A record's annotations in time order. Each array has the shape (annotations,).

    Attributes
    ----------
    samples, symbols : the position in samples, and the WFDB symbol.
    channels : the number of the signal that the annotation was made on.
    rhythms : the rhythm in force, such as "AFIB", or "" before the first is stated.
    unreadable : whether it is a noise mark that begins a stretch where no lead can be read.
    by_model : whether it says that a model made it, so that it is no reference.
    """

    samples: Array
    symbols: Array
    channels: Array
    rhythms: Array
    unreadable: Array
    by_model: Array

    @classmethod
    def of(
        cls,
        samples: Sequence[int] | Array = (),
        symbols: Sequence[str] | Array = (),
        channels: Sequence[int] | None = None,
        texts: Sequence[str] | None = None,
        subtypes: Sequence[int] | None = None,
    ) -> Self:
        """Sort annotations by time. A text such as "(AFIB" on a `+` begins a rhythm."""
        order = np.argsort(samples, kind="stable")
        listed = symbols if isinstance(symbols, np.ndarray) else list(symbols)
        ordered = np.array(listed, "U1")[order]
        begins = np.zeros(len(order), bool)
        names = [""]
        for place in np.flatnonzero(ordered == "+"):
            if texts and (text := texts[order[place]].strip()).startswith("("):
                begins[place] = True
                names.append(text[1:])
        flags = np.array(subtypes or np.zeros(len(order)), np.int64)[order] & _UNREADABLE
        return cls(
            np.array(samples, np.int64)[order],
            ordered,
            np.array(channels or np.zeros(len(order)), np.int16)[order],
            np.array(names, object)[begins.cumsum()],
            (ordered == "~") & (flags == _UNREADABLE),
            np.array([text == BY_MODEL for text in texts or [""] * len(order)], bool)[order],
        )

    def __getitem__(self, places: Array) -> Self:
        return type(self)(*(getattr(self, part.name)[places] for part in fields(self)))

    @property
    def identity(self) -> str:
        """A hash of the positions and symbols, by which a stored run recognises the record."""
        content = self.samples.astype("<i8").tobytes() + self.symbols.astype("<U1").tobytes()
        return hashlib.sha256(content).hexdigest()[:16]

    def flutter(self) -> Array:
        """Return the episodes of ventricular flutter as rows [start, stop), in samples.

        An episode runs from a `[` to the next `]`, or else to the end of the record.
        """
        starts = self.samples[self.symbols == "["]
        stops = np.append(self.samples[self.symbols == "]"], np.iinfo(np.int64).max - 1)
        return np.column_stack([starts, stops[np.searchsorted(stops, starts)] + 1])


@dataclass(frozen=True)
class Lead:
    """One lead of a record, as a file reader returns it.

    Attributes
    ----------
    signal : the samples in mV, with NaN where a sample is invalid.
    rate : the sampling rate in Hz.
    annotations : the record's annotations, in samples at `rate`.
    notes : what the reader had to assume.
    """

    name: str
    signal: Samples
    rate: float
    annotations: Annotations = field(default_factory=Annotations.of)
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class Record:
    """One ECG recording. Making a `Record` reads no signal.

    Attributes
    ----------
    name, patient : their names within the dataset.
    read : `read(0)` reads the main lead, `read(1)` the second lead, and so on. After the last one,
        it raises `NoSecondLeadError`.
    digest : a hash of its content. Without one, nothing that is derived from it is cached.
    split : "DS1" or "DS2", if its dataset has a fixed split.
    dataset : the name of its dataset.
    patient_id : within an experiment, a name that only this patient has in any of the datasets.
    files : the files that hold its signals, with any header first.
    annotators : the other values of `records.annotator` that it has files for.
    used_options : the fields of `ReadOptions` that can change how it is read.
    second_lead_is_chosen : whether the user has named its second lead, which is then not checked.
    """

    name: str
    patient: str
    read: Callable[[int], Lead]
    digest: str | None = None
    split: str | None = None
    dataset: str = ""
    patient_id: str = ""
    files: tuple[Path, ...] = ()
    annotators: tuple[str, ...] = ()
    used_options: frozenset[str] = frozenset()
    second_lead_is_chosen: bool = False

    @property
    def key(self) -> RecordKey:
        """The pair `(dataset, name)`, which tells it from the records of every dataset."""
        return self.dataset, self.name


_NO_LEADS = NoEffect("these records have no leads to choose from")
_NO_GAIN = NoEffect("only tables and arrays can lack their gain")


@dataclass(frozen=True)
class ReadOptions:
    """How to read a dataset: the settings `records.*`, and a copy of `split_201_202`.

    With `guesses_gain`, a table whose unit is unknown is scaled and not refused. Only labelling
    sets that. A dataset's `used_options` tell which of them have an effect.
    """

    lead: str | None = setting(
        Role.DATA,
        OrNull(Text()),
        "The main lead's name. By default it is MLII or II, or else the first ECG.",
        _NO_LEADS,
        default=None,
    )
    second_lead: str | None = setting(
        Role.METHOD,
        OrNull(Text()),
        "The second lead, for methods that use one. By default it is V1, or else the next. "
        "none withholds it.",
        _NO_LEADS,
        default=None,
    )
    annotator: str = setting(
        Role.DATA,
        Text(),
        "The ending of the annotation files.",
        NoEffect("no record has a file with that ending"),
        default="atr",
    )
    patients: str | None = setting(
        Role.DATA,
        OrNull(Text()),
        "A table of record and patient. By default it is each patients.csv in the folder.",
        NoEffect("generated patients are known"),
        default=None,
    )
    patient_pattern: str | None = setting(
        Role.DATA,
        OrNull(Pattern(r"For names such as data_3_1, use data_(\d+)_")),
        "Finds the patient in a record's path.",
        NoEffect("it matches the path of no record"),
        default=None,
    )
    rate: float | None = setting(
        Role.DATA,
        OrNull(Number(*RATES)),
        "The sampling rate in Hz, for files that do not show it.",
        NoEffect("only tables and arrays can lack their rate"),
        default=None,
    )
    units: str | None = setting(
        Role.DATA,
        OrNull(OneOf("mV", "uV", "V", "adc")),
        "The signal's unit, for files that do not show it.",
        NoEffect("every signal states its unit"),
        default=None,
    )
    gain: float | None = setting(
        Role.DATA,
        OrNull(Number(1e-6, 1e12)),
        "For tables in ADC units, how many of them make a mV.",
        _NO_GAIN,
        default=None,
    )
    zero: float | None = setting(
        Role.DATA,
        OrNull(Number(-1e12, 1e12)),
        "For tables in ADC units, the value that stands for 0 mV.",
        _NO_GAIN,
        default=None,
    )
    paced: bool = setting(
        Role.DATA,
        SWITCH,
        "Whether to keep MIT-BIH's four paced records.",
        NoEffect("only a full copy of MIT-BIH has paced records to leave out"),
        default=False,
    )
    split_201_202: bool = False
    guesses_gain: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class Dataset:
    """Records that belong together.

    Attributes
    ----------
    notes : what users should know about the choice of records and patients.
    used_options : the fields of `ReadOptions` that can change these records.
    content : a hash of its files, which is the same however they are read.
    """

    name: str
    records: tuple[Record, ...]
    notes: tuple[Note, ...] = ()
    used_options: frozenset[str] = frozenset()
    content: str = ""
    synthetic: bool = False
    is_mitdb: bool = False

    @functools.cached_property
    def fingerprint(self) -> str:
        """A hash of every record's content, patient and split."""
        return digest([(r.name, r.patient, r.split, r.digest) for r in self.records])
