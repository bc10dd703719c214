"""`ui`: open the stored runs in MLflow's UI."""

from ecgbench.cli.terminal import parser_for, say
from ecgbench.reporting import differences, overview
from ecgbench.reporting.plots import COLOURS
from ecgbench.tracking.server import check_port, runs_page, serve
from ecgbench.tracking.store import Store
from ecgbench.tracking.view import colour_runs, save_view

_OF_ONE_RUN = ("feature", "classifier")


def main(arguments: list[str]) -> int:
    parser = parser_for("ui")
    parser.add_argument("--port", type=int, default=5000, help="on 127.0.0.1 (default: 5000)")
    parser.add_argument("--sweep", metavar="ID", help="to open on (default: the latest)")
    args = parser.parse_args(arguments)
    store = Store(create=False)
    if not store.is_server:
        check_port(args.port)
    sweeps = [store.sweep_id(args.sweep)] if args.sweep else reversed(store.sweeps())
    sweep = next((sweep for sweep in sweeps if store.members(sweep)), None)
    pages = {"All runs": runs_page(store, args.port)}
    if sweep and store.is_writable:
        _save_view(store, sweep)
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


def _save_view(store: Store, sweep: str) -> None:
    runs = store.members(sweep)
    keys = differences.varied(runs)
    axis = "jitter" if "jitter" in keys else differences.numeric_axis(runs, keys)
    macro_f1, *of_classes = overview.headline(runs)
    save_view(store, sweep, runs, keys or _OF_ONE_RUN, [*of_classes, macro_f1], axis)
    if axis:
        colour_runs(store, runs, [key for key in keys if key != axis], COLOURS)
