"""What the readers hand on, and the rules they share."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgbench.arrays import Array
from ecgbench.cache import digest
from ecgbench.errors import EcgbenchError

MAX_DAYS = 14
MAX_SAMPLES = 2_000_000_000
MAX_SIGNAL_BYTES = 32 * 2**30
MAX_TABLE_BYTES = 2**30
RATES = (20, 20_000)
MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "v": 1e3}
FIRST_LEADS = ("mlii", "ii", "ml2", "dii")
SECOND_LEADS = ("v1",)


@dataclass(frozen=True)
class Record:
    """One lead of a recording, with its annotations.

    Attributes
    ----------
    signal : mV, NaN where a sample is invalid.
    rate : samples a second.
    samples, symbols : each annotation's position and WFDB symbol, in time order.
    """

    signal: Array
    rate: float
    lead: str
    samples: Array
    symbols: Array


@dataclass(frozen=True)
class ReadOptions:
    """The `records.*` settings."""

    lead: str | None = None
    annotator: str = "atr"
    patients: str | None = None
    rate: float | None = None
    units: str | None = None
    paced: bool = False


@dataclass(frozen=True)
class Entry:
    """A record that has not been read yet. `read(0)` gives its main lead, `read(1)` another."""

    name: str
    patient: str
    digest: str
    read: Callable[[int], Record]
    split: str | None = None


@dataclass(frozen=True)
class Dataset:
    """Records that belong together, and what users should know about the choice of them."""

    name: str
    entries: tuple[Entry, ...]
    notes: tuple[str, ...] = ()
    synthetic: bool = False
    is_mitdb: bool = False

    @property
    def fingerprint(self) -> str:
        """A hash of every record's content, patient and split."""
        return digest([(e.name, e.patient, e.split, e.digest) for e in self.entries])


def plain_lead(name: str) -> str:
    """A lead's name without case, punctuation or a prefix such as 'Lead'."""
    return re.sub(r"^(ecg|lead)+(?=[a-z])", "", re.sub(r"[\W_]", "", name.lower()))


def choose_lead(path: Path, names: Sequence[str], wanted: str | None, rank: int) -> int:
    """The index of the main lead (`rank` 0) or of the second one."""
    plain = [plain_lead(name) for name in names]
    if wanted is not None and plain_lead(wanted) not in plain:
        raise EcgbenchError(
            f"{path} has no lead '{wanted}'. Set records.lead to one of: {', '.join(names)}."
        )
    preferred = FIRST_LEADS if wanted is None else (plain_lead(wanted),)
    main = next((plain.index(name) for name in preferred if name in plain), 0)
    if rank == 0:
        return main
    others = [i for i in range(len(names)) if i != main]
    if not others:
        raise EcgbenchError(
            f"{path} has one lead, and this feature set needs two. Choose a single-lead set."
        )
    return next((i for i in others if plain[i] in SECOND_LEADS), others[0])


def check_file_size(path: Path, limit: int) -> int:
    """The size of a file, which is refused when it cannot be read or is beyond `limit`."""
    try:
        with path.open("rb") as file:
            size = file.seek(0, 2)
    except OSError as error:
        raise EcgbenchError(f"Cannot read {path} ({error.strerror}). Check the path.") from None
    if size > limit:
        raise EcgbenchError(
            f"{path} has {size / 2**20:,.0f} MiB, beyond the limit of {limit / 2**20:,.0f} MiB "
            "for such a file. Split the record, or check that this is the right file."
        )
    return size


def check_length(path: Path, samples: int, rate: float) -> None:
    """Refuse an implausible rate, and a record beyond the limits."""
    if not RATES[0] <= rate <= RATES[1]:
        raise EcgbenchError(
            f"{path} has a sampling rate of {rate:g} Hz, outside {RATES[0]}–{RATES[1]} Hz. "
            "Correct the rate."
        )
    if samples > min(MAX_SAMPLES, MAX_DAYS * 86400 * rate):
        raise EcgbenchError(
            f"{path} claims {samples:,} samples at {rate:g} Hz, beyond the limit of {MAX_DAYS} "
            f"days or {MAX_SAMPLES:,} samples a lead. Split the record, or correct the file."
        )


def damaged(path: Path, reason: str) -> EcgbenchError:
    """The error for a truncated or corrupt file."""
    return EcgbenchError(f"{path} is damaged: {reason}. Restore it from its source.")
