"""Serve MLflow's UI, to this machine only."""

import socket
from urllib.parse import urlencode

from ecgbench.errors import EcgbenchError
from ecgbench.tracking.client import chosen_workspace, printable_uri, store_errors
from ecgbench.tracking.store import Store
from ecgbench.tracking.view import KEY

HOST = "127.0.0.1"


def runs_page(store: Store, port: int, mode: str | None = None) -> str:
    """Return the address of all runs, or of the saved view in the mode "TABLE" or "CHART"."""
    base = printable_uri(store.uri).rstrip("/") if store.is_server else f"http://{HOST}:{port}"
    query = {"workflowType": "machine_learning"}
    if mode:
        query |= {"viewStateShareKey": KEY, "compareRunsMode": mode}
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
