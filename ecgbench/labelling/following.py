"""Keep a person's answers with their recording when a folder is labelled again.

A recording may then have another name or another main lead, and its name may go to another one.
Answers are known by their signal. Those whose recording is not in the folder wait in a subfolder.
Exports that may be of another recording are moved into one too. Nothing is deleted.
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from ecgbench.beats.loading import load_record
from ecgbench.data.record import ReadOptions
from ecgbench.data.recordings import open_recordings
from ecgbench.errors import EcgbenchError
from ecgbench.labelling.answers import (
    ANSWERS_FOLDER,
    EXPORT_ENDINGS,
    EXPORT_FOLDER,
    SUFFIX,
    AnswerLog,
    answers_file,
    signal_id,
)
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import short_list

ASIDE_FOLDER = "set aside"
Entry = Mapping[str, Any]  # what the manifest of a folder of labels says about one record


class _Move(NamedTuple):
    """Some answers, the record that they belong to if any, and the ratio of its rate to theirs."""

    log: AnswerLog
    owner: Entry | None
    factor: float = 1.0


@contextlib.contextmanager
def answers_locked(folder: Path) -> Iterator[None]:
    """Keep other commands from the answers in a folder of labels."""
    try:
        lock = FileLock(folder / ANSWERS_FOLDER / ".lock").acquire(timeout=0)
    except Timeout:
        raise EcgbenchError(f"Another review has {folder} open. End that one first.") from None
    with lock:
        yield


def follow_recordings(
    folder: Path, before: Sequence[Entry], now: Sequence[Entry], options: ReadOptions
) -> list[Note]:
    """Move the answers and the exports in a folder whose records are about to change."""
    moves, staying = [], set()
    for file in sorted((folder / ANSWERS_FOLDER).rglob(f"*{SUFFIX}")):
        with contextlib.suppress(EcgbenchError):  # a review will say that it is damaged
            move = _find_owner(folder, AnswerLog(file), before, now, options)
            name = _name_of(folder, file)
            if move.owner and (move.owner["name"], move.owner["signal"]) == (name, move.log.signal):
                staying.add(name)
            elif move.log.signal and (move.owner or not name.startswith(f"{ASIDE_FOLDER}/")):
                moves.append(move)

    signal_of = {entry.get("name"): entry.get("signal") for entry in before}
    staying |= {entry["name"] for entry in now if signal_of.get(entry["name"]) == entry["signal"]}
    doubtful = {entry["name"] for entry in now} | {_name_of(folder, own.log.path) for own in moves}
    exports = [
        folder / EXPORT_FOLDER / f"{name}{end}"
        for name in sorted(doubtful - staying)
        for end in EXPORT_ENDINGS
    ]
    exports = [file for file in exports if file.is_file()]
    if not moves and not exports:
        return []
    with answers_locked(folder):
        return _move_answers(folder, moves) + _move_exports(folder, exports)


def _name_of(folder: Path, file: Path) -> str:
    return file.relative_to(folder / ANSWERS_FOLDER).as_posix().removesuffix(SUFFIX)


def _find_owner(
    folder: Path,
    log: AnswerLog,
    before: Sequence[Entry],
    now: Sequence[Entry],
    options: ReadOptions,
) -> _Move:
    """Find the record that has the answers' signal, as its main lead or as its former one."""
    name = _name_of(folder, log.path)
    same_signal = [entry for entry in now if entry["signal"] == log.signal]
    if same_signal:  # of several copies, that of the same name comes first
        return _Move(log, min(same_signal, key=lambda entry: entry["name"] != name))
    former = next((entry for entry in before if entry.get("name") == name), None)
    if former is None:
        return _Move(log, None)
    for entry in now:
        is_same_file = entry["file"] and entry["file"][-1] in (former.get("file") or ())
        if entry["file"] and (is_same_file or entry["name"] == name):
            with contextlib.suppress(EcgbenchError, LookupError, TypeError):
                rate = former["rate"]
                then = replace(options, lead=former["leads"][0], second_lead=None, rate=rate)
                (record,) = open_recordings([Path(entry["file"][-1])], then)[0].records
                if signal_id(load_record(record)) == log.signal:
                    return _Move(log, entry, entry["rate"] / rate)
    return _Move(log, None)


def _move_answers(folder: Path, moves: Sequence[_Move]) -> list[Note]:
    """Set all of them aside first, as two records may have swapped their names."""
    names = [_name_of(folder, move.log.path) for move in moves]
    for move, name in zip(moves, names, strict=True):
        if not name.startswith(f"{ASIDE_FOLDER}/"):
            move.log.path = _moved(move.log.path, answers_file(folder, f"{ASIDE_FOLDER}/{name}"))

    followed, waiting = [], []
    for (log, owner, factor), name in zip(moves, names, strict=True):
        place = owner and answers_file(folder, owner["name"])
        if owner and place and not place.exists():
            if owner["signal"] != log.signal:
                log.move_to_lead(owner["signal"], factor)
            _moved(log.path, place)
            followed.append(owner["name"])
        elif log.answers and not name.startswith(f"{ASIDE_FOLDER}/"):
            waiting.append(name)
    notes = []
    if followed:
        notes.append(Note(f"Your answers have followed their recordings: {short_list(followed)}."))
    if waiting:
        text = (
            f"the recordings of your answers about {short_list(waiting)} are not among these. The "
            f"answers wait in {folder / ANSWERS_FOLDER / ASIDE_FOLDER}, until you label those "
            "here again."
        )
        notes.append(warning(text))
    return notes


def _move_exports(folder: Path, exports: Sequence[Path]) -> list[Note]:
    aside = folder / EXPORT_FOLDER / ASIDE_FOLDER
    for file in exports:
        _moved(file, aside / file.relative_to(folder / EXPORT_FOLDER))
    text = f"Earlier exports no longer fit the records' names or leads, and are now in {aside}."
    return [Note(text)] if exports else []


def _moved(file: Path, wanted: Path) -> Path:
    """Move a file, and return its new path. That has a number if the `wanted` one is taken."""
    numbered = (wanted.with_stem(f"{wanted.stem} ({number})") for number in itertools.count(2))
    place = next(path for path in itertools.chain([wanted], numbered) if not path.exists())
    place.parent.mkdir(parents=True, exist_ok=True)
    return file.rename(place)
