import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from ecgbench.reporting.table import Table

WIDE = Table(
    "wide",
    ["feature", "Settings", *(f"Score {k} with its interval" for k in range(14))],
    [
        [f"row{i}", "experiment=mondejar2019 feature.blocks=[rr,wavelet,hos,morph,lbp]" * (i % 3)]
        + [f"{1000 + 14 * i + k}.5 (62–98)†" for k in range(14)]
        for i in range(76)
    ],
    labels=2,
    notes=["A note. " * 60],
)


def random_table(rng):
    def text(longest):
        return "".join(
            rng.choice(list("WMm@%&_#{}\\~^<|[*δκΔ→±†−– il.0189aeS="), rng.integers(longest))
        )

    labels, figures = rng.integers(1, 5), rng.integers(12)
    rows = [
        [text(60) for _ in range(labels)] + (100 * rng.normal(size=figures)).tolist()
        for _ in range(rng.integers(1, 20))
    ]
    return Table("t", [text(25) for _ in range(labels + figures)], rows, labels)


def test_a_split_table_has_each_figure_once_and_the_labels_in_every_part():
    latex = WIDE.latex()
    assert sorted(map(int, re.findall(r"(\d{4})\.5", latex))) == list(range(1000, 1000 + 14 * 76))
    parts = latex.split(r"\toprule")[1:]
    assert len(parts) > 1
    assert all(part.startswith("\nfeature & Settings & ") for part in parts)


def test_a_small_table_is_one_plain_tabular():
    latex = Table("t", ["Run", "S F1"], [["a_b", 12.34]]).latex()
    assert "\\toprule\nRun & S F1 \\\\\n\\midrule\na\\_b & 12.3 \\\\\n\\bottomrule" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex with booktabs")
@pytest.mark.slow
def test_tables_fit_an_articles_page():
    rng = np.random.default_rng(0)
    body = "\n".join(table.latex() for table in (WIDE, *(random_table(rng) for _ in range(30))))
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    Path("page.tex").write_text(f"{start}\n{body}\n\\end{{document}}\n")
    log = subprocess.run(["pdflatex", "-halt-on-error", "page"], capture_output=True, text=True)
    assert log.returncode == 0, log.stdout
    assert not re.findall("Overfull.*", log.stdout)
