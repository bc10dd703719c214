"""The benchmark's tables: the rankings for a paper, a summary, and every number behind them."""

import math
from collections.abc import Sequence

import numpy as np

from ecgbench.evaluation.capped import capped_intervals
from ecgbench.metrics import scores
from ecgbench.reporting.table import (
    Cell,
    Table,
    best_cells,
    dagger_notes,
    show,
    show_delay,
    with_interval,
)
from ecgbench.studies.benchmark.costs import Costs
from ecgbench.studies.benchmark.standings import CLASSES, Column, Contender, Standings, mark_notes
from ecgbench.studies.benchmark.suite import CONDITIONS, HEADLINE, JITTER
from ecgbench.utils.text import short_list

_POOLED = {
    f"{k}/{key}": f"{k} {name}" for k in CLASSES for key, name in (("se", "Se"), ("ppv", "+P"))
}
_POSITIONS = {
    "annotated": "annotated beat positions",
    "jitter": f"positions moved by up to {JITTER} samples (δ = {JITTER})",
    "detector": "detected positions",
}
_COSTS = ("Leads", "Delay", "kB", "µs")


def ranking_table(standings: Standings) -> Table:
    """Every method in its order: capped F1 in each condition, costs, and pooled Se and +P."""
    columns = list(standings.tests)
    pooled_at = next(key for key in standings.conditions if key != HEADLINE)
    pooled_on = "" if standings.sample.synthetic else "on DS2 alone, "
    last = (
        "The last four columns give the pooled sensitivity (Se) and positive predictivity (+P) "
        f"{pooled_on}with {_POSITIONS[pooled_at]}."
    )
    caption = f"{_caption(standings, columns)} {last}"
    return _table(standings, standings.ranked, columns, pooled_at, caption)


def short_table(standings: Standings) -> Table:
    """The user's methods and the published ones, in the columns that decide the ranking."""
    methods = [m for m in standings.ranked if m.is_published or not m.is_built_in]
    last = f"The correction covers all {len(standings.others)} other methods of the benchmark."
    caption = f"{_caption(standings, standings.deciding)} {last}"
    return _table(standings, methods, standings.deciding, None, caption)


def summary_table(standings: Standings) -> Table:
    """For each deciding column, the rank of the user's method, and how its tests came out."""
    rows: list[list[Cell]] = []
    for column in standings.deciding:
        better, worse = standings.decided(column)
        score = standings.own.score(column)
        place = 1 + sum(method.score(column) > score for method in standings.others)
        undecided = len(standings.tests[column]) - len(better) - len(worse)
        row: list[Cell] = [CONDITIONS[column[0]], column[1], 100 * score, place]
        rows.append([*row, len(worse), undecided, len(better), short_list(better, 3) or "–"])
    columns = ["Condition", "Class", "Capped F1", "Rank", "Wins", "Undecided", "Losses", "Loses to"]
    title = f"{standings.own.marked_name} against each of the {len(standings.others)} other methods"
    covers = "that holds for other seeds and other training patients"
    if not standings.has_rotation:
        covers = (
            "between two trained models, and another training can reverse it. Only the rotation "
            "gives verdicts about the methods"
        )
    note = (
        f"A win or a loss is a significant difference {covers}. An undecided test does not mean "
        "that the two are equal."
    )
    return Table(title, columns, rows, 2, [note])


def numbers_table(standings: Standings) -> Table:
    """A row for each method in each column, with its score, test and costs at full precision."""
    rows: list[list[Cell]] = []
    for method in standings.ranked:
        costs = [*method.costs[:-1], 1e6 * method.costs.time_per_beat]
        is_shaped, is_doubted = (str(bool(own)).lower() for own in (method.shaped, method.doubts))
        for column, tests in standings.tests.items():
            if column[0] not in method.results:
                continue
            score = [100 * value for value in _score_and_interval(method, column)]
            tested = [np.nan] * 5
            if test := tests.get(method.name):
                gap = test.gap.second - test.gap.first, test.gap.low, test.gap.high
                tested = [*(100 * value for value in gap), test.gap.p, test.corrected]
            rows.append([method.name, *column, is_shaped, *score, *tested, is_doubted, *costs])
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
    columns += ["predictions_have_warning", *Costs._fields[:-1], "time_per_beat_us"]
    return Table("Scores in percent, and their differences from yours", columns, rows, 4)


def _table(
    standings: Standings,
    methods: Sequence[Contender],
    columns: Sequence[Column],
    pooled_at: str | None,
    caption: str,
) -> Table:
    """Build a ranking column by column. The costs follow the deciding columns."""
    headings: list[tuple[str, str]] = [("", "Method")]
    cells: list[Sequence[Cell]] = [[method.marked_name for method in methods]]
    values_by_place = {}  # of the columns whose best value is bold
    for column in columns:
        values_by_place[len(cells)] = [method.score(column) for method in methods]
        headings.append((CONDITIONS[column[0]], column[1]))
        cells.append([_cell(standings, method, column) for method in methods])
        if standings.has_rotation and column == standings.deciding[-1]:
            headings += [("Cost", name) for name in _COSTS]
            cells += zip(*(_cost_cells(method.costs) for method in methods), strict=True)
    if pooled_at:
        pooled = zip(*(_pooled_scores(method, pooled_at) for method in methods), strict=True)
        for name, values in zip(_POOLED.values(), pooled, strict=True):
            values_by_place[len(cells)] = list(values)
            headings.append(("Pooled" if standings.sample.synthetic else "DS2", name))
            cells.append(values)

    rows = list(zip(*cells, strict=True))
    notes = dagger_notes(rows) + mark_notes(methods)
    if unranked := [method.name for method in standings.unranked if method in methods]:
        notes.append(f"Not ranked, for lack of a deciding condition: {', '.join(unranked)}.")
    return Table(
        "Capped F1 in percent, with 95% intervals",
        [name for _, name in headings],
        rows,
        notes=notes,
        bold=best_cells(values_by_place) | {(methods.index(standings.own), 0)},
        groups=[group for group, _ in headings],
        caption=caption,
    )


def _caption(standings: Standings, columns: Sequence[Column]) -> str:
    sample, name = standings.sample, standings.own.name
    patients = len(sample.patient_counts)
    data, first_group = f"the {patients} patients of DS2 and SVDB", "DS1"
    if sample.synthetic:
        data = f"{patients} synthetic patients, which say nothing about real ECGs"
        first_group = "the training patients"
    sentences = [
        f"Capped F1 of supraventricular (S) and ventricular (V) beats on {data}, in percent, with "
        "the best of each column in bold."
    ]
    fixed = list(dict.fromkeys(_POSITIONS[key] for key, _ in columns if key != HEADLINE))
    positions = " and ".join(filter(None, [", ".join(fixed[:-1]), *fixed[-1:]]))
    if standings.has_rotation:
        sentences.append(
            "Methods are ranked by the rotation, in which each starts from the raw signal and is "
            f"trained on {len(sample.trainings)} groups of patients in turn. Its 95% intervals "
            "cover both the patients and the trainings. The costs are the leads that a method "
            "uses, the seconds of signal that it needs after a beat (whole: over 30), its fitted "
            "numbers in kB, and its time for a beat on one core in µs."
        )
        if fixed:
            sentences.append(
                f"The other columns are for one model trained on {first_group}, with {positions}."
            )
    else:
        sentences.append(
            f"Each method is one model trained on {first_group}, with {positions}. They are ranked "
            "by their mean score, and the 95% intervals cover the patients alone."
        )
    sentences.append(
        f"↑ and ↓ mark scores that are significantly better and worse than those of {name} (paired "
        "jackknife, p ≤ 0.05 after Holm's correction within the column)."
    )
    return " ".join(sentences)


def _cell(standings: Standings, method: Contender, column: Column) -> str:
    """Return a score with the outcome of its test, and with its interval if it decides the rank."""
    if column[0] not in method.results:
        return "–"
    better, worse = standings.decided(column)
    mark = "↑" if method.name in better else "↓" if method.name in worse else ""
    if column not in standings.deciding:
        return mark + show(100 * method.score(column))
    keys = "f1", "f1_low", "f1_high"
    metrics = dict(zip(keys, _score_and_interval(method, column), strict=True))
    return mark + with_interval(metrics, "f1")


def _cost_cells(costs: Costs) -> list[Cell]:
    """Return the cells under `_COSTS`. Sizes and times have two significant digits."""
    if not costs.are_known:
        return ["–"] * len(_COSTS)
    rounded = (float(f"{own:.2g}") for own in (costs.bytes / 1000, 1e6 * costs.time_per_beat))
    return [f"{costs.leads:g}", show_delay(costs.delay), *(f"{own:,.8g}" for own in rounded)]


def _score_and_interval(method: Contender, column: Column) -> tuple[float, float, float]:
    result = method.results[column[0]]
    bounds = capped_intervals(result.patient_trainings, result.labels)
    return method.score(column), *bounds[f"{column[1]}/f1_capped"]


def _pooled_scores(method: Contender, condition: str) -> list[float]:
    """Return the `_POOLED` scores in percent on the first tested dataset, which is DS2."""
    if condition not in method.results:
        return [math.nan] * len(_POOLED)
    result = method.results[condition]
    first = next(iter(result.by_dataset.values()), result)
    found = scores(first.counts.mean(axis=0).sum(axis=0), result.labels)
    return [100 * float(found[key]) for key in _POOLED]
