"""One self-contained page about a set of runs, with its tables and figures as files."""

import base64
import collections
import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.reporting import comparison, differences, overview, plots, record_tables, strips
from ecgbench.reporting.advice import rotation_advice, verdict_warnings
from ecgbench.reporting.pages import check_page_folder, render
from ecgbench.reporting.run_section import run_section
from ecgbench.reporting.same_beats import pair_records
from ecgbench.reporting.table import Table, leading_scores, with_caveats
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run, with_titles
from ecgbench.utils.text import short_list

_SWEEP_FILES = (
    "verdicts|ablation|intervals|datasets|patient_means|worst_records|ec57_gross|"
    "average_precision|scores|seeds|trainings"
)
_OWN_FILES = re.compile(rf"({_SWEEP_FILES}|(curves|effect)_\d+|run\d+_\w+)\.\w+")
_HIDDEN_TAGS = ("mlflow.", "sweep.", "owner", "heartbeat", "format_version")
_HEADLINE = ("dataset", "experiment", "feature", "classifier", "protocol", "classes", "jitter")
_MOST_PICTURED = 8  # runs whose curves and strips are drawn: those with the best leading scores
_MOST_ROWS_PLOTTED = 24  # in the plot of each training


class _Picture(NamedTuple):
    """A figure for the page, and the stem of its files if it has any."""

    data: str
    saved: str | None


class _Files:
    """A report's folder, cleared of an earlier report's files, which must not pass for its own."""

    def __init__(self, folder: Path) -> None:
        check_report_folder(folder)
        self.tables, self.figures = folder / "tables", folder / "figures"
        for part in (self.tables, self.figures):
            part.mkdir(parents=True, exist_ok=True)
            for old in part.iterdir():
                if _OWN_FILES.fullmatch(old.name):
                    old.unlink()

    def picture(self, figure: Figure, stem: str | None) -> _Picture:
        """The figure, saved if it has a stem."""
        svg = plots.render(figure, "svg")
        if stem:
            (self.figures / f"{stem}.svg").write_bytes(svg)
            (self.figures / f"{stem}.pdf").write_bytes(plots.render(figure, "pdf"))
        return _Picture(base64.b64encode(svg).decode(), stem)


def check_report_folder(folder: Path) -> None:
    """Create the folder, and refuse it if it has a page that is no report."""
    check_page_folder(folder, "ecgbench report")


class Report(NamedTuple):
    """A report that has been written.

    Attributes
    ----------
    about : where its runs came from.
    notes : its warnings.
    """

    page: Path
    n_runs: int
    about: Sequence[str]
    notes: Sequence[str]


def report_on_sweeps(
    folder: Path,
    store: Store,
    sweeps: Sequence[str],
    notes: Sequence[str] = (),
    metrics: Sequence[str] = (),
    names: Sequence[str] = (),
) -> Report:
    """Write one report of the sweeps' finished runs. `names` are the user's, one for each run."""
    known, all_notes = store.sweeps(), list(notes)
    runs: dict[str, Run] = {}
    for sweep in sweeps:
        members = store.members(sweep)
        runs |= {run.id: run for run in members}
        missing = known[sweep]["jobs"] - len(members)
        if missing:
            all_notes.append(f"{missing} of the jobs of sweep {sweep} have no finished run.")
    if not runs:
        raise EcgbenchError(
            f"Sweep {sweeps[0]} has no finished run. Run it again, or see report --list."
        )
    about = [f"Sweep {sweep}: {known[sweep]['command']}" for sweep in sweeps]
    titled = with_titles(list(runs.values()), names)
    return write_report(folder, store, titled, about, all_notes, metrics)


def write_report(
    folder: Path,
    store: Store,
    runs: Sequence[Run],
    about: Sequence[str],
    notes: Sequence[str],
    metrics: Sequence[str] = (),
) -> Report:
    """Write `index.html`, `tables/` and `figures/`.

    `about` says where the runs came from, and `notes` are further warnings. `metrics` replace the
    usual scores in the tables and plots that set the runs side by side.
    """
    notes = [*notes, *differences.provenance_warnings(runs)]
    is_assisted = any("assisted" in run.caveats for run in runs)
    results = [store.result(run, with_beats=is_assisted) for run in runs]
    # From the counts, so that runs from earlier releases get today's intervals.
    runs = [replace(a, metrics=a.metrics | b.metrics) for a, b in zip(runs, results, strict=True)]
    overview.check_scores(runs, metrics)
    runs, files = differences.with_provenance(runs), _Files(folder)
    keys = differences.varied(runs)
    captions = differences.captions(runs, keys)
    axis = None if runs[0].title else differences.numeric_axis(runs, keys)
    verdicts, firmer = _verdicts(runs, captions, results, metrics)
    notes += firmer
    if axis:
        figures = list(_curves(runs, keys, axis, metrics))
    else:
        figures = [("scores", plots.forest(runs, captions, metrics or overview.headline(runs)))]
    trainings = _trainings(runs, captions, results, metrics)
    details = list(_details(files, store, runs, results, captions))
    areas = [item["areas"] for item in details]
    caveats = sorted({caveat for run in runs for caveat in run.caveats})
    tables: dict[str, Table | None] = {
        "verdicts": verdicts and verdicts.flagged(caveats),
        "datasets": record_tables.dataset_table(captions, results),
        "ablation": overview.ablation(runs, True, metrics),
        "seeds": overview.over_seeds(runs, metrics),
        "intervals": overview.uncertainty(runs, metrics),
        "patient_means": overview.patient_means(runs, metrics),
        "costs": overview.costs(runs),
        "brier": overview.calibration(runs),
        "ec57_gross": overview.ec57(runs),
        "average_precision": overview.percent_table(
            "Area under the precision–recall curve, in percent",
            runs,
            areas,
            {label: label for own in areas for label in own},
        ),
        "worst_records": record_tables.worst_records(results).flagged(caveats),
    }
    for stem, table in tables.items():
        if table:
            table.save(files.tables / stem)
    same = {k: v for k, v in runs[0].params.items() if all(r.params.get(k) == v for r in runs)}
    typed = [key for key in same if any(run.was_typed(key) for run in runs)]
    page = render(
        "reporting/report.html",
        about=about,
        notes=notes,
        caveats=caveats,
        varied={key: list(dict.fromkeys(run.params.get(key, "–") for run in runs)) for key in keys},
        fixed={key: same[key] for key in (*_HEADLINE, *typed) if key in same},
        axis=axis,
        repeated=any(len(result.trainings) > 1 for result in results),
        trainings=trainings and files.picture(trainings, "trainings"),
        figures=[files.picture(figure, stem) for stem, figure in figures],
        tables=tables,
        details=details,
    )
    (folder / "index.html").write_text(page, "utf-8")
    return Report(folder / "index.html", len(runs), about, notes)


def _details(
    files: _Files,
    store: Store,
    runs: Sequence[Run],
    results: Sequence[Result],
    captions: Sequence[str],
) -> Iterator[dict[str, Any]]:
    """Each run's part of the page. Only a run that is reported alone gets files of its own."""
    best = sorted(runs, key=overview.leading_mean, reverse=True)[:_MOST_PICTURED]
    stem = "run001" if len(runs) == 1 else None
    for run, result, caption in zip(runs, results, captions, strict=True):
        pictured = run in best
        section = run_section(store, run, pictured)
        tables = {name: table.flagged(result.caveats) for name, table in section.tables.items()}
        curves = reliability = None
        if pictured and section.curves:
            figure = plots.precision_recall(section.curves, caption)
            curves = files.picture(figure, stem and f"{stem}_precision_recall")
        if pictured and section.reliability:
            figure = plots.reliability(section.reliability, caption)
            reliability = files.picture(figure, stem and f"{stem}_reliability")
        if stem:
            files.picture(plots.confusion(result, caption), f"{stem}_confusion")
            for name, table in tables.items():
                table.save(files.tables / f"{stem}_{name}")
        yield {
            "run": run,
            "caption": caption,
            "stem": stem,
            "best": run is best[0],
            "pictured": pictured,
            "tables": tables,
            "areas": {label: curve.area for label, curve in section.curves.items()},
            "curves": curves,
            "reliability": reliability,
            "mistakes": section.mistakes,
            "height": strips.height_for([mistake.strip for mistake in section.mistakes]),
            "colours": dict.fromkeys([*result.labels, "·"], "#5a6573"),
            "tags": {k: v for k, v in run.tags.items() if not k.startswith(_HIDDEN_TAGS)},
            "notes": [*result.notes, *section.notes],
        }


def _verdicts(
    runs: Sequence[Run], captions: Sequence[str], results: Sequence[Result], metrics: Sequence[str]
) -> tuple[Table | None, list[str]]:
    """Test each run against the first, and advise on a firmer test.

    There is no table if no other run was tested on the same patients.
    """
    try:
        comparison.check_metrics(metrics, results[0].labels)
    except EcgbenchError:  # a report may show scores that have no test
        metrics = ()
    paired = [0]
    for number, other in enumerate(results[1:], 1):
        with contextlib.suppress(EcgbenchError):
            pair_records(captions[0], results[0], captions[number], other)
            paired.append(number)
    if len(paired) == 1:
        return None, []
    names, own_runs = [captions[i] for i in paired], [runs[i] for i in paired]
    own_results, keys = [results[i] for i in paired], metrics or leading_scores(results[0].labels)
    table = comparison.compare(names, own_results, keys, own_runs)
    if others := [caption for i, caption in enumerate(captions) if i not in paired]:
        left_out = f"Left out, as their patients or classes differ: {short_list(others, 3)}."
        table = replace(table, notes=[*table.notes, left_out])
    titled = replace(table, title="Each run against the first, in percentage points")
    advice = verdict_warnings(own_runs, own_results) + rotation_advice(own_runs, own_results)
    return titled, advice


def _trainings(
    runs: Sequence[Run], captions: Sequence[str], results: Sequence[Result], metrics: Sequence[str]
) -> Figure | None:
    """Plot each training's scores. Of many runs, only the first and the best ones get a row."""
    by_score = sorted(range(1, len(runs)), key=lambda i: -overview.leading_mean(runs[i]))
    shown = [0, *sorted(by_score[: _MOST_ROWS_PLOTTED - 1])]
    keys = [key for key in metrics if key in results[0].training_scores] or overview.headline(runs)
    return plots.trainings([captions[i] for i in shown], [results[i] for i in shown], keys)


def _curves(
    runs: Sequence[Run], keys: Sequence[str], axis: str, metrics: Sequence[str]
) -> Iterator[tuple[str, Figure]]:
    """The first other choice gives the curves, and each mix of the rest gives figures."""
    others = [key for key in keys if key != axis]
    together = [key for key in others if differences.follows(runs, key, others[0])]
    groups: dict[str, dict[str, list[Run]]] = collections.defaultdict(dict)
    for run in runs:
        words = {key: f"{key}={run.params[key]}" for key in others if key in run.params}
        line = " ".join(word for key, word in words.items() if key in together)
        title = " ".join(word for key, word in words.items() if key not in together)
        own = [word for word in run.caveats if not all(word in other.caveats for other in runs)]
        groups[title].setdefault(with_caveats(line, own), []).append(run)
    numbers = itertools.count(1)
    for title, lines in groups.items():
        names = list(lines)
        for start in range(0, len(names), len(plots.COLOURS)):
            part = {name: lines[name] for name in names[start : start + len(plots.COLOURS)]}
            members = [run for line in part.values() for run in line]
            labels = overview.class_labels(members)
            grid = [[f"{k}/{kind}" for kind in ("se", "ppv", "f1")] for k in labels]
            grid.append(["accuracy", "macro_f1", "jk" if labels else "kappa"])
            shared = [m for m in members[0].caveats if all(m in run.caveats for run in members)]
            number, heading = next(numbers), with_caveats(title, shared).strip()
            chosen = metrics or list(dict.fromkeys([*overview.headline(members), "macro_f1"]))
            yield f"effect_{number}", plots.effect(part, axis, chosen, heading)
            yield f"curves_{number}", plots.curves(part, axis, grid, heading)
