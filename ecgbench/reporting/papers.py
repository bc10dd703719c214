"""Published tables, and how far our runs are from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml

from ecgbench.evaluation.result import Result
from ecgbench.reporting.table import Cell, Table, metric_name, with_caveats

_FOLDER = Path(__file__).parent / "published"
PAPERS = sorted(path.stem for path in _FOLDER.glob("*.yaml"))
_LIMITS = {
    "mean": "the worst row's mean difference",
    "worst": "the largest difference",
    "total": "the sum of all differences",
}


@dataclass(frozen=True)
class Published:
    """A paper's table. Each row is the overrides that give it, and the paper's figures.

    The figures are `metrics` in percent, or with no metrics, a confusion matrix row by row. A row
    that sweeps, as over seeds, is the mean of its runs.
    """

    title: str
    tolerance: dict[str, float]
    rows: dict[str, list[float]]
    metrics: Sequence[str] = ()

    def beside(self, results: Mapping[str, Sequence[Result]]) -> tuple[Table, str, bool]:
        """Published, ours and the difference; a verdict; and whether it is within tolerance."""
        lines: list[list[Cell]] = []
        gaps = []
        for overrides, figures in self.rows.items():
            result, *others = runs = results[overrides]
            if self.metrics:
                names = [metric_name(key) for key in self.metrics]
                each = [[100 * r.metrics.get(key, math.nan) for key in self.metrics] for r in runs]
                ours = np.mean(each, axis=0).tolist()  # undefined if it is in any run
            else:
                names = [f"{a} as {b}" for a in result.labels for b in result.labels]
                ours = result.confusion.ravel().tolist()
            if len(ours) != len(figures):
                ours = [math.nan] * len(figures)
            gap = [mine - theirs for mine, theirs in zip(ours, figures, strict=True)]
            gaps.append(np.abs(gap))
            label = with_caveats(overrides, result.caveats)
            if len(figures) <= 2 or not self.metrics:
                columns = ["Settings", "Figure", "Published", "Ours", "Difference"]
                cells = zip(names, figures, ours, gap, strict=False)
                lines += [[label * (i == 0), *line] for i, line in enumerate(cells)]
            else:
                columns = ["Settings", "", *names]
                lines += [
                    [label, "published", *figures],
                    ["", "ours", *ours],
                    ["", "difference", *gap],
                ]
                if others:
                    lines.append(["", "our SD", *np.std(each, axis=0, ddof=1).tolist()])
        found = {"mean": np.mean(gaps, axis=1).max(), "worst": np.max(gaps), "total": np.sum(gaps)}
        passed = all(found[kind] <= limit for kind, limit in self.tolerance.items())
        verdict = "; ".join(
            f"{_LIMITS[kind]} is {round(float(found[kind]), 2):g} (allowed: {limit:g})"
            for kind, limit in self.tolerance.items()
        )
        opening = "Within tolerance" if passed else "OUTSIDE tolerance"
        return Table(self.title, columns, lines, 2), f"{opening}: {verdict}.", passed


@dataclass(frozen=True)
class Paper:
    """A paper's citation, and its tables by number."""

    citation: str
    tables: dict[str, Published]


def load_paper(name: str) -> Paper:
    """The published figures for the preset `experiment=name`."""
    content = yaml.safe_load((_FOLDER / f"{name}.yaml").read_text("utf-8"))
    tables = {str(key): Published(**table) for key, table in content["tables"].items()}
    return Paper(content["citation"], tables)
