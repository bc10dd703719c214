"""The errors that users see as a message, without a traceback."""

import difflib
import errno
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


def explain(error: OSError) -> str:
    """Say in plain words why the system refused to read or write, and what to do about it."""
    place = f" ({error.filename})" if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"The disk is full{place}. Free some space, and try again."
    return f"{error.strerror or error}{place}. Check the path and its permissions."
