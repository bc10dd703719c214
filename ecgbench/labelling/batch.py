"""Label many recordings into one folder: the work of the command `label`.

Recordings that an interrupted try has finished are not labelled again. The rest use every core.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ecgbench._version import __version__
from ecgbench.config.plugins import code_versions
from ecgbench.data.record import Record
from ecgbench.data.record_files import file_digest
from ecgbench.data.recordings import open_recordings
from ecgbench.labelling.index_page import model_notes, pages
from ecgbench.labelling.label_settings import label_settings
from ecgbench.labelling.model import Model, open_model
from ecgbench.labelling.output_folder import Origin, OutputFolder
from ecgbench.labelling.record_result import RecordResult, label_recording
from ecgbench.labelling.summary import Overview
from ecgbench.methods.storage.model_file import BUILT_IN_MODEL
from ecgbench.parallel.backend import Backend, Failure, InProcess
from ecgbench.utils.files import file_state
from ecgbench.utils.notes import Note
from ecgbench.utils.versions import digest, environment_digest

# A worker takes seconds to start, which is the time for about this much work.
_RECORDS_A_WORKER, _BYTES_A_WORKER = 20, 10 * 2**20


@dataclass(frozen=True)
class Batch:
    """Some recordings, the model that labels them, and how far that has come.

    Attributes
    ----------
    results : the place in the work folder for each record's files.
    notes : what the user should know about the model and the recordings.
    outcomes : for the number of each record that has ended, its overview or its failure.
    """

    model: Model
    records: Sequence[Record]
    output: OutputFolder
    origin: Origin
    results: list[RecordResult]
    notes: list[Note]
    outcomes: dict[int, Overview | Failure] = field(default_factory=dict)

    @property
    def labelled(self) -> list[tuple[Overview, RecordResult]]:
        """The overview and the files of each record that has been labelled, in order."""
        labelled = []
        for number, outcome in sorted(self.outcomes.items()):
            if isinstance(outcome, Overview):
                labelled.append((outcome, self.results[number]))
        return labelled

    @property
    def failures(self) -> dict[str, str]:
        """For the name of each record that could not be labelled, the reason."""
        failures = {}
        for number, outcome in sorted(self.outcomes.items()):
            if isinstance(outcome, Failure):
                failures[self.records[number].name] = outcome.message
        return failures

    def run(self, force: bool) -> None:
        """Label every record, and write the folder unless all of them fail.

        With `force`, the folder may hold earlier labels, which are then replaced.
        """
        with self.output.claimed([record.name for record in self.records], force):
            for number, outcome in self._label_records():
                self.outcomes[number] = outcome
            if not self.labelled:
                return
            html = pages(
                self.origin.model_name, self.model, self.labelled, self.failures, self.notes
            )
            self.notes.extend(self.output.publish(self.labelled, html, self.origin, self.failures))
        self.output.clear_work()

    def _label_records(self) -> Iterator[tuple[int, Overview | Failure]]:
        calls = {}
        for number, (record, result) in enumerate(zip(self.records, self.results, strict=True)):
            finished = result.overview()
            if finished:
                yield number, finished
            else:
                call = functools.partial(
                    label_recording, self.model, record, self.origin.options, result
                )
                calls[number] = call
        with _backend_for([self.records[number] for number in calls]) as backend:
            yield from backend.run(calls)


def open_batch(
    model_file: Path | None,
    paths: Sequence[Path],
    overrides: Sequence[str],
    out: Path,
    trust: Sequence[str],
    config_dir: str | None,
) -> Batch:
    """Load the model and find the recordings. Nothing is labelled or written yet.

    Without a `model_file`, the built-in model is used.
    """
    settings = label_settings(overrides, config_dir)
    model, loading_notes = open_model(model_file, trust, settings.folder)
    options = settings.options_for(model)
    dataset, not_read = open_recordings(paths, options, excluded=out)
    notes = [
        *loading_notes,
        *model_notes(model, settings.detector),
        *dataset.notes,
        *settings.unused_warnings(options, dataset),
    ]
    origin = Origin(
        model_file=model_file,
        model_hash=file_digest(model_file or BUILT_IN_MODEL),
        settings=list(overrides),
        files={record.name: record.files[0] for record in dataset.records if record.files},
        options=options,
        not_read=not_read,
    )

    # A later try takes a record's result over only if none of this has changed.
    own_code = code_versions(name.partition(".")[0] for name in trust)
    detector = settings.detector and settings.detector.key
    code = __version__, environment_digest(), own_code
    method = code, origin.model_hash, settings.options, settings.typed, detector
    output = OutputFolder(out)
    results = []
    for record in dataset.records:
        states = [file_state(file) for file in record.files]
        results.append(output.result(digest(method, record.name, states)))
    with_detector = model.with_detector(settings.detector)
    return Batch(with_detector, dataset.records, output, origin, results, notes)


def _backend_for(records: Sequence[Record]) -> Backend:
    """Return as many workers as these records are worth, or this process if they are few."""
    size = 0
    for record in records:
        size += sum(file.stat().st_size for file in record.files if file.is_file())
    worthwhile = min(len(records), max(len(records) // _RECORDS_A_WORKER, size // _BYTES_A_WORKER))
    if worthwhile < 2:
        return InProcess()

    import joblib  # only now, so that a short recording does not wait for it

    from ecgbench.parallel.workers import LocalWorkers, free_memory

    count = min(worthwhile, joblib.cpu_count())
    return LocalWorkers(count, free_memory()) if count > 1 else InProcess()
