"""The interface for running many calls, which sweeps and labelling both use.

A caller gives a `Backend` some numbered calls, and gets their outcomes as they end:

    with backend:
        for number, outcome in backend.run(calls):
            ...

It may run further calls once those have ended. Leaving the `with` block, as by Ctrl-C, cancels the
calls that have not ended.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

# Functions without arguments, by number. They must be picklable, to reach other processes.
Calls = Mapping[int, Callable[[], Any]]
# The number of each call, with what it returned or with a `Failure`.
Outcomes = Iterator[tuple[int, Any]]


@dataclass(frozen=True)
class Failure:
    """Why a call has no result.

    Attributes
    ----------
    message : the cause on its first line, and then any cure or traceback.
    meets_all : whether the cause lies outside the call and meets the others too, as a full disk
        does. Such a failure is reported only once.
    """

    message: str
    meets_all: bool = False

    @property
    def cause(self) -> str:
        """The first line of the message."""
        return self.message.strip().partition("\n")[0]


class Backend:
    """A place where calls run."""

    def run(self, calls: Calls) -> Outcomes:
        """Make the calls, and yield each one's number and outcome as soon as it ends.

        The outcome is a `Failure` if the call's process died, or ran out of time.
        """
        raise NotImplementedError

    def cancel(self) -> None:
        """Stop the calls that have not ended, as far as this backend can."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.cancel()


class InProcess(Backend):
    """Makes the calls one after another in this process, where a debugger can follow them."""

    def run(self, calls: Calls) -> Outcomes:
        for number, call in calls.items():
            yield number, call()
