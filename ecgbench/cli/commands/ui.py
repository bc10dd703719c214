"""`ui`."""

from ecgbench.cli.terminal import parser_for
from ecgbench.tracking.server import check_port, runs_page, serve
from ecgbench.tracking.store import Store


def main(arguments: list[str]) -> int:
    parser = parser_for("ui")
    parser.add_argument("--port", type=int, default=5000, help="on 127.0.0.1 (default: 5000)")
    port = parser.parse_args(arguments).port
    store = Store(create=False)
    if store.is_server:
        print(f"The runs are on your MLflow server: {runs_page(store, port)}")
        return 0
    check_port(port)
    print(f"In a few seconds, open {runs_page(store, port)}\nCtrl-C stops the server.")
    serve(store, port)
    return 0
