"""MLflow's client, with every failure turned into one short error."""

import contextlib
import logging
import os
import re
from collections.abc import Iterator
from typing import Any

from ecgbench.errors import EcgbenchError
from ecgbench.utils.shell import shell_quote
from ecgbench.utils.text import hide_passwords

_USUAL_CURE = (
    "Set MLFLOW_TRACKING_URI to sqlite:///FILE in a writable folder with room, or to a live server."
)
_WORKSPACE_CURE = (
    "Set MLFLOW_WORKSPACE to a workspace that exists, and for a database also "
    "MLFLOW_ENABLE_WORKSPACES=true."
)
# A pattern in the text of an error, the reason in plain words, and the cure.
_KNOWN_FAULTS = [
    (
        r"out-of-date database schema",
        "another version of MLflow made it",
        "Back it up, and run: mlflow db upgrade {uri}\nIf a newer MLflow made it, upgrade MLflow.",
    ),
    (r"Cannot disable workspaces|workspace is required", "it has workspaces", _WORKSPACE_CURE),
    (r"Workspace '.*' (not found|does not exist)", "it has no such workspace", _WORKSPACE_CURE),
    (r"No space left|disk is full|File too large|quota", "the disk is full", _USUAL_CURE),
    (r"Max retries|Connection|timed out|timeout", "the server does not answer", _USUAL_CURE),
    (r"readonly|Read-only|Permission denied", "it cannot be written to", _USUAL_CURE),
]
# It would report each retry of each request.
logging.getLogger("urllib3.connectionpool").setLevel(logging.ERROR)


class StoreError(EcgbenchError):
    """The store cannot be read or written just now. `reason` says why in a few words."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class Client:
    """It has the methods of `MlflowClient`, and raises `StoreError`."""

    def __init__(self, uri: str) -> None:
        self._uri = uri

    def __getattr__(self, name: str) -> Any:
        def call(*arguments: Any, **options: Any) -> Any:
            from mlflow import MlflowClient  # slow to import, and reading often does without it

            with store_errors(self._uri):
                return getattr(MlflowClient(self._uri), name)(*arguments, **options)

        return call


def chosen_workspace() -> str | None:
    """Return the MLflow workspace that the environment names, if any."""
    return os.environ.get("MLFLOW_WORKSPACE", "").strip() or None


def workspaces_are_enabled() -> bool:
    """Tell whether MLflow's client divides a database into workspaces."""
    return os.environ.get("MLFLOW_ENABLE_WORKSPACES", "").lower() in ("true", "1")


def printable_uri(uri: str) -> str:
    """Return a tracking URI without its credentials."""
    return uri if uri.startswith("sqlite:") else hide_passwords(uri.replace(" ", "%20"))


@contextlib.contextmanager
def store_errors(uri: str) -> Iterator[None]:
    """Turn the errors of MLflow, SQLAlchemy and their drivers into a `StoreError`."""
    try:
        yield
    except EcgbenchError:
        raise
    except Exception as error:
        cause: BaseException | None = error
        while cause := cause and cause.__context__:
            if isinstance(cause, KeyboardInterrupt):  # which SQLAlchemy's clean-up has buried
                raise cause from None
        shown, original = printable_uri(uri), str(error) or repr(error)
        text = hide_passwords(original.replace(uri, shown))
        known = [fault[1:] for fault in _KNOWN_FAULTS if re.search(fault[0], text)]
        reason, cure = known[0] if known else (text.splitlines()[0][:200], _USUAL_CURE)
        message = f"Cannot open the MLflow store {shown.removeprefix('sqlite:///')} ({reason}). "
        # Python prints the errors that led to this one, and those may quote the password.
        raise StoreError(message + cure.format(uri=shell_quote(shown)), reason) from (
            error if shown == uri else None
        )
