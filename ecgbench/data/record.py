"""What the readers hand on."""

import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from ecgbench.arrays import Array
from ecgbench.data.samples import Samples
from ecgbench.versions import digest

_UNREADABLE = 0x30  # in the subtype of a WFDB noise mark, a bit for each of two signals


@dataclass(frozen=True)
class Annotations:
    """A record's annotations in time order. Each array has an item for each.

    Attributes
    ----------
    samples, symbols : the position, and the WFDB symbol.
    channels : the signal that it was made on.
    rhythms : the rhythm in force, such as "AFIB", or "" before the first is stated.
    unreadable : whether it is a mark of noise from which on no signal can be read.
    """

    samples: Array
    symbols: Array
    channels: Array
    rhythms: Array
    unreadable: Array

    @classmethod
    def of(
        cls,
        samples: Sequence[int] | Array = (),
        symbols: Sequence[str] | Array = (),
        channels: Sequence[int] | None = None,
        texts: Sequence[str] | None = None,
        subtypes: Sequence[int] | None = None,
    ) -> Self:
        """Annotations in any order. A text such as "(AFIB" on a `+` begins a rhythm."""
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
        )

    def __getitem__(self, places: Array) -> Self:
        return type(self)(*(getattr(self, part.name)[places] for part in fields(self)))

    @property
    def identity(self) -> str:
        """A hash, by which stored runs recognise the record."""
        content = self.samples.astype("<i8").tobytes() + self.symbols.astype("<U1").tobytes()
        return hashlib.sha256(content).hexdigest()[:16]

    def flutter(self) -> Array:
        """The spans [start, stop) from each `[` to the next `]`, or to the end of the record."""
        starts = self.samples[self.symbols == "["]
        stops = np.append(self.samples[self.symbols == "]"], np.iinfo(np.int64).max - 1)
        return np.column_stack([starts, stops[np.searchsorted(stops, starts)] + 1])


@dataclass(frozen=True)
class Lead:
    """One lead of a record, with the annotations at its rate.

    Attributes
    ----------
    signal : mV, NaN where a sample is invalid.
    rate : samples a second.
    notes : what the reader had to assume.
    """

    name: str
    signal: Samples
    rate: float
    annotations: Annotations = field(default_factory=Annotations.of)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Record:
    """A recording that has not been read yet.

    Attributes
    ----------
    read : `read(0)` gives its main lead, and `read(1)` another.
    digest : a hash of its content. Without one, nothing derived from it is cached.
    split : "DS1" or "DS2", where its dataset has a fixed split.
    annotators : the other values of `records.annotator` that it has files for.
    """

    name: str
    patient: str
    read: Callable[[int], Lead]
    digest: str | None = None
    split: str | None = None
    annotators: tuple[str, ...] = ()


@dataclass(frozen=True)
class ReadOptions:
    """The `records.*` settings, and `split_201_202`."""

    lead: str | None = None
    second_lead: str | None = None
    annotator: str = "atr"
    patients: str | None = None
    patient_pattern: str | None = None
    rate: float | None = None
    units: str | None = None
    gain: float | None = None
    zero: float | None = None
    paced: bool = False
    split_201_202: bool = False


@dataclass(frozen=True)
class Dataset:
    """Records that belong together.

    Attributes
    ----------
    notes : what users should know about the choice of records and patients.
    honours : the read options that can make a difference to these records.
    content : a hash of its files, which is the same however they are read.
    """

    name: str
    records: tuple[Record, ...]
    notes: tuple[str, ...] = ()
    honours: frozenset[str] = frozenset()
    content: str = ""
    synthetic: bool = False
    is_mitdb: bool = False

    @functools.cached_property
    def fingerprint(self) -> str:
        """A hash of every record's content, patient and split."""
        return digest([(r.name, r.patient, r.split, r.digest) for r in self.records])
