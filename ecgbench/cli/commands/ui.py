"""`ui`: open the stored runs in MLflow's UI."""

import threading

from ecgbench.cli.terminal import parser_for, say
from ecgbench.reporting.sweep_view import follow_sweep, save_sweep_view
from ecgbench.tracking.mlflow_ui import check_port, runs_page, serve
from ecgbench.tracking.store import Store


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
        is_complete = save_sweep_view(store, sweep) <= 0
        if not is_complete and store.is_server:
            say("The sweep has unfinished jobs. To colour their runs, run this again later.")
        elif not is_complete:
            say("The sweep has unfinished jobs. To see their runs later, open a link again.")
            threading.Thread(target=follow_sweep, args=(store, sweep), daemon=True).start()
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
