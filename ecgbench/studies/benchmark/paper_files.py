"""Make the benchmark's files for a paper: a page, and the tables, figures and text on it."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

from ecgbench.reporting import plots
from ecgbench.reporting.latex import float_figure, stand_ins
from ecgbench.reporting.pages import render
from ecgbench.reporting.record_tables import dataset_table
from ecgbench.reporting.table import SUFFIXES
from ecgbench.studies.benchmark import figures, paper_tables, paragraph
from ecgbench.studies.benchmark.paper_folder import PAGE
from ecgbench.studies.benchmark.standings import Standings
from ecgbench.studies.benchmark.suite import CONDITIONS, VERSION
from ecgbench.utils.notes import Note

_EXAMPLE = r"""% The benchmark's output in a two-column paper.
% Run pdflatex, bibtex, and pdflatex twice.
% If your paper is in another folder, add \graphicspath{{THIS_FOLDER/}} to it.
\documentclass[twocolumn]{article}
\usepackage{booktabs,graphicx}
STAND_INS\begin{document}
\section*{Methods}
INPUTS\bibliographystyle{unsrt}
\bibliography{references}
\end{document}
"""


def paper_files(
    standings: Standings, about: Mapping[str, str], notes: Sequence[Note]
) -> dict[Path, bytes]:
    """Return each file's content by its path in the folder.

    `about` says where the results came from, and `notes` are those of the user's runs.
    """
    caveats, results = standings.sample.caveats, standings.own.results
    tables = {
        "short": paper_tables.short_table(standings).flagged(caveats),
        "ranking": paper_tables.ranking_table(standings).flagged(caveats),
    }
    drawn = figures.all_figures(standings)
    methods = paragraph.methods_paragraph(standings)
    text, references = paragraph.as_text(methods)
    latex, bibliography = paragraph.as_latex(methods)

    files = {}
    for stem, table in tables.items():
        for suffix in SUFFIXES:
            path = Path("tables", stem + suffix)
            files[path] = table.file_content(path)
    scores = Path("tables", "scores.csv")
    files[scores] = paper_tables.numbers_table(standings).flagged(caveats).file_content(scores)
    for stem, item in drawn.items():
        for kind in ("svg", "pdf"):
            files[Path("figures", f"{stem}.{kind}")] = plots.render(item.figure, kind)
        floating = float_figure(item.caption, stem, f"figures/{stem}", item.is_wide)
        files[Path("figures", f"{stem}.tex")] = floating.encode()

    listed = "".join(f"[{number}] {line}\n" for number, line in enumerate(references, 1))
    included = {Path("methods.tex"): latex.encode()}
    included |= {path: content for path, content in files.items() if path.suffix == ".tex"}
    page = render(
        "studies/benchmark/page.html",
        standings=standings,
        version=VERSION,
        about=about,
        notes=notes,
        summary=paper_tables.summary_table(standings),
        tables=tables,
        datasets=dataset_table([CONDITIONS[key] for key in results], list(results.values())),
        figures=drawn,
        images={
            stem: base64.b64encode(files[Path("figures", f"{stem}.svg")]).decode() for stem in drawn
        },
        methods=text,
        references=references,
    )
    texts = {
        PAGE: page,
        "methods.txt": f"{text}\n\n{listed}",
        "references.bib": bibliography,
        "example.tex": _example(included),
    }
    return files | included | {Path(name): content.encode() for name, content in texts.items()}


def _example(included: Mapping[Path, bytes]) -> str:
    """Return a paper that includes these LaTeX files."""
    inputs = "".join(f"\\input{{{path.with_suffix('').as_posix()}}}\n" for path in included)
    all_text = b"".join(included.values()).decode()
    return _EXAMPLE.replace("INPUTS", inputs).replace("STAND_INS", stand_ins(all_text))
