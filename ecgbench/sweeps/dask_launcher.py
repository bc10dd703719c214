"""Run jobs on an existing Dask cluster: `hydra/launcher=dask`."""

import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from ecgbench.errors import EcgbenchError
from ecgbench.sweeps.status import Failure

T = TypeVar("T")

_ONE_AT_A_TIME = threading.Lock()  # a job loads modules and sets warning filters for its process


@dataclass(frozen=True)
class DaskLauncher:
    """Sends calls to the workers of the Dask scheduler at `address`."""

    address: str | None

    def run(self, calls: Mapping[int, Callable[[], T]]) -> Iterator[tuple[int, T | Failure]]:
        """Make the calls, and yield each one's number and result as soon as it ends."""
        with self._connect() as client:
            from distributed import as_completed

            numbers = {client.submit(_call, call, pure=False): n for n, call in calls.items()}
            for future in as_completed(numbers, loop=client.loop):
                try:
                    result = future.result()
                except Exception as error:  # the worker died, or could not import the job
                    problem = f"Dask could not run the job: {error!r}."
                    result = Failure(f"{problem} Check the workers' logs.")
                yield numbers[future], result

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


def _call(call: Callable[[], T]) -> T:
    with _ONE_AT_A_TIME:
        return call()
