"""`benchmark`: set a method beside every built-in one, and write the outcome for a paper."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ecgbench.cli.running import runner_for
from ecgbench.cli.terminal import add_prediction_options, parser_for, print_table, say
from ecgbench.config.overrides import key_of, split_launcher
from ecgbench.errors import EcgbenchError
from ecgbench.studies.benchmark.entrants import (
    Entrant,
    TableOptions,
    paths_by_condition,
    read_against,
)
from ecgbench.studies.benchmark.suite import CONDITIONS, make_entry
from ecgbench.studies.built_in import METHODS

if TYPE_CHECKING:
    from ecgbench.studies.benchmark.study import Benchmark

_CONFIG_OPTIONS = ["config_dir", "config_path", "config_name"]


def main(arguments: list[str]) -> int:
    parser = parser_for("benchmark", runs_jobs=True)
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value",
        help="your method; dataset=synthetic tries it offline, on generated patients",
    )  # fmt: skip
    parser.add_argument("--name", help="your method's, in the tables (default: My method)")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="default: benchmark")
    parser.add_argument(
        "--saw-test-data", action="store_true",
        help="mark your method as designed with DS2 or SVDB in view",
    )  # fmt: skip
    parser.add_argument(
        "--predictions", action="append", default=[], metavar="[CONDITION=]PATH",
        help=f"in place of a method; one for each of {', '.join(CONDITIONS)} that you have",
    )  # fmt: skip
    parser.add_argument(
        "--against", action="append", default=[], metavar='"NAME: ..."',
        help="another method of yours, as its settings or its predictions; may be repeated",
    )  # fmt: skip
    add_prediction_options(parser)
    parser.add_argument(
        "--baselines", type=Path, metavar="FILE", help="in place of the package's own counts"
    )
    parser.add_argument(
        "--regenerate", action="store_true",
        help="run every built-in method, and write the baselines; needs PyTorch and some hours",
    )  # fmt: skip
    args = parser.parse_intermixed_args(arguments)
    runner, overrides = runner_for(args, "benchmark", *arguments)
    paths = paths_by_condition(args.predictions, "--predictions")
    _refuse_unused_options(args)
    entry = make_entry(runner.composer, overrides)
    name = "My method" if args.name is None else args.name
    entrants = [Entrant(name, entry, paths, args.saw_test_data)]
    entrants += [read_against(runner.composer, text, entry.data) for text in args.against]
    _refuse_options_for_no_entrant(args, entrants)

    # Only now, so that a spelling mistake does not wait for the slow libraries to load.
    from ecgbench.studies.benchmark.study import Request, regenerate, run_benchmark

    if args.regenerate:
        file = regenerate(runner, entry.data, args.baselines)
        if file:
            say(f"Wrote the counts of {len(METHODS)} methods to {file}.")
        return runner.list_failures()

    options = TableOptions(args.column, args.labels, args.extension)
    request = Request(entrants, args.out or Path("benchmark"), options, args.baselines)
    outcome = run_benchmark(runner, request)
    if outcome:
        _print_outcome(outcome)
    return runner.list_failures()


def _print_outcome(benchmark: "Benchmark") -> None:
    from ecgbench.studies.benchmark.paper_tables import ranking_table, summary_table

    standings, page = benchmark.standings, benchmark.page.absolute()
    for table in (ranking_table(standings), summary_table(standings)):
        print_table(table, standings.sample.caveats)
    say("", *benchmark.notes, sep="\n")
    if standings.sample.synthetic:
        say("Synthetic patients: these scores say nothing about real ECGs.")
    say(f"\n{standings.headline}. The tables, figures and text for a paper: {page}")


def _refuse_unused_options(args: argparse.Namespace) -> None:
    """Refuse what would have no effect beside --regenerate or --predictions."""
    keys = [key_of(text) for text in split_launcher(args.overrides)[0]]
    settings = [key for key in keys if key != "dataset"]
    if args.regenerate:
        options = [*_CONFIG_OPTIONS, "predictions", "against", "name", "out", "saw_test_data"]
        _refuse(settings + _given(args, options), "--regenerate runs the built-in methods")
    elif args.predictions:
        _refuse(settings, "--predictions stands for your method")


def _refuse_options_for_no_entrant(args: argparse.Namespace, entrants: list[Entrant]) -> None:
    if not any(entrant.predictions for entrant in entrants):
        _refuse(_given(args, ["column", "labels", "extension"]), "it is for --predictions")
    if all(entrant.predictions for entrant in entrants):
        launching = [key_of(text) for text in split_launcher(args.overrides)[1]]
        _refuse(launching + _given(args, [*_CONFIG_OPTIONS, "force"]), "no method is run")


def _given(args: argparse.Namespace, names: list[str]) -> list[str]:
    return [f"--{name.replace('_', '-')}" for name in names if getattr(args, name)]


def _refuse(given: list[str], reason: str) -> None:
    if given:
        raise EcgbenchError(f"{given[0]} has no effect here, as {reason}. Leave it out.")
