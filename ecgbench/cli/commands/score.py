"""`score`: score another tool's predictions."""

from pathlib import Path

from ecgbench.cli.run_summary import print_summary
from ecgbench.cli.terminal import add_prediction_options, parser_for
from ecgbench.config.compose import Composer
from ecgbench.data.formats.predictions import Wanted, read_predictions
from ecgbench.sweeps.scoring_job import Scoring
from ecgbench.tracking.store import Store
from ecgbench.utils.shell import command_line


def main(arguments: list[str]) -> int:
    parser = parser_for("score")
    parser.add_argument(
        "predictions", type=Path,
        help="a CSV or Parquet table of record, sample and label, or a folder of a file a record",
    )  # fmt: skip
    parser.add_argument(
        "overrides", nargs="*", default=[], metavar="key=value",
        help="dataset, classes, jitter and the like; with protocol, all its test records count",
    )  # fmt: skip
    parser.add_argument("--name", help="the method's name (default: the file's)")
    add_prediction_options(parser)
    args = parser.parse_intermixed_args(arguments)
    scoring = Scoring(Composer().config(args.overrides))
    wanted = Wanted(scoring.labels, args.column, args.labels)
    predictions = read_predictions(args.predictions, wanted, args.extension)
    result, store = scoring.score(predictions), Store()
    name = args.name or args.predictions.absolute().stem
    run = scoring.log(store, result, predictions, name, command_line("score", *arguments))
    print_summary(store, [run])
    return 0
