"""`benchmark`: set a method beside every built-in one, and write the outcome for a paper."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ecgbench.cli.running import runner_for
from ecgbench.cli.terminal import add_prediction_options, parser_for, print_table, say
from ecgbench.config.overrides import key_of
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.studies.benchmark.suite import CONDITIONS, make_entry
from ecgbench.studies.built_in import METHODS

if TYPE_CHECKING:
    from ecgbench.studies.benchmark.study import Benchmark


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
    add_prediction_options(parser)
    parser.add_argument(
        "--baselines", type=Path, metavar="FILE", help="in place of the package's own counts"
    )
    parser.add_argument(
        "--regenerate", action="store_true",
        help="run every built-in method, and write the baselines; needs PyTorch and about an hour",
    )  # fmt: skip
    args = parser.parse_intermixed_args(arguments)
    _refuse_unused_options(args)
    paths = _paths_by_condition(args.predictions)
    runner, overrides = runner_for(args, "benchmark", *arguments)
    entry = make_entry(runner.composer, overrides)

    # Only now, so that a spelling mistake does not wait for the slow libraries to load.
    from ecgbench.studies.benchmark.outside_predictions import PredictionFiles
    from ecgbench.studies.benchmark.study import regenerate, run_benchmark

    if args.regenerate:
        file = regenerate(runner, entry.data, args.baselines)
        if file:
            say(f"Wrote the counts of {len(METHODS)} methods to {file}.")
        return runner.list_failures()

    files = PredictionFiles(paths, args.column, args.labels, args.extension) if paths else None
    name = "My method" if args.name is None else args.name
    folder = args.out or Path("benchmark")
    outcome = run_benchmark(runner, entry, name, folder, files, args.baselines, args.saw_test_data)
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
    say(f"\n{standings.headline}. The table, figures and text for a paper: {page}")


def _refuse_unused_options(args: argparse.Namespace) -> None:
    """Refuse an option or a setting that would have no effect beside the others."""
    keys = [key_of(text) for text in args.overrides if key_of(text) != "dataset"]
    configs = ["config_dir", "config_path", "config_name"]
    options = ["column", "labels", "extension"]
    if args.regenerate:
        reason = "--regenerate runs the built-in methods"
        keys = [key for key in keys if not key.startswith("hydra")]
        options += [*configs, "predictions", "name", "out", "saw_test_data"]
    elif args.predictions:
        reason, options = "--predictions runs no method", [*configs, "force"]
    else:
        reason, keys = "it is for --predictions", []
    given = keys + [f"--{name.replace('_', '-')}" for name in options if getattr(args, name)]
    if given:
        raise EcgbenchError(f"{given[0]} has no effect here, as {reason}. Leave it out.")


def _paths_by_condition(texts: list[str]) -> dict[str, Path]:
    """Read the values of --predictions. A bare path is for the annotated positions."""
    paths = {}
    for text in texts:
        condition, path = "annotated", text
        if "=" in text and not Path(text).exists():
            condition, path = text.split("=", 1)
        if condition not in CONDITIONS:
            raise unknown_value("condition in --predictions:", condition, CONDITIONS)
        if condition in paths:
            raise EcgbenchError(
                f"--predictions has two paths for the condition {condition}. Name the other, as "
                "in --predictions detector=PATH."
            )
        paths[condition] = Path(path).expanduser()
    return {condition: paths[condition] for condition in CONDITIONS if condition in paths}
