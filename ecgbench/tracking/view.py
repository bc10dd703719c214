"""A saved view for MLflow's UI, which by itself shows no param and no metric.

Its format is that in which the UI shares a view, and is not documented. The browser test holds it.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ecgbench.tracking.run import Run
from ecgbench.tracking.store import Store

KEY = "ecgbench"
_COLOUR = "mlflow.runColor"
_NAME = "attributes.`Run Name`"
_CHARACTER_PIXELS, _PADDING_PIXELS, _DOT_PIXELS = 7, 24, 20
_NARROWEST_NAME, _WIDEST_COLUMN = 120, 170
_CHART_SIZE = {"columns": 1, "cardHeight": 360}
_TABLE_PIXELS = 470  # in a window 1280 wide, beside the assistant that opens on a first visit


def save_view(
    store: Store,
    sweep: str,
    runs: Sequence[Run],
    params: Mapping[str, Sequence[str]],
    metrics: Sequence[str],
    axis: str | None,
) -> None:
    """Store the view of a sweep: `params` and `metrics` as columns, and a chart of each metric.

    `params` has the values of each column. The charts are against the param `axis`, or else bars.
    The runs' names get the room that the columns leave on a small screen.
    """
    texts = {f"params.`{key}`": [key, *values] for key, values in params.items()}
    texts |= {f"metrics.`{key}`": [key, "0.000.."] for key in metrics}
    widths = {key: min(_width(own), _WIDEST_COLUMN) for key, own in texts.items()}
    room = max(_TABLE_PIXELS - sum(widths.values()), _NARROWEST_NAME)
    widths[_NAME] = min(_width(["", *(run.name for run in runs)]) + _DOT_PIXELS, room)
    view = {
        "searchFilter": f"tags.`sweep.{sweep}` != ''",
        "orderByKey": "attributes.start_time",
        "orderByAsc": True,
        "selectedColumns": [*texts, "attributes.`Dataset`", "attributes.`Source`"],
        "columnOrder": [_NAME, *texts],  # a width counts only for a column that is listed here
        "columnWidths": widths,
        "runsHiddenMode": "SHOW_ALL",
        "compareRunCharts": [_chart(key, axis) for key in metrics],
        "compareRunSections": [
            {"uuid": KEY, "name": "Scores", "display": True, "isReordered": True} | _CHART_SIZE
        ],
        "isAccordionReordered": True,
    }
    tag = f"mlflow.sharedViewState.{KEY}"
    store.client.set_experiment_tag(store.experiment_id, tag, json.dumps(view))


def colour_runs(
    store: Store, runs: Sequence[Run], keys: Sequence[str], palette: Sequence[str]
) -> None:
    """Give runs that agree on the `keys` one colour, unless the user has coloured them."""
    lines: dict[tuple[str | None, ...], int] = {}
    for run in runs:
        line = lines.setdefault(tuple(run.params.get(key) for key in keys), len(lines))
        colour, own = palette[line % len(palette)], run.tags.get(_COLOUR)
        if own != colour and own in (None, *palette):
            store.client.set_tag(run.id, _COLOUR, colour)


def _chart(metric: str, axis: str | None) -> dict[str, Any]:
    chart = {"uuid": metric, "metricSectionId": KEY}
    if axis is None:
        return chart | {"type": "BAR", "metricKey": metric}
    x = {"key": axis, "type": "METRIC" if axis == "jitter" else "PARAM"}
    return chart | {"type": "SCATTER", "xaxis": x, "yaxis": {"key": metric, "type": "METRIC"}}


def _width(texts: Sequence[str]) -> int:
    return _CHARACTER_PIXELS * max(map(len, texts)) + _PADDING_PIXELS
