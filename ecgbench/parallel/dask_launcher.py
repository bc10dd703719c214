"""Run calls on an existing Dask cluster: `hydra/launcher=dask`."""

import threading
from collections.abc import Callable
from typing import Any

from ecgbench.errors import EcgbenchError
from ecgbench.parallel.backend import Backend, Calls, Failure, Outcomes

_ONE_AT_A_TIME = threading.Lock()  # a job loads modules and sets warning filters for its process


class DaskLauncher(Backend):
    """Sends calls to the workers of the Dask scheduler at `address`.

    Cancelling drops the calls that wait. Dask cannot stop a call that a worker has begun.
    """

    def __init__(self, address: str | None) -> None:
        self.address = address
        self._client: Any = None

    def run(self, calls: Calls) -> Outcomes:
        self._client = self._client or self._connect()
        from distributed import as_completed

        number_of = {}
        for number, call in calls.items():
            number_of[self._client.submit(_call_alone, call, pure=False)] = number
        for future in as_completed(number_of, loop=self._client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # the worker died, or could not import the job
                problem = f"Dask could not run the job: {error!r}."
                outcome = Failure(f"{problem} Check the workers' logs.")
            yield number_of[future], outcome

    def cancel(self) -> None:
        if self._client is not None:
            self._client.close()  # the scheduler then forgets this client's calls
            self._client = None

    def _connect(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise EcgbenchError(
                'hydra/launcher=dask needs an extra: pip install ".[dask]"'
            ) from None
        cure = "Set hydra.launcher.address or DASK_SCHEDULER_ADDRESS to tcp://HOST:PORT."
        if not self.address:
            raise EcgbenchError(f"hydra/launcher=dask needs a running scheduler. {cure}")
        try:
            return Client(self.address, timeout=10, set_as_default=False)
        except (OSError, ValueError):
            raise EcgbenchError(f"No Dask scheduler answers at {self.address}. {cure}") from None


def _call_alone(call: Callable[[], Any]) -> Any:
    with _ONE_AT_A_TIME:
        return call()
