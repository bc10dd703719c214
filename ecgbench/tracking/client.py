"""MLflow's client, with every failure as one short error."""

import contextlib
import logging
import re
from collections.abc import Iterator
from typing import Any

from ecgbench.errors import EcgbenchError

_REASONS = {
    r"No space left|disk is full|File too large|quota": "the disk is full",
    r"Max retries|Connection|timed out|timeout": "the server does not answer",
    r"readonly|Read-only|Permission denied": "it cannot be written to",
}
# It would report each retry of each request.
logging.getLogger("urllib3.connectionpool").setLevel(logging.ERROR)


class StoreError(EcgbenchError):
    """The store cannot be read or written just now."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


@contextlib.contextmanager
def explained(uri: str) -> Iterator[None]:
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
        text = re.sub(r"//[^/]*@", "//", str(error) or repr(error))
        known = [reason for pattern, reason in _REASONS.items() if re.search(pattern, text)]
        reason = known[0] if known else text.splitlines()[0][:200]
        where = re.sub(r"//[^/]*@", "//", uri).removeprefix("sqlite:///")
        message = (
            f"Cannot open the MLflow store {where} ({reason}). Set MLFLOW_TRACKING_URI to "
            "sqlite:///FILE in a writable folder with room, or to a live server."
        )
        raise StoreError(message, reason) from error


class Client:
    """It has the methods of `MlflowClient`."""

    def __init__(self, uri: str) -> None:
        self._uri = uri

    def __getattr__(self, name: str) -> Any:
        def call(*arguments: Any, **options: Any) -> Any:
            from mlflow import MlflowClient  # slow to import, and reading often does without it

            with explained(self._uri):
                return getattr(MlflowClient(self._uri), name)(*arguments, **options)

        return call
