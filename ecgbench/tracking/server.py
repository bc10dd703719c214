"""Start MLflow's UI on this machine only."""

import os
import socket
import sys

from ecgbench.errors import EcgbenchError
from ecgbench.tracking.store import Store
from ecgbench.tracking.view import KEY

HOST = "127.0.0.1"


def runs_page(store: Store, port: int, mode: str | None = None) -> str:
    """The address of all runs, or of the saved view as a TABLE or a CHART."""
    base = store.uri.rstrip("/") if store.is_server else f"http://{HOST}:{port}"
    view = f"&viewStateShareKey={KEY}&compareRunsMode={mode}" if mode else ""
    return f"{base}/#/experiments/{store.experiment_id}/runs?workflowType=machine_learning{view}"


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
