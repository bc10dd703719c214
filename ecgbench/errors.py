"""The one error that users see without a traceback, and words for messages."""

import difflib
from collections.abc import Iterable

WARNING = "Warning: "  # begins a note that casts doubt on a result


class EcgbenchError(Exception):
    """Bad input. The message names the file or key, and the cure."""


class NoSecondLeadError(EcgbenchError):
    """A second lead was asked of a record that has only one."""


def unknown(what: str, value: object, valid: Iterable[object]) -> EcgbenchError:
    """The error for a mistyped `value`, with the nearest and all `valid` ones."""
    names = [str(name) for name in valid]
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(str(value).casefold(), folded, n=1)
    hint = f" Did you mean '{folded[near[0]]}'?" if near else ""
    return EcgbenchError(f"Unknown {what} '{value}'.{hint} Valid: {', '.join(names)}.")


def some(names: Iterable[str], most: int = 8) -> str:
    """A list of names short enough for a message."""
    listed = list(names)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def counted(number: int, noun: str) -> str:
    """'1 run', or '2 runs'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
