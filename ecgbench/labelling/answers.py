"""A person's answers about one recording, in a file that survives a kill.

The file has a line of JSON for each step, and only grows. The first line has the format version,
and says which signal the answers are about. Each other is an answer, or takes the last one back.
An answer may have an `id`, so that one which the page sends twice is saved once.
"""

import json
import os
from pathlib import Path

from ecgbench.beats.loading import LoadedRecord
from ecgbench.errors import EcgbenchError
from ecgbench.labelling.reviewed import Answer
from ecgbench.utils.files import write_atomically
from ecgbench.utils.versions import digest

FORMAT_VERSION = 1
ANSWERS_FOLDER, EXPORT_FOLDER, SUFFIX = "answers", "reviewed", ".jsonl"
EXPORT_ENDINGS = ("_annotations.csv", ".rev", "_nn.csv", "_nn.txt")


def answers_file(folder: Path, name: str) -> Path:
    """Return the file for the answers about a record, in a folder of labels."""
    return folder / ANSWERS_FOLDER / f"{name}{SUFFIX}"


def signal_id(record: LoadedRecord) -> str:
    """Return a hash of a record's main lead, which is the same in any file and under any name."""
    return digest(record.length, record.rate, min(record.sketch, default=b""))


class AnswerLog:
    """The answers that stand, in the order in which they were given.

    Without a `signal`, it is that of the file, whatever that is.

    Attributes
    ----------
    ids : those of all answers that were ever saved, also of the ones that were taken back.
    """

    def __init__(self, path: Path, signal: str | None = None) -> None:
        self.path, self.signal = path, signal
        self.answers: list[Answer] = []
        self.ids: set[str] = set()
        content = path.read_bytes() if path.exists() else b""
        # A kill may have cut the last line short. That step was never confirmed.
        self._length = content.rfind(b"\n") + 1
        for number, line in enumerate(content[: self._length].splitlines(), 1):
            self._replay(number, line)

    def add(self, answer: Answer, answer_id: str | None = None) -> None:
        """Save an answer."""
        step = {"sample": answer[0], "label": answer[1]}
        self._append(step | {"id": answer_id} if answer_id else step)
        self.answers.append(answer)
        if answer_id:
            self.ids.add(answer_id)

    def undo(self) -> Answer | None:
        """Take the last answer back, and return it."""
        if not self.answers:
            return None
        self._append({"undo": True})
        return self.answers.pop()

    def move_to_lead(self, signal: str, factor: float) -> None:
        """Make these the answers about another lead, whose rate is `factor` times as high."""
        self.signal = signal
        self.answers = [(int(sample * factor), label) for sample, label in self.answers]
        steps = [self._header(), *({"sample": at, "label": label} for at, label in self.answers)]
        write_atomically(self.path, _lines(steps))
        self._length = len(_lines(steps))

    def _header(self) -> dict[str, object]:
        return {"format_version": FORMAT_VERSION, "signal": self.signal}

    def _replay(self, number: int, line: bytes) -> None:
        try:
            step = json.loads(line)
        except ValueError:
            step = None
        match step:
            case {"format_version": int(version)} if version > FORMAT_VERSION:
                raise EcgbenchError(f"{self.path} is from a newer ecgbench. Upgrade to use it.")
            case {"signal": str(signal)} if number == 1:
                if self.signal not in (None, signal):
                    raise EcgbenchError(
                        f"{self.path} has answers about another signal of this name. Restore that "
                        "recording, or run label again with --force, which sets them aside."
                    )
                self.signal = signal
            case {"sample": int(sample), "label": str(label)} if number > 1:
                self.answers.append((sample, label))
                self.ids.add(str(step.get("id", "")))
            case {"undo": True} if self.answers:
                self.answers.pop()
            case _:
                raise EcgbenchError(f"{self.path}, line {number} is damaged. Correct or remove it.")

    def _append(self, step: dict[str, object]) -> None:
        text = _lines([step] if self._length else [self._header(), step])
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab") as file:
            file.truncate(self._length)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        self._length += len(text)


def _lines(steps: list[dict[str, object]]) -> bytes:
    return "".join(f"{json.dumps(step)}\n" for step in steps).encode()
