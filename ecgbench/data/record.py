"""What the readers hand on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ecgbench.arrays import Array
from ecgbench.data.samples import Samples
from ecgbench.versions import digest


@dataclass(frozen=True)
class Annotations:
    """A record's annotations in time order. Each array has an item for each.

    Attributes
    ----------
    samples, symbols : the position, and the WFDB symbol.
    channels : the signal that it was made on.
    rhythms : the rhythm in force, such as "AFIB", or "" before the first is stated.
    """

    samples: Array
    symbols: Array
    channels: Array
    rhythms: Array

    @classmethod
    def of(
        cls,
        samples: Sequence[int] | Array = (),
        symbols: Sequence[str] | Array = (),
        channels: Sequence[int] | None = None,
        texts: Sequence[str] | None = None,
    ) -> Self:
        """Annotations in any order. A text such as "(AFIB" on a `+` begins a rhythm."""
        order = np.argsort(samples, kind="stable")
        ordered = np.array(list(symbols), "U1")[order]
        begins = np.zeros(len(order), bool)
        names = [""]
        for place in np.flatnonzero(ordered == "+"):
            if texts and (text := texts[order[place]].strip()).startswith("("):
                begins[place] = True
                names.append(text[1:])
        return cls(
            np.array(samples, np.int64)[order],
            ordered,
            np.array(channels or np.zeros(len(order)), np.int16)[order],
            np.array(names, object)[begins.cumsum()],
        )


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
    """

    name: str
    patient: str
    read: Callable[[int], Lead]
    digest: str | None = None
    split: str | None = None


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

    @property
    def fingerprint(self) -> str:
        """A hash of every record's content, patient and split."""
        return digest([(r.name, r.patient, r.split, r.digest) for r in self.records])
