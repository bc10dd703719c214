"""Serve MLflow's UI to this machine, and save a view of a sweep for it.

By itself, the UI shows no param and no metric. A view has the format in which the UI shares one.
That format is not documented, so a test checks it in a browser.
"""

import json
import socket
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from ecgbench.errors import EcgbenchError
from ecgbench.tracking.client import chosen_workspace, printable_uri, store_errors
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run

_VIEW_KEY = "ecgbench"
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
    charts = [_chart(key, axis) for key in metrics]
    if len(params) > 1:
        charts.append(_parallel_chart(list(params), metrics))
    view = {
        "searchFilter": f"tags.`sweep.{sweep}` != ''",
        # A chart's legend shows only the first runs. In this order, those have each colour.
        "orderByKey": _order_key(axis),
        "orderByAsc": True,
        "selectedColumns": [*texts, "attributes.`Dataset`", "attributes.`Source`"],
        "columnOrder": [_NAME, *texts],  # a width counts only for a column that is listed here
        "columnWidths": widths,
        "runsHiddenMode": "SHOW_ALL",
        "compareRunCharts": charts,
        "compareRunSections": [
            {"uuid": _VIEW_KEY, "name": "Scores", "display": True, "isReordered": True}
            | _CHART_SIZE
        ],
        "isAccordionReordered": True,
    }
    tag = f"mlflow.sharedViewState.{_VIEW_KEY}"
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
    chart = {"uuid": metric, "metricSectionId": _VIEW_KEY}
    if axis is None:
        return chart | {"type": "BAR", "metricKey": metric}
    x = {"key": axis, "type": "METRIC" if axis == "jitter" else "PARAM"}
    return chart | {"type": "SCATTER", "xaxis": x, "yaxis": {"key": metric, "type": "METRIC"}}


def _parallel_chart(params: Sequence[str], metrics: Sequence[str]) -> dict[str, Any]:
    """Return the plot of the UI's page Compare, whose own choice of columns cannot be stored."""
    chart = {"uuid": "parallel", "metricSectionId": _VIEW_KEY, "type": "PARALLEL"}
    return chart | {"selectedParams": params, "selectedMetrics": metrics}


def _order_key(axis: str | None) -> str:
    """Sort by jitter, which is also a metric. Any other param would be sorted as text."""
    return "metrics.`jitter`" if axis == "jitter" else "attributes.start_time"


def _width(texts: Sequence[str]) -> int:
    return _CHARACTER_PIXELS * max(map(len, texts)) + _PADDING_PIXELS


HOST = "127.0.0.1"


def runs_page(store: Store, port: int, mode: str | None = None) -> str:
    """Return the address of all runs, or of the saved view in the mode "TABLE" or "CHART"."""
    base = printable_uri(store.uri).rstrip("/") if store.is_server else f"http://{HOST}:{port}"
    query = {"workflowType": "machine_learning"}
    if mode:
        query |= {"viewStateShareKey": _VIEW_KEY, "compareRunsMode": mode}
    if workspace := chosen_workspace():
        query["workspace"] = workspace
    return f"{base}/#/experiments/{store.experiment_id}/runs?{urlencode(query)}"


def check_port(port: int) -> None:
    """Refuse a port that cannot be served on."""
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError):
        raise EcgbenchError(f"Port {port} is not free. Choose another with --port.") from None


def serve(store: Store, port: int) -> None:
    """Run `mlflow server` until it is stopped.

    It is called in this process, so no shell has to quote its arguments, and the store's password
    appears in no list of processes.
    """
    from mlflow.cli import server

    arguments = ["--backend-store-uri", store.uri, "--host", HOST, "--port", str(port)]
    # MLflow's assistant panel logs pages of harmless errors when the UI first loads.
    arguments += ["--workers", "1", "--uvicorn-opts", "--log-level critical"]
    with store_errors(store.uri):
        server.main(arguments, standalone_mode=False)
