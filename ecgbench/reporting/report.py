"""One self-contained page about a set of runs, with its tables and figures as files."""

import base64
import collections
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ecgbench.evaluation.result import Result
from ecgbench.reporting import differences, overview, plots, records
from ecgbench.reporting.pages import render
from ecgbench.reporting.table import Table, with_caveats
from ecgbench.tracking.run import Run

_OWN_FILES = re.compile(
    r"(ablation|intervals|patient_means|worst_records|scores|curves_\d+|run\d+_\w+)\.\w+"
)
_HIDDEN_TAGS = ("mlflow.", "sweep.", "owner", "heartbeat", "format_version")
_HEADLINE = ("dataset", "experiment", "feature", "classifier", "protocol", "classes", "jitter")


def write_report(
    folder: Path,
    runs: Sequence[Run],
    results: Sequence[Result],
    about: Sequence[str],
    notes: Sequence[str],
) -> Path:
    """Write `index.html`, `tables/` and `figures/`. `about` says where the runs came from."""
    for part in ("tables", "figures"):
        (folder / part).mkdir(parents=True, exist_ok=True)
        for old in (folder / part).iterdir():  # an earlier report's must not pass for this one's
            if _OWN_FILES.fullmatch(old.name):
                old.unlink()

    def table(stem: str, content: Table) -> dict[str, Any]:
        content.save(folder / "tables" / stem)
        return {"stem": stem, "content": content}

    def figure(stem: str, content: Figure) -> dict[str, Any]:
        (folder / "figures" / f"{stem}.pdf").write_bytes(plots.render(content, "pdf"))
        svg = plots.render(content, "svg")
        (folder / "figures" / f"{stem}.svg").write_bytes(svg)
        return {"stem": stem, "data": base64.b64encode(svg).decode()}

    notes = [*notes, *differences.provenance_notes(runs)]
    # From the counts, so that runs from earlier releases get today's intervals.
    runs = [replace(a, metrics=a.metrics | b.metrics) for a, b in zip(runs, results, strict=True)]
    runs = differences.with_provenance(runs)
    keys = differences.varied(runs)
    axis, captions = differences.numeric_axis(runs, keys), differences.captions(runs, keys)
    if axis:
        figures = [figure(f"curves_{i}", f) for i, f in enumerate(_curves(runs, keys, axis), 1)]
    else:
        figures = [figure("scores", plots.forest(runs, captions, overview.headline(runs)))]
    details = []
    for number, (run, result, caption) in enumerate(zip(runs, results, captions, strict=True), 1):
        stem = f"run{number:03}"
        picture = plots.render(plots.confusion(result, caption), "pdf")
        (folder / "figures" / f"{stem}_confusion.pdf").write_bytes(picture)
        contents = {
            "classes": records.class_table(result),
            "confusion": records.confusion_table(result),
            "errors": records.worst_records([result], most=5),
            "choices": records.choices_table(result),
            "ec57": records.ec57_table(result),
        }
        tables = {
            k: table(f"{stem}_{k}", _flag(t, result.caveats)) for k, t in contents.items() if t
        }
        tags = {k: v for k, v in run.tags.items() if not k.startswith(_HIDDEN_TAGS)}
        details.append(
            {"run": run, "caption": caption, "tables": tables, "tags": tags, "notes": result.notes}
        )
    caveats = sorted({caveat for run in runs for caveat in run.caveats})
    same = {k: v for k, v in runs[0].params.items() if all(r.params.get(k) == v for r in runs)}
    typed = [key for key in same if any(run.was_typed(key) for run in runs)]
    page = render(
        "report.html",
        about=about,
        notes=notes,
        caveats=caveats,
        varied={key: list(dict.fromkeys(run.params.get(key, "–") for run in runs)) for key in keys},
        fixed={key: same[key] for key in (*_HEADLINE, *typed) if key in same},
        axis=axis,
        repeated=any(len(result.counts) > 1 for result in results),
        figures=figures,
        ablation=table("ablation", overview.ablation(runs, wide=True)),
        intervals=table("intervals", overview.uncertainty(runs)),
        patient_means=table("patient_means", overview.patient_means(runs)),
        worst=table("worst_records", _flag(records.worst_records(results), caveats)),
        details=details,
    )
    (folder / "index.html").write_text(page, "utf-8")
    return folder / "index.html"


def _flag(table: Table, caveats: Sequence[str]) -> Table:
    """The warnings go in the header, the one part of a table that every format keeps."""
    columns = [with_caveats(table.columns[0], caveats), *table.columns[1:]]
    return replace(table, columns=columns)


def _curves(runs: Sequence[Run], keys: Sequence[str], axis: str) -> Iterator[Figure]:
    """The first other choice gives the curves, and each mix of the rest gives a figure."""
    others = [key for key in keys if key != axis]
    together = [key for key in others if differences.follows(runs, key, others[0])]
    groups: dict[str, dict[str, list[Run]]] = collections.defaultdict(dict)
    for run in runs:
        words = {key: f"{key}={run.params[key]}" for key in others if key in run.params}
        line = " ".join(word for key, word in words.items() if key in together)
        title = " ".join(word for key, word in words.items() if key not in together)
        own = [word for word in run.caveats if not all(word in other.caveats for other in runs)]
        groups[title].setdefault(with_caveats(line, own), []).append(run)
    for title, lines in groups.items():
        names = list(lines)
        for start in range(0, len(names), len(plots.COLOURS)):
            part = {name: lines[name] for name in names[start : start + len(plots.COLOURS)]}
            members = [run for line in part.values() for run in line]
            labels = overview.class_labels(members)
            grid = [[f"{k}/{kind}" for kind in ("se", "ppv", "f1")] for k in labels]
            grid.append(["accuracy", "macro_f1", "jk" if labels else "kappa"])
            shared = [m for m in members[0].caveats if all(m in run.caveats for run in members)]
            yield plots.curves(part, axis, grid, with_caveats(title, shared).strip())
