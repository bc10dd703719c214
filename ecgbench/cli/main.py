"""Choose the command, and turn bad input into a message and an exit code."""

import importlib
import io
import os
import signal
import sys
import threading
import traceback
from collections.abc import Sequence
from types import FrameType
from typing import NoReturn

from ecgbench.errors import EcgbenchError, explain, unknown_value
from ecgbench.utils.runtime import collect_garbage_rarely
from ecgbench.utils.shell import remove_single_quotes
from ecgbench.utils.text import hide_passwords, printable

# Each is a module of `ecgbench.cli.commands` with a `main(arguments)`, imported when used.
COMMANDS = {
    "benchmark": "test your method against every built-in one, on 100 patients",
    "search": "find a method's best settings, on patients for development",
    "report": "write a sweep's curves, tables and error analysis as one HTML page",
    "compare": "test whether runs differ, paired over patients, and show where",
    "ablate": "run a method without each of its parts, and show what each is worth",
    "reproduce": "run a paper's tables, and set them beside the published ones",
    "checklist": "take a method through the Luz survey's evaluation workflow",
    "leaderboard": "rank the built-in methods, or your own, on the same beats",
    "train": "fit a method on whole datasets, and save it as a model",
    "label": "label the beats of your own recordings",
    "review": "check and correct those labels in the browser",
    "score": "score another tool's predictions, and log them as a run",
    "export": "write a run's predictions as CSV and WFDB annotations",
    "data": "fetch and verify a dataset, and list its beats",
    "ui": "open the runs in MLflow's UI",
}
# What the commands that can go on after an interruption keep.
_KEPT = {"label": "recordings"} | dict.fromkeys(
    ["run", "benchmark", "search", "ablate", "reproduce", "checklist", "leaderboard"], "runs"
)
_RETRY_SECONDS = 0.05


def script() -> int:
    """The entry point of `ecgbench` and of `python -m ecgbench`."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _on_signal)
    collect_garbage_rarely()
    return main(remove_single_quotes(sys.argv[1:]))


def main(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit code.

    0 is success, 1 a failed job or check, 2 bad input, and 130 an interruption.
    """
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _on_signal)
    if isinstance(sys.stdout, io.TextIOWrapper):  # δ and κ are not in every terminal's encoding
        sys.stdout.reconfigure(errors="replace")
    name, rest = "run", list(arguments)
    try:
        if rest and rest[0].isalpha():
            name = rest.pop(0)
            if name not in COMMANDS:
                raise unknown_value("command", name, [*COMMANDS, "or overrides as key=value"])
        return importlib.import_module(f"ecgbench.cli.commands.{name}").main(rest)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (EcgbenchError, OSError) as error:
        if os.environ.get("HYDRA_FULL_ERROR"):
            print(hide_passwords(traceback.format_exc()), end="", file=sys.stderr)
        message = explain(error) if isinstance(error, OSError) else error
        print(printable(f"Error: {message}", keep="\n"), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        kept = _KEPT.get(name)
        _exit_interrupted(f" Finished {kept} are kept: run it again to go on." if kept else "")


def _on_signal(number: int, frame: FrameType | None) -> None:
    """Raise KeyboardInterrupt, but not inside an import or a finaliser.

    Those would swallow it, or turn it into another error. So the signal is sent again in a moment.
    """
    while frame is not None:
        code = frame.f_code
        if "importlib._bootstrap" in code.co_filename or code.co_name == "__del__":
            timer = threading.Timer(_RETRY_SECONDS, signal.raise_signal, [number])
            timer.daemon = True
            timer.start()
            return
        frame = frame.f_back
    raise KeyboardInterrupt


def _exit_interrupted(advice: str) -> NoReturn:
    print(f"\nInterrupted.{advice}", file=sys.stderr)
    sys.stdout.flush()
    # This releases any semaphores, of which another process would warn.
    if "multiprocessing.util" in sys.modules:
        sys.modules["multiprocessing.util"]._run_finalizers(0)
    os._exit(130)  # without waiting for threads that are deep in a fit
