"""What a report shows of one run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from ecgbench.beats.labels import NO_BEAT
from ecgbench.beats.loading import open_record
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.reporting import mistakes, records, strips
from ecgbench.reporting.ec57 import ec57_tables
from ecgbench.reporting.signals import Signals
from ecgbench.reporting.table import Table
from ecgbench.tracking.run import Run
from ecgbench.tracking.store import Store

_AGAIN = "Run it again with --force to get them."


class Mistake(NamedTuple):
    """A wrong label in its strip of ECG."""

    record: str
    symbol: str | None
    strip: strips.Strip


@dataclass
class RunSection:
    """Tables by their file names, precision–recall curves, strips, and what could not be shown."""

    tables: dict[str, Table]
    curves: dict[str, mistakes.Curve] = field(default_factory=dict)
    mistakes: list[Mistake] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def run_section(store: Store, run: Run, with_strips: bool) -> RunSection:
    """The section. Strips need the run's records, which are read again."""
    result = store.result(run, with_beats=True)
    tables = {
        "classes": records.class_table(result),
        "confusion": records.confusion_table(result),
        "errors": records.worst_records([result], most=5),
        "records": records.record_table(result),
        **ec57_tables(result),
    }
    if choices := records.choices_table(result):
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
