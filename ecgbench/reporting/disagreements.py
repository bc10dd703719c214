"""Where two runs label the same beats differently, in their first trainings."""

import numpy as np
import pandas as pd

from ecgbench.beats.labels import NO_BEAT
from ecgbench.beats.positions import MATCH_SECONDS, match
from ecgbench.evaluation.result import Result
from ecgbench.reporting.same_beats import pair_records
from ecgbench.reporting.table import Cell, Table

_MOST_ROWS = 10


def disagreements(name_a: str, a: Result, name_b: str, b: Result) -> dict[str, Table]:
    """A table by record and one by kind. Both results need their beats."""
    beats = _paired_beats(a, b, pair_records(name_a, a, name_b, b))
    differ = beats[beats.a != beats.b]
    differ = differ.assign(a_right=differ.a == differ.truth, b_right=differ.b == differ.truth)
    where = f"Where {name_a} and {name_b} disagree"

    def outcomes(part: pd.DataFrame) -> list[Cell]:
        right = int(part.a_right.sum()), int(part.b_right.sum())
        return [len(part), *right, len(part) - sum(right)]

    sizes, records = beats.record.value_counts(), differ.groupby("record")
    rows: list[list[Cell]] = [
        [name, int(sizes[name]), *outcomes(records.get_group(name))]
        for name in records.size().nlargest(_MOST_ROWS).index
    ]
    rows.append(["All records", len(beats), *outcomes(differ)])
    columns = ["Record", "Beats", "Disagree", f"{name_a} right", f"{name_b} right", "Both wrong"]
    note = "These are the annotated beats that both runs scored in their first trainings."
    by_record = Table(f"{where} most, by record", columns, rows, notes=[note])

    kinds, rows = differ.groupby(["truth", "a", "b"]), []
    for kind, size in kinds.size().nlargest(_MOST_ROWS).items():
        most = kinds.get_group(kind).record.value_counts()
        labels = ["missed" if label == NO_BEAT else label for label in kind]
        rows.append([*labels, most.idxmax(), size, int(most.max())])
    columns = ["True", f"{name_a} says", f"{name_b} says", "Mostly in", "Beats", "In that record"]
    return {"record": by_record, "kind": Table(f"{where} most, by kind", columns, rows, 4)}


def _paired_beats(a: Result, b: Result, order: list[int]) -> pd.DataFrame:
    """A row for each true beat of both, with the columns `record`, `truth`, `a` and `b`."""
    ours, theirs, parts = _true_beats(a), _true_beats(b), []
    for record, place in zip(a.records, order, strict=True):
        first = ours[ours.record == record.name]
        second = theirs[theirs.record == b.records[place].name]
        # Each run's position is within the matching window of the annotation.
        reach = 2 * MATCH_SECONDS * record.rate
        partner = match(second["sample"].to_numpy(), first["sample"].to_numpy(), reach)
        first, second = first[partner >= 0], second.iloc[partner[partner >= 0]]
        both = first[["record", "truth"]].assign(a=first.predicted, b=np.array(second.predicted))
        parts.append(both[np.array(first.truth) == np.array(second.truth)])
    return pd.concat(parts)


def _true_beats(result: Result) -> pd.DataFrame:
    assert result.beats is not None
    beats = result.beats[result.beats.truth.isin(result.labels)]
    return beats.drop_duplicates(["record", "sample"]).sort_values("sample", kind="stable")
