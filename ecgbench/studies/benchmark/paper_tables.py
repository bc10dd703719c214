"""The benchmark's tables: the ranking for a paper, a summary, and every number behind them."""

import numpy as np

from ecgbench.evaluation.capped import capped_intervals
from ecgbench.metrics import scores
from ecgbench.reporting.table import Cell, Table, best_cells, dagger_notes, with_interval
from ecgbench.studies.benchmark.standings import CLASSES, Column, Contender, Standings
from ecgbench.studies.benchmark.suite import CONDITIONS, JITTER
from ecgbench.studies.built_in import SHAPED
from ecgbench.utils.shell import shell_quote
from ecgbench.utils.text import short_list

_POOLED = {
    f"{k}/{key}": f"{k} {name}" for k in CLASSES for key, name in (("se", "Se"), ("ppv", "+P"))
}
_POSITIONS = {
    "annotated": "annotated beat positions",
    "jitter": f"positions moved by up to {JITTER} samples (δ = {JITTER})",
    "detector": "detected positions",
}


def ranking_table(standings: Standings) -> Table:
    """Every method in its order: capped F1 with intervals and marks, and pooled Se and +P."""
    columns, first = list(standings.tests), standings.conditions[0]
    pooled = [_pooled_scores(method, first) for method in standings.ranked]
    rows: list[list[Cell]] = [
        [method.marked_name, *(_cell(standings, method, column) for column in columns), *own]
        for method, own in zip(standings.ranked, pooled, strict=True)
    ]
    values = [[method.score(column) for method in standings.ranked] for column in columns]
    values += [list(own) for own in zip(*pooled, strict=True)]
    bold = best_cells(dict(enumerate(values, 1))) | {(standings.ranked.index(standings.own), 0)}
    groups = ["", *(CONDITIONS[condition] for condition, _ in columns)]
    groups += ["Pooled" if standings.sample.synthetic else "DS2"] * len(_POOLED)
    notes = dagger_notes(rows)
    if any(method.shaped for method in standings.ranked):
        notes.append(
            f"{SHAPED} Some of the test records were used while designing this method, so its "
            "scores are optimistic."
        )
    return Table(
        "Capped F1 in percent, with 95% intervals",
        ["Method", *(label for _, label in columns), *_POOLED.values()],
        rows,
        notes=notes,
        bold=bold,
        groups=groups,
        caption=_caption(standings),
    )


def summary_table(standings: Standings) -> Table:
    """For each column, the rank of the user's method, and how its tests came out."""
    rows: list[list[Cell]] = []
    for column, tests in standings.tests.items():
        better, worse = standings.decided(column)
        score = standings.own.score(column)
        place = 1 + sum(method.score(column) > score for method in standings.others)
        undecided = len(tests) - len(better) - len(worse)
        row: list[Cell] = [CONDITIONS[column[0]], column[1], 100 * score, place]
        rows.append([*row, len(worse), undecided, len(better), short_list(better, 2) or "–"])
    columns = ["Positions", "Class", "Capped F1", "Rank", "Wins", "Undecided", "Losses", "Loses to"]
    title = f"{standings.own.name} against each of the {len(standings.others)} built-in methods"
    note = (
        "A win or a loss is a significant difference between two trained models, and another "
        "training can reverse it. To decide it for two methods, run both with "
        f"{shell_quote('dataset=[mitdb,svdb]')} protocol=rotation, and use compare. An undecided "
        "test does not mean that the two are equal."
    )
    return Table(title, columns, rows, 2, [note])


def numbers_table(standings: Standings) -> Table:
    """A row for each method in each column, with its score and its test at full precision."""
    rows: list[list[Cell]] = []
    for method in standings.ranked:
        for column, tests in standings.tests.items():
            score = [100 * value for value in _score_and_interval(method, column)]
            tested = [np.nan] * 5
            if test := tests.get(method.name):
                gap = test.gap.second - test.gap.first, test.gap.low, test.gap.high
                tested = [*(100 * value for value in gap), test.gap.p, test.corrected]
            rows.append([method.name, *column, str(bool(method.shaped)).lower(), *score, *tested])
    columns = [
        "method",
        "condition",
        "class",
        "design_saw_test_records",
        "f1_capped",
        "low",
        "high",
    ]
    columns += ["difference", "difference_low", "difference_high", "p", "p_holm"]
    return Table("Scores in percent, and their differences from yours", columns, rows, 4)


def _caption(standings: Standings) -> str:
    sample, name = standings.sample, standings.own.name
    patients = len(sample.patient_counts)
    data = f"DS2 and SVDB ({patients} patients), after training on DS1"
    if sample.synthetic:
        data = f"{patients} synthetic patients, which say nothing about real ECGs"
    pooled_on = "" if sample.synthetic else "on DS2 alone, "
    *others, last = (_POSITIONS[condition] for condition in standings.conditions)
    positions = f"{', '.join(others)} and {last}" if others else last
    return (
        f"Capped F1 of supraventricular (S) and ventricular (V) beats on {data}, with {positions}. "
        "Scores are in percent, with 95% intervals over patients. Methods are ranked by their mean "
        "capped F1, and the best score of each column is in bold. ↑ and ↓ mark methods whose "
        f"one trained model is significantly better and worse than that of {name} (paired "
        "jackknife, p ≤ 0.05 after Holm's correction within the column). "
        "The last four columns give the pooled sensitivity (Se) "
        f"and positive predictivity (+P) {pooled_on}with {_POSITIONS[standings.conditions[0]]}."
    )


def _cell(standings: Standings, method: Contender, column: Column) -> str:
    metrics = dict(
        zip(("f1", "f1_low", "f1_high"), _score_and_interval(method, column), strict=True)
    )
    better, worse = standings.decided(column)
    mark = "↑" if method.name in better else "↓" if method.name in worse else ""
    return mark + with_interval(metrics, "f1")


def _score_and_interval(method: Contender, column: Column) -> tuple[float, float, float]:
    result = method.results[column[0]]
    bounds = capped_intervals(result.patient_trainings, result.labels)
    return method.score(column), *bounds[f"{column[1]}/f1_capped"]


def _pooled_scores(method: Contender, condition: str) -> list[float]:
    """Return the `_POOLED` scores in percent on the first tested dataset, which is DS2."""
    result = method.results[condition]
    first = next(iter(result.by_dataset.values()), result)
    found = scores(first.counts.mean(axis=0).sum(axis=0), result.labels)
    return [100 * float(found[key]) for key in _POOLED]
