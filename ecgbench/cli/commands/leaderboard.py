"""`leaderboard`: rank methods on the same beats."""

from pathlib import Path

from ecgbench.cli.running import runner_for
from ecgbench.cli.terminal import parser_for, print_table, say
from ecgbench.studies.ranking import run_leaderboard


def main(arguments: list[str]) -> int:
    parser = parser_for("leaderboard", runs_jobs=True)
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value",
        help="for each job; test_dataset is the second database (default: svdb)",
    )  # fmt: skip
    parser.add_argument(
        "--method", action="append", metavar="OVERRIDES",
        help='in place of the built-in ones, such as "feature=mine classifier=ld"; may be repeated',
    )  # fmt: skip
    parser.add_argument(
        "--networks", action="store_true", help="add the networks, which need PyTorch and take long"
    )
    parser.add_argument("--out", type=Path, default="leaderboard.md", metavar="FILE")
    args = parser.parse_intermixed_args(arguments)
    runner, overrides = runner_for(args, "leaderboard", *arguments)
    tables = run_leaderboard(runner, overrides, args.method or [], args.networks, args.out)
    for table in tables:
        print_table(table)
    if tables:
        say(f"\nWrote {args.out}.")
    return runner.list_failures()
