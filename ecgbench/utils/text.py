"""Format names and numbers for messages, terminals and spreadsheets."""

import re
from collections.abc import Iterable

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\udc80-\udcff]")


def short_list(names: Iterable[str], most: int = 8) -> str:
    """Join the first `most` names with commas, and say how many more there are."""
    listed = list(names)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def plural(number: int, noun: str) -> str:
    """Return a number with its noun, as in '1 run' or '2 runs'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def printable(text: str, keep: str = "") -> str:
    """Write control characters as in `%1B`, so that a terminal does not obey them.

    The characters in `keep` stay as they are.
    """
    return _CONTROL.sub(
        lambda found: found[0] if found[0] in keep else f"%{ord(found[0]):02X}", text
    )


def hide_passwords(text: str) -> str:
    """Remove the credentials from every URL in the text: `user:password@`, and `?password=`."""
    text = re.sub(r"://(?:[^/\s:]*:\S*|[^/\s]*)@", "://", text)
    return re.sub(r"(?i)((?:password|passwd|pwd|token)(?:=|%3D))[^&;\s]+", r"\1***", text)


def escape_formula(text: str) -> str:
    """Put a `'` before text that a spreadsheet would otherwise run as a formula."""
    is_formula = re.match(r"\s*[=+\-@]|[\t\r]", text) and not re.fullmatch(r"-[\d.]+", text)
    return f"'{text}" if is_formula else text
