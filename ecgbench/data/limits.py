"""What every reader refuses before it reads a signal."""

from pathlib import Path

from ecgbench.errors import EcgbenchError
from ecgbench.utils.notes import Note, warning

MAX_DAYS = 14
MAX_SAMPLES = 2_000_000_000
MAX_SIGNAL_BYTES = 32 * 2**30
MAX_TABLE_BYTES = 2**30
RATES = (20, 20_000)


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
    check_duration(path, samples, rate)


def check_duration(path: Path, samples: int, rate: float) -> None:
    """Refuse a record beyond the limits."""
    if samples > min(MAX_SAMPLES, MAX_DAYS * 86400 * rate):
        raise EcgbenchError(
            f"{path} claims {samples:,} samples at {rate:g} Hz, beyond the limit of {MAX_DAYS} "
            f"days or {MAX_SAMPLES:,} samples a lead. Split the record, or correct the file."
        )


def damaged(path: Path, reason: str) -> EcgbenchError:
    """The error for a truncated or corrupt file."""
    return EcgbenchError(f"{path} is damaged: {reason}. Restore it from its source.")


def cut_off(seconds: float) -> Note:
    """The warning for a file that ends before its header says, as when a recorder lost power."""
    return warning(f"the file ends early, so only its first {seconds:,.0f} s are read")


def unreadable(path: Path, reason: str) -> EcgbenchError:
    """The error for a file that may be intact, but is not in a form that is read."""
    return EcgbenchError(f"Cannot read {path}: {reason}. Correct it, or restore it.")
