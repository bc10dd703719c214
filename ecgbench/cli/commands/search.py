"""`search`: find a method's best settings, and write them as a preset."""

import argparse
import functools
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ecgbench.cli.running import runner_for
from ecgbench.cli.terminal import parser_for, print_table, say
from ecgbench.errors import EcgbenchError
from ecgbench.metrics import MEAN_CAPPED
from ecgbench.parallel.backend import Failure
from ecgbench.reporting.table import show
from ecgbench.studies.search.space import read_space
from ecgbench.utils.files import make_writable_folder
from ecgbench.utils.shell import PROGRAM, command_line
from ecgbench.utils.text import plural

if TYPE_CHECKING:
    from ecgbench.studies.search.study import Search, Trial

_MOST_TRIALS = 20_000
_SHOWN_TRIALS = 5


def main(arguments: list[str]) -> int:
    args = _parser().parse_intermixed_args(arguments)
    for option in ("trials", "batch"):
        if not 1 <= getattr(args, option) <= _MOST_TRIALS:
            raise EcgbenchError(f"Give --{option} a whole number from 1 to {_MOST_TRIALS:,}.")
    runner, overrides = runner_for(args, "search", *arguments)
    dimensions, fixed = read_space(runner.composer, overrides, runner.hydra_overrides)

    # Only now, so that a spelling mistake does not wait for the slow libraries to load.
    from ecgbench.studies.search.study import Request, Search

    request = Request(dimensions, fixed, args.metric, args.trials, args.batch, args.saw_test_data)
    search = Search(runner, request)
    make_writable_folder(args.out)
    say(f"Searching for the highest {args.metric}, with {' '.join(search.common)}")
    for note in search.notes:
        say(note)
    search.run(functools.partial(_print_trial, search))
    runner.list_failures()
    if search.best is None:
        say(f"\nNo trial has a value of {args.metric}, so there is no winner.", file=sys.stderr)
        return 1
    _write_and_print_winner(search, args.out, runner.command)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = parser_for("search", runs_jobs=True)
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value",
        help="the method; a,b or range(A,B) or interval(A,B) or tag(log,interval(A,B)) is searched",
    )  # fmt: skip
    parser.add_argument("--trials", type=int, default=30, metavar="N", help="default: 30")
    parser.add_argument(
        "--metric", default=MEAN_CAPPED, metavar="KEY",
        help=f"the score to maximise (default: {MEAN_CAPPED}, that of S and V)",
    )  # fmt: skip
    parser.add_argument(
        "--batch", type=int, default=4, metavar="N",
        help="how many trials are proposed together, and can run in parallel (default: 4)",
    )  # fmt: skip
    parser.add_argument(
        "--saw-test-data", action="store_true",
        help="allow DS2 and SVDB, and mark the winner as designed with them in view",
    )  # fmt: skip
    parser.add_argument(
        "--out", type=Path, default="search", metavar="FOLDER", help="default: search"
    )
    return parser


def _print_trial(search: "Search", trial: "Trial") -> None:
    """Print how a trial has ended, and the best score so far."""
    ending = "failed" if isinstance(trial.outcome, Failure) else show(100 * trial.score)
    settings = " ".join(search.request.settings(trial.values))
    line = f"Trial {trial.number} of {search.size}: {ending} with {settings}."
    if search.best:
        line += f" Best so far: {show(100 * search.best.score)}, in trial {search.best.number}."
    if trial.job is None and isinstance(trial.outcome, Failure):  # the sweep reports the others
        line += f"\n  {trial.outcome.cause}"
    say(line)


def _write_and_print_winner(search: "Search", folder: Path, command: str) -> None:
    from ecgbench.studies.search.output import PRESET, trials_table, write_output
    from ecgbench.tracking.stored_run import Run

    best = search.best
    assert best and best.job and isinstance(best.outcome, Run)
    notes = write_output(search, folder, command)
    scored = [trial for trial in search.trials if not math.isnan(trial.score)]
    ranked = sorted(scored, key=lambda trial: -trial.score)
    print_table(trials_table(search, ranked[:_SHOWN_TRIALS]), best.outcome.caveats)
    say("", *best.outcome.tags.get("mlflow.note.content", "").splitlines(), *notes, sep="\n")
    if len(scored) < len(search.trials):
        say(f"{plural(len(search.trials) - len(scored), 'trial')} gave no score.")
    if search.saw_test_data(best.job):
        say("Test patients have shaped this method, so its preset has saw_test_data: true.")

    words = ["benchmark", "--config-dir", str(folder), f"experiment={PRESET}"]
    if "synthetic" in best.outcome.caveats:
        words.append("dataset=synthetic")
    say(
        f"Wrote the winner, trial {best.number}, to {folder / 'experiment' / PRESET}.yaml. The "
        f"plots are in {folder} too.\nIts score is optimistic, because it was chosen as the "
        f"highest of {len(scored)} on the same patients.\n\n"
        f"Test it once:       {command_line(*words)}\n"
        f"See all the trials: {PROGRAM} ui, or {PROGRAM} report"
    )
