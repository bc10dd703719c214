"""What a report shows of one run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from ecgbench.beats.labels import NO_BEAT
from ecgbench.beats.loading import LoadedRecord, load_record, open_record
from ecgbench.config.settings import settings_of_stored_run
from ecgbench.config.sources import sources_of
from ecgbench.data.datasets import is_available
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import RecordInfo, Result
from ecgbench.reporting import mistakes, record_tables, strips
from ecgbench.reporting.ec57_tables import ec57_tables
from ecgbench.reporting.table import Table
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run

_AGAIN = "Run it again with --force to get them."


class Mistake(NamedTuple):
    """A wrong label in its strip of ECG."""

    record: str
    symbol: str | None
    strip: strips.Strip


@dataclass
class RunSection:
    """Tables by their file names, curves by their class, strips, and what could not be shown."""

    tables: dict[str, Table]
    curves: dict[str, mistakes.Curve] = field(default_factory=dict)
    reliability: dict[str, mistakes.Reliability] = field(default_factory=dict)
    mistakes: list[Mistake] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def run_section(store: Store, run: Run, with_strips: bool) -> RunSection:
    """The section. Strips need the run's records, which are read again."""
    result = store.result(run, with_beats=True)
    tables = {
        "classes": record_tables.class_table(result),
        "confusion": record_tables.confusion_table(result),
        "errors": record_tables.worst_records([result], most=5),
        "records": record_tables.record_table(result),
        **ec57_tables(result),
    }
    if trainings := record_tables.training_table(result):
        tables["trainings"] = trainings
    if choices := record_tables.choices_table(result):
        tables["choices"] = choices
    section = RunSection(tables)
    if result.ec57 is None:
        why = _AGAIN if result.predictions else "They need whole records to be tested."
        section.notes.append(f"This run has no EC57 counts. {why}")
    if result.beats is None:
        section.notes.append(f"It has no table of beats to analyse its errors by. {_AGAIN}")
        return section
    tables["symbols"] = mistakes.by_symbol(result.beats)
    tables["rhythms"] = mistakes.by_rhythm(result.beats)
    section.curves = mistakes.precision_recall(result.beats, result.labels)
    section.reliability = mistakes.reliability(result.beats)
    if not section.curves:
        section.notes.append("It has no probabilities, and so no precision–recall curves.")
    try:
        section.mistakes = _strips(result, result.beats, store.config(run)) if with_strips else []
    except (EcgbenchError, OSError) as error:
        section.notes.append(f"No strips of ECG: {error}")
    return section


def _strips(result: Result, beats: pd.DataFrame, config: Mapping[str, Any]) -> list[Mistake]:
    chosen, found = mistakes.most_confident(beats), []
    signals = {name: Signals(config, name) for name in chosen.dataset.unique()}
    tested = {record.name: record for record in result.records}
    for row in chosen.itertuples():
        own = beats[beats.record == row.record].drop_duplicates("sample").sort_values("sample")
        with open_record(signals[row.dataset].find(tested[row.record])) as record:
            lines, places = strips.around(record, own["sample"].to_numpy(), row.sample)
        labels = [(time, _label(*own.iloc[i][["truth", "predicted"]])) for time, i in places]
        kind = mistakes.kind_of(row.truth, row.predicted)
        probability = None if pd.isna(row.probability) else row.probability
        strip = strips.Strip(kind, False, row.sample / record.rate, probability, lines, labels)
        found.append(Mistake(row.record, None if pd.isna(row.symbol) else row.symbol, strip))
    return found


def _label(truth: str, predicted: str) -> str:
    """What stands over a beat: its class, or its class and the wrong label."""
    if pd.isna(truth):
        return "·"
    names = [truth] if truth == predicted else [truth, predicted]
    return "→".join("–" if name == NO_BEAT else name for name in names)


class Signals:
    """The records of the run with this stored config. Nothing is downloaded."""

    def __init__(self, config: Mapping[str, Any], dataset: str) -> None:
        if not is_available(dataset):
            raise EcgbenchError(
                f"{dataset} is not found from this folder, or under $ECGBENCH_DATA. Write the "
                "report where the run was made."
            )
        settings = settings_of_stored_run(config)
        # The synthetic set is its own test_dataset unless another is named.
        is_second = settings.test_dataset == dataset != settings.dataset
        sources = sources_of(settings, is_second or settings.dataset == "synthetic")
        self._records = [r for s in sources if s.name == dataset for r in s.open().records]

    def find(self, tested: RecordInfo) -> LoadedRecord:
        """The record, if it still is the one that was tested."""
        for record in self._records:
            if record.name in (tested.name, tested.name.partition("/")[2]):
                loaded = load_record(record)
                if loaded.annotations.identity == tested.reference:
                    return loaded
        raise EcgbenchError(f"record {tested.name} has changed or gone since the run.")
