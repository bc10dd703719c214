"""Write the benchmark's folder: a page, and the table, figures and text for a paper."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

from ecgbench.errors import EcgbenchError
from ecgbench.reporting import plots
from ecgbench.reporting.latex import float_figure
from ecgbench.reporting.pages import render
from ecgbench.reporting.record_tables import dataset_table
from ecgbench.studies.benchmark import figures, paper_tables, paragraph
from ecgbench.studies.benchmark.standings import Standings
from ecgbench.studies.benchmark.suite import CONDITIONS, VERSION
from ecgbench.utils.files import make_writable_folder
from ecgbench.utils.notes import Note

_PAGE = "index.html"
_SIGNATURE = b"<title>ecgbench benchmark"
_OWN_FILES = (
    _PAGE, "example.tex", "methods.*", "references.bib", "tables/ranking.*", "tables/scores.csv",
    "figures/differences.*", "figures/patients.*",
)  # fmt: skip
_EXAMPLE = r"""% The benchmark's output in a two-column paper.
% Run pdflatex, bibtex, and pdflatex twice.
% If your paper is in another folder, add \graphicspath{{THIS_FOLDER/}} to it.
\documentclass[twocolumn]{article}
\usepackage{booktabs,graphicx}
\begin{document}
\section*{Methods}
\input{methods}
\input{tables/ranking}
\input{figures/differences}
\input{figures/patients}
\bibliographystyle{unsrt}
\bibliography{references}
\end{document}
"""


def check_folder(folder: Path) -> None:
    """Create the folder, and refuse it if the output would replace files that are not its own."""
    make_writable_folder(folder)
    page = folder / _PAGE
    if page.is_file() and _SIGNATURE in page.read_bytes():
        return
    if taken := next((path for name in _OWN_FILES for path in folder.glob(name)), None):
        raise EcgbenchError(
            f"{taken} is not from an earlier benchmark, and could be replaced. Choose another "
            "folder with --out."
        )


def write_output(
    folder: Path,
    standings: Standings,
    detector: str | None,
    about: Mapping[str, str],
    notes: Sequence[Note],
) -> Path:
    """Write every file, and return the page.

    `detector` is as for `methods_paragraph`. `about` says where the results came from, and `notes`
    are those of the user's runs.
    """
    caveats, results = standings.sample.caveats, standings.own.results
    ranking = paper_tables.ranking_table(standings).flagged(caveats)
    drawn = {
        "differences": figures.differences(standings),
        "patients": figures.by_patient(standings),
    }
    images = {stem: plots.render(item.figure, "svg") for stem, item in drawn.items()}
    methods = paragraph.methods_paragraph(standings, detector)
    text, references = paragraph.as_text(methods)
    page = render(
        "studies/benchmark/page.html",
        standings=standings,
        version=VERSION,
        about=about,
        notes=notes,
        summary=paper_tables.summary_table(standings),
        ranking=ranking,
        datasets=dataset_table([CONDITIONS[key] for key in results], list(results.values())),
        figures=drawn,
        images={stem: base64.b64encode(svg).decode() for stem, svg in images.items()},
        methods=text,
        references=references,
    )
    (folder / _PAGE).write_text(page, "utf-8")  # first, as it marks the folder as a benchmark's

    for part in ("tables", "figures"):
        (folder / part).mkdir(exist_ok=True)
    ranking.save(folder / "tables" / "ranking")
    paper_tables.numbers_table(standings).flagged(caveats).write(folder / "tables" / "scores.csv")
    for stem, item in drawn.items():
        latex = float_figure(item.caption, stem, f"figures/{stem}", item.is_wide)
        files = {
            "svg": images[stem],
            "pdf": plots.render(item.figure, "pdf"),
            "tex": latex.encode(),
        }
        for suffix, content in files.items():
            (folder / "figures" / f"{stem}.{suffix}").write_bytes(content)
    latex, bibliography = paragraph.as_latex(methods)
    listed = "".join(f"[{number}] {line}\n" for number, line in enumerate(references, 1))
    texts = {"methods.txt": f"{text}\n\n{listed}", "methods.tex": latex}
    texts |= {"references.bib": bibliography, "example.tex": _EXAMPLE}
    for name, content_text in texts.items():
        (folder / name).write_text(content_text, "utf-8")
    return folder / _PAGE
