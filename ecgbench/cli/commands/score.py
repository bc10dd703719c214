"""`score`."""

from pathlib import Path

from ecgbench.cli.summary import print_summary
from ecgbench.cli.terminal import command_line, parser_for
from ecgbench.config.compose import Composer
from ecgbench.data.formats.predictions import read_predictions
from ecgbench.sweeps.external import Scoring
from ecgbench.tracking.store import Store


def main(arguments: list[str]) -> int:
    parser = parser_for("score")
    parser.add_argument(
        "predictions", type=Path,
        help="a CSV of record, sample and label, or a folder of WFDB annotation files",
    )  # fmt: skip
    parser.add_argument(
        "overrides", nargs="*", default=[], metavar="key=value",
        help="dataset, classes, jitter and the like; with protocol, all its test records count",
    )  # fmt: skip
    parser.add_argument("--name", help="the method's name (default: the file's)")
    parser.add_argument("--column", help="the table's column of predictions, if it is not evident")
    parser.add_argument("--extension", help="of the annotation files, if the folder has several")
    args = parser.parse_intermixed_args(arguments)
    scoring = Scoring(Composer().config(args.overrides))
    predictions = read_predictions(args.predictions, scoring.labels, args.column, args.extension)
    result, store = scoring.score(predictions), Store()
    name = args.name or args.predictions.absolute().stem
    run = scoring.log(store, result, predictions, name, command_line("score", *arguments))
    print_summary(store, [run])
    return 0
