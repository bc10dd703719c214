"""Tables about one run's classes and records."""

import collections
from collections.abc import Sequence

import numpy as np

from ecgbench.evaluation.result import Result
from ecgbench.metrics import scores
from ecgbench.reporting.table import (
    Cell,
    Table,
    capped_scores,
    dagger_notes,
    few_patients_notes,
    intervals_title,
    leading_scores,
    metric_name,
    with_interval,
)
from ecgbench.utils.arrays import Array


def class_table(result: Result) -> Table:
    """Each class's scores with their intervals."""
    metrics, kinds = result.metrics, ("f1_capped", "se", "ppv", "f1")
    rows: list[list[Cell]] = []
    for k in result.labels:
        sizes = round(metrics[f"{k}/support"]), metrics[f"{k}/effective_patients"]
        cells = (with_interval(metrics, f"{k}/{kind}") for kind in kinds)
        rows.append([k, *sizes, *cells, 100 * metrics[f"{k}/f1_patient_mean"]])
    title = intervals_title([metrics])
    columns = [
        "Class",
        "Beats",
        "Effective patients",
        "Capped F1",
        "Se",
        "+P",
        "F1",
        "F1, patient mean",
    ]
    return Table(title, columns, rows, notes=dagger_notes(rows) + few_patients_notes([metrics]))


def dataset_table(names: Sequence[str], results: Sequence[Result]) -> Table | None:
    """The runs' main scores on each tested dataset. None unless a run has tested several."""
    parts = [
        (name, dataset, part)
        for name, result in zip(names, results, strict=True)
        for dataset, part in result.by_dataset.items()
    ]
    if not parts:
        return None
    capped = capped_scores(parts[0][2].labels)
    pooled = [f"{key.split('/')[0]}/{kind}" for key in capped for kind in ("se", "ppv", "f1")]
    rows: list[list[Cell]] = []
    for name, dataset, part in parts:
        row: list[Cell] = [name, dataset, len(part.patient_counts)]
        row += [with_interval(part.metrics, key) for key in capped]
        rows.append(row + [100 * part.metrics.get(key, np.nan) for key in (*pooled, "accuracy")])
    columns = ["Run", "Dataset", "Patients", *map(metric_name, [*capped, *pooled, "accuracy"])]
    title = "Scores on each dataset, in percent"
    if len(results) == 1:
        return Table(title, columns[1:], [row[1:] for row in rows], notes=dagger_notes(rows))
    return Table(title, columns, rows, 2, dagger_notes(rows))


def confusion_table(result: Result) -> Table:
    """The first repeat's matrix, with a detector's missed and extra beats if there are any."""
    counts = np.rint(result.counts[0].sum(axis=0)).astype(np.int64)
    size = len(result.labels) + bool(counts[-1].any() or counts[:, -1].any())
    names = [*result.labels, "no beat"][:size]
    rows = [[name, *row] for name, row in zip(names, counts[:size, :size].tolist(), strict=True)]
    columns = ["True", *(f"as {label}" for label in result.labels), "missed"][: size + 1]
    which = "averaged over the models" if result.rotation else "of the first repeat"
    return Table(f"Confusion matrix {which}", columns, rows)


def training_table(result: Result) -> Table | None:
    """The leading scores of each model of a rotation, on the patients that it tested."""
    if result.rotation is None:
        return None
    keys, trainings = leading_scores(result.labels), result.patient_trainings
    rows: list[list[Cell]] = []
    for number, name in enumerate(trainings.names):
        own = [100 * float(result.training_scores[key][number]) for key in keys]
        rows.append([name, int(trainings.tested[number].sum()), *own])
    columns = ["Trained on", "Test patients", *map(metric_name, keys)]
    return Table("Scores of each training, in percent", columns, rows)


def record_table(result: Result) -> Table:
    """The run's own scores per record and gross, from counts averaged over the trainings."""
    counts = result.counts.mean(axis=0)
    values = scores(np.concatenate([counts, counts.sum(axis=0)[None]]), result.labels)
    keys = ["accuracy"]
    for k in result.labels:
        keys += [f"{k}/{kind}" for kind in ("support", "se", "ppv", "fpr")]
    unscored = [sum(record.unscored.values()) for record in result.records]
    names = [*(record.name for record in result.records), "Gross"]
    rows: list[list[Cell]] = [
        [name]
        + [round(values[k][i]) if "support" in k else 100 * float(values[k][i]) for k in keys]
        + [[*unscored, sum(unscored)][i]]
        for i, name in enumerate(names)
    ]
    columns = ["Record", *map(metric_name, keys), "Unscored"]
    return Table("Scores per record, in percent", columns, rows)


def worst_records(results: Sequence[Result], most: int = 10) -> Table:
    """The records with the largest share of errors, averaged over the runs that tested them."""
    shares, rates = collections.defaultdict(list), collections.defaultdict(list)
    kinds: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for result in results:
        counts = result.counts.mean(axis=0)
        errors: Array = counts * (1 - np.eye(counts.shape[1]))
        truths, calls = [*result.labels, "no beat"], [*result.labels, "missed"]
        for record, beats, wrong in zip(result.records, counts, errors, strict=True):
            shares[record.name].append(wrong.sum() / (errors.sum() or 1))
            rates[record.name].append(wrong.sum() / (beats.sum() or 1))
            for truth, called in np.argwhere(wrong):
                kinds[record.name][f"{truths[truth]} → {calls[called]}"] += wrong[truth, called]
    rows: list[list[Cell]] = [
        [name, kinds[name].most_common(1)[0][0]]
        + [100 * float(np.mean(part[name])) for part in (shares, rates)]
        for name in sorted(kinds, key=lambda name: -np.mean(shares[name]))[:most]
    ]
    columns = ["Record", "Commonest error", "Share of all errors (%)", "Its beats wrong (%)"]
    return Table("Records that cause most errors", columns, rows, 2)


def choices_table(result: Result) -> Table | None:
    """What tuning and selection chose in each fold of the first repeat."""
    rows: list[list[Cell]] = []
    for choice in (choice for choice in result.choices if choice["repeat"] == 0):
        made = {"tuned": [f"{key}={value}" for key, value in choice.get("tuned", {}).items()]}
        made["selected"] = choice.get("selected", [])
        made |= {f"best for {k}": best[:5] for k, best in choice.get("rankings", {}).items()}
        rows += [[choice["fold"] + 1, what, ", ".join(v)] for what, v in made.items() if v]
    return Table("Chosen inside training", ["Fold", "What", "Choice"], rows, 3) if rows else None
