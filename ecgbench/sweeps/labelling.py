"""Label many recordings: skip those that an earlier try finished, and use every core."""

import functools
from collections.abc import Iterator, Sequence

from ecgbench._version import __version__
from ecgbench.data.record import ReadOptions, Record
from ecgbench.labelling.label import RecordResult, label_recording
from ecgbench.labelling.output import OutputFolder
from ecgbench.labelling.summary import Overview
from ecgbench.methods.model import Model
from ecgbench.utils.files import file_state
from ecgbench.utils.versions import digest

# A worker takes seconds to start, which is the time for about this much work.
_RECORDS_A_WORKER, _BYTES_A_WORKER = 20, 10 * 2**20


def result_of(record: Record, settings: object, output: OutputFolder) -> RecordResult:
    """Return the place for a recording's result. `settings` must identify the model and options."""
    states = [file_state(file) for file in record.files]
    return output.result(digest(__version__, settings, record.name, states))


def label_all(
    model: Model, records: Sequence[Record], options: ReadOptions, results: Sequence[RecordResult]
) -> Iterator[tuple[int, Overview | str]]:
    """Yield each record's number when it is done, with its overview or the reason why it failed."""
    calls = {}
    for number, (record, result) in enumerate(zip(records, results, strict=True)):
        if finished := result.overview():
            yield number, finished
        else:
            calls[number] = functools.partial(label_recording, model, record, options, result)
    size = sum(f.stat().st_size for n in calls for f in records[n].files if f.is_file())
    useful = min(len(calls), max(len(calls) // _RECORDS_A_WORKER, size // _BYTES_A_WORKER))
    if useful < 2 or _cores() < 2:
        yield from ((number, call()) for number, call in calls.items())
        return
    from ecgbench.sweeps.status import Failure
    from ecgbench.sweeps.workers import free_memory, run_in_workers

    for number, outcome in run_in_workers(calls, min(useful, _cores()), free_memory(), None):
        yield number, outcome.message if isinstance(outcome, Failure) else outcome


def _cores() -> int:
    from joblib import cpu_count

    return cpu_count()
