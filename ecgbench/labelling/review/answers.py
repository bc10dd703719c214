"""A person's answers about one recording, in a file that survives a kill.

The file has a line of JSON for each step, and only grows. The first line has the format version,
and says which signal the answers are about. Each other is an answer, or takes the last one back.
"""

import json
import os
from pathlib import Path

from ecgbench.errors import EcgbenchError
from ecgbench.labelling.reviewed import Answer

FORMAT_VERSION = 1


class AnswerLog:
    """The answers that stand, in the order in which they were given."""

    def __init__(self, path: Path, signal: str) -> None:
        self.path, self.answers = path, list[Answer]()
        self._header = {"format_version": FORMAT_VERSION, "signal": signal}
        content = path.read_bytes() if path.exists() else b""
        # A kill may have cut the last line short. That step was never confirmed.
        self._length = content.rfind(b"\n") + 1
        for number, line in enumerate(content[: self._length].splitlines(), 1):
            self._replay(number, line)

    def add(self, answer: Answer) -> None:
        """Save an answer."""
        self._append({"sample": answer[0], "label": answer[1]})
        self.answers.append(answer)

    def undo(self) -> Answer | None:
        """Take the last answer back, and return it."""
        if not self.answers:
            return None
        self._append({"undo": True})
        return self.answers.pop()

    def _replay(self, number: int, line: bytes) -> None:
        try:
            step = json.loads(line)
        except ValueError:
            step = None
        match step:
            case {"format_version": int(version)} if version > FORMAT_VERSION:
                raise EcgbenchError(f"{self.path} is from a newer ecgbench. Upgrade to use it.")
            case {"signal": signal} if number == 1:
                if signal != self._header["signal"]:
                    raise EcgbenchError(
                        f"{self.path} has answers about another signal of this name. Restore that "
                        "recording, or move this file away."
                    )
            case {"sample": int(sample), "label": str(label)} if number > 1:
                self.answers.append((sample, label))
            case {"undo": True} if self.answers:
                self.answers.pop()
            case _:
                raise EcgbenchError(f"{self.path}, line {number} is damaged. Correct or remove it.")

    def _append(self, step: dict[str, object]) -> None:
        steps = [step] if self._length else [self._header, step]
        text = "".join(f"{json.dumps(own)}\n" for own in steps).encode()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab") as file:
            file.truncate(self._length)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        self._length += len(text)
