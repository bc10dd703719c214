"""Quote and unquote the words of a command for the user's shell.

POSIX shells remove single quotes. Windows's `cmd.exe` keeps them, and removes only double quotes.
"""

import re
import shlex
import sys
from collections.abc import Sequence

IS_WINDOWS = sys.platform == "win32"


PROGRAM = "python -m ecgbench"


def command_line(*words: str) -> str:
    """Return an ecgbench command as it would be typed in the user's shell."""
    return f"{PROGRAM} {' '.join(map(shell_quote, words))}".strip()


def shell_quote(word: str) -> str:
    """Quote a word, if necessary, so that it reaches a program as one unchanged argument."""
    if not IS_WINDOWS:
        return shlex.quote(word)
    if re.fullmatch(r"[\w=:./\\+-]+", word):
        return word
    # Backslashes are doubled only where a double quote follows them.
    escaped = re.sub(r'(\\*)"', r'\1\1\\"', word)
    return '"' + re.sub(r"(\\+)$", r"\1\1", escaped) + '"'


def remove_single_quotes(arguments: Sequence[str]) -> list[str]:
    """On Windows, read arguments in single quotes as a POSIX shell would have passed them on.

    The manual's commands then work as printed: `'feature=rr` and `jitter=0'` become one argument.
    """
    remaining, result = list(arguments), []
    while remaining:
        word = remaining.pop(0)
        if IS_WINDOWS and word.startswith("'"):
            while remaining and not word[1:].endswith("'"):
                word += " " + remaining.pop(0)
            word = word[1:].removesuffix("'")
        result.append(word)
    return result
