"""The errors that users see as a message, without a traceback."""

import difflib
from collections.abc import Iterable

INSTALL_TORCH = 'Networks need PyTorch. In the clone, run: pip install ".[torch]"'


class EcgbenchError(Exception):
    """Bad input. The message names the file or key, and says how to correct it."""


class NoSecondLeadError(EcgbenchError):
    """A second lead was asked of a record that has only one."""


class NoSignalError(EcgbenchError):
    """A record's header describes no signal, or its signal file is missing."""


def unknown_value(what: str, value: object, valid: Iterable[object]) -> EcgbenchError:
    """Return the error for a mistyped `value`. It suggests the nearest of the `valid` ones."""
    names = [str(name) for name in valid]
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(str(value).casefold(), folded, n=1)
    hint = f" Did you mean '{folded[near[0]]}'?" if near else ""
    return EcgbenchError(f"Unknown {what} '{value}'.{hint} Valid: {', '.join(names)}.")
