"""Open the output of `label` for review: its model, and its recordings one at a time."""

import contextlib
import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecgbench.beats.loading import open_record
from ecgbench.data.formats.predictions import MANIFEST_FILE, read_manifest
from ecgbench.data.record_files import file_digest
from ecgbench.data.recordings import open_recordings
from ecgbench.errors import EcgbenchError
from ecgbench.labelling.answers import (
    ANSWERS_FOLDER,
    EXPORT_FOLDER,
    AnswerLog,
    answers_file,
    signal_id,
)
from ecgbench.labelling.label_settings import label_settings
from ecgbench.labelling.model import open_model
from ecgbench.labelling.output_folder import FORMAT_VERSION
from ecgbench.labelling.review.recording import RecordingReview
from ecgbench.methods.storage.model_file import BUILT_IN_MODEL
from ecgbench.utils.files import write_atomically
from ecgbench.utils.notes import warning

_PLACE_FILE = ".place.json"
# A folder may come from someone else, so its settings must not name any code.
_PLAIN_SETTING = re.compile(r"(?!.*(_target_|\$\{))(records\.\w+|peaks(\.\w+)?)=.*")


class ReviewFolder:
    """A folder of labels. Only the recording that was opened last is kept in memory.

    Attributes
    ----------
    names : of its records.
    notes : what the user should know about the model.
    """

    def __init__(self, path: Path, trust: Sequence[str], config_dir: str | None) -> None:
        self.path, manifest = path, _manifest(path)
        settings = label_settings(manifest["settings"], config_dir)
        file = manifest["model_file"] and self._find(manifest["model_file"])
        model, self.notes = open_model(file, trust, settings.folder)
        self._model, self._options = (
            model.with_detector(settings.detector),
            settings.options_for(model),
        )
        if manifest.get("model_hash") != file_digest(file or BUILT_IN_MODEL):
            self.notes.append(warning(f"the model has changed since {path} was written."))
        self._records = manifest["records"]
        self.names: list[str] = [record["name"] for record in self._records]
        self._open: tuple[int, RecordingReview] | None = None
        self._signals = contextlib.ExitStack()

    def recording(self, number: int) -> RecordingReview:
        """Return a record's review. The first time, the record is read and labelled again."""
        if self._open is None or self._open[0] != number:
            self._open = None
            self._signals.close()
            self._open = number, self._read(number)
        return self._open[1]

    def answered(self) -> list[int]:
        """Return the numbers of the records that have a file of answers."""
        files = [answers_file(self.path, name) for name in self.names]
        return [number for number, file in enumerate(files) if file.exists()]

    def answer_counts(self) -> list[int]:
        """Return how many answers stand for each record."""
        counts = [0] * len(self.names)
        for number in self.answered():
            with contextlib.suppress(EcgbenchError, OSError):  # opening that record will say why
                counts[number] = len(AnswerLog(answers_file(self.path, self.names[number])).answers)
        return counts

    @property
    def place(self) -> str:
        """Where a page last was, as the end of its address. The next review begins there."""
        with contextlib.suppress(OSError, ValueError):
            return str(json.loads((self.path / ANSWERS_FOLDER / _PLACE_FILE).read_bytes()))
        return ""

    @place.setter
    def place(self, text: str) -> None:
        with contextlib.suppress(OSError):
            write_atomically(self.path / ANSWERS_FOLDER / _PLACE_FILE, json.dumps(text).encode())

    def export(self, number: int) -> list[Path]:
        """Write a record's reviewed labels, and return the files."""
        return self.recording(number).export(self.path / EXPORT_FOLDER)

    def _read(self, number: int) -> RecordingReview:
        about, name = self._records[number], self.names[number]
        file = self._find(about["file"]) if about["file"] else Path("synthetic")
        # The rate is the one that `label` used, which it may have taken from the records' names.
        dataset, _ = open_recordings(
            [file], replace(self._options, rate=about["rate"] or self._options.rate)
        )
        record = self._signals.enter_context(open_record(replace(dataset.records[0], name=name)))
        labelled = self._model.label_record(record, keep_features=True)
        return RecordingReview(
            labelled, self._model, AnswerLog(answers_file(self.path, name), signal_id(record))
        )

    def _find(self, places: Sequence[str]) -> Path:
        """Return a file, which is given relative to this folder, and by its full path."""
        for place in places:
            if (self.path / place).is_file():
                return self.path / place
        raise EcgbenchError(f"{places[-1]} has been moved or deleted. Put it back, or label again.")


def _manifest(path: Path) -> dict[str, Any]:
    manifest = read_manifest(path)
    if manifest is None:
        raise EcgbenchError(
            f"{path} has no valid {MANIFEST_FILE}, which says where the recordings are. Make the "
            f"folder with: python -m ecgbench label RECORDING --out {path}"
        )
    if manifest["format_version"] > FORMAT_VERSION:
        raise EcgbenchError(f"{path} is from a newer ecgbench. Upgrade to review it.")
    try:
        is_valid = all(_PLAIN_SETTING.fullmatch(text) for text in manifest["settings"])
        is_valid &= _is_place(manifest["model_file"] or [""]) and bool(manifest["records"])
        for record in manifest["records"]:
            name = Path(record["name"])
            is_valid &= (
                not name.anchor and ".." not in name.parts and _is_place(record["file"] or [""])
            )
            is_valid &= isinstance(record["rate"], int | float)
    except (KeyError, TypeError):
        is_valid = False
    if not is_valid:
        raise EcgbenchError(
            f"{path / MANIFEST_FILE} is damaged, or has a setting that names code. Label the "
            "recordings again, and choose any detector by its name."
        )
    return manifest


def _is_place(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(text, str) for text in value)
