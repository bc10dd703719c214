"""Start MLflow's UI on this machine only."""

import os
import socket
import sys

from ecgbench.errors import EcgbenchError
from ecgbench.tracking.store import Store

HOST = "127.0.0.1"


def runs_page(store: Store, port: int) -> str:
    """The address of the table of runs. The UI's start page does not lead to it."""
    base = store.uri.rstrip("/") if store.is_server else f"http://{HOST}:{port}"
    return f"{base}/#/experiments/{store.experiment_id}/runs"


def check_port(port: int) -> None:
    """Refuse a port that cannot be served on."""
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError):
        raise EcgbenchError(f"Port {port} is not free. Choose another with --port.") from None


def serve(store: Store, port: int) -> None:
    """Become the server process."""
    sys.stdout.flush()
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", store.uri]
    options = ["--host", HOST, "--port", str(port), "--workers", "1"]
    # MLflow's assistant panel logs pages of harmless errors when the UI first loads.
    os.execv(sys.executable, [*command, *options, "--uvicorn-opts", "--log-level critical"])
