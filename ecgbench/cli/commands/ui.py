"""`ui`: open the stored runs in MLflow's UI."""

import contextlib
import threading
import time

from ecgbench.cli.terminal import parser_for, say
from ecgbench.reporting import differences, overview
from ecgbench.reporting.plots import COLOURS
from ecgbench.reporting.table import leading_scores
from ecgbench.tracking.client import StoreError
from ecgbench.tracking.server import check_port, runs_page, serve
from ecgbench.tracking.store import Store
from ecgbench.tracking.view import colour_runs, save_view

_OF_ONE_RUN = ("feature", "classifier")
_FOLLOW_SECONDS = 3


def main(arguments: list[str]) -> int:
    parser = parser_for("ui")
    parser.add_argument("--port", type=int, default=5000, help="on 127.0.0.1 (default: 5000)")
    parser.add_argument("--sweep", metavar="ID", help="to open on (default: the latest)")
    args = parser.parse_args(arguments)
    store = Store(create=False)
    if not store.is_server:
        check_port(args.port)
    sweeps = [store.sweep_id(args.sweep)] if args.sweep else reversed(store.sweeps())
    sweep = next((sweep for sweep in sweeps if store.members(sweep) or store.running(sweep)), None)
    pages = {"All runs": runs_page(store, args.port)}
    if sweep and store.is_writable:
        is_complete = _save_view(store, sweep) <= 0
        if not is_complete and store.is_server:
            say("The sweep has unfinished jobs. To colour their runs, run this again later.")
        elif not is_complete:
            say("The sweep has unfinished jobs. To see their runs later, open a link again.")
            threading.Thread(target=_follow, args=(store, sweep), daemon=True).start()
        views = {f"Sweep {sweep}": "TABLE", "Its charts": "CHART"}
        pages = {name: runs_page(store, args.port, mode) for name, mode in views.items()} | pages
    elif sweep:
        say("The store is read-only, so the UI cannot be given a view of the sweep.")
    say("On your MLflow server:" if store.is_server else "In a few seconds, open:")
    for name, page in pages.items():
        say(f"  {name:<{max(map(len, pages))}}  {page}")
    if not store.is_server:
        say("Ctrl-C stops the server.")
        serve(store, args.port)
    return 0


def _save_view(store: Store, sweep: str) -> int:
    """Store the sweep's view, colour its finished runs, and return how many jobs have none yet."""
    runs, about = store.members(sweep), store.sweeps()[sweep]
    missing = about["jobs"] - len(runs)
    # What the jobs to come differ in is known from the start.
    to_come = about.get("swept", {}) if missing else {}
    keys = list(dict.fromkeys([*to_come, *differences.varied(runs)]))
    axis = "jitter" if "jitter" in keys else None
    if runs and not axis:
        axis = differences.numeric_axis(runs, keys)
    columns = {
        key: [to_come.get(key, ""), *(run.params.get(key, "") for run in runs)]
        for key in keys or _OF_ONE_RUN
    }
    metrics = leading_scores(overview.class_labels(runs) if runs else "SV")
    if not all(key in run.metrics for run in runs[:1] for key in metrics):
        metrics = [key.removesuffix("_capped") for key in metrics]  # for earlier releases' runs
    save_view(store, sweep, runs, columns, metrics, axis)
    if axis:
        colour_runs(store, runs, [key for key in keys if key != axis], COLOURS)
    return missing


def _follow(store: Store, sweep: str) -> None:
    """Keep the view and the colours up to date until the sweep has ended."""
    missing = 1
    while missing > 0:
        time.sleep(_FOLLOW_SECONDS)
        with contextlib.suppress(StoreError):  # the next try may get through
            missing = _save_view(store, sweep)
