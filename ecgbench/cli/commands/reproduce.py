"""`reproduce`: run a paper's tables, and show them beside the published ones."""

from pathlib import Path

from ecgbench.cli.running import runner_for
from ecgbench.cli.terminal import parser_for, print_table, say
from ecgbench.errors import EcgbenchError
from ecgbench.studies.papers import PAPERS, load_paper
from ecgbench.studies.reproduction import list_tables, reproduce


def main(arguments: list[str]) -> int:
    parser = parser_for("reproduce", runs_jobs=True)
    parser.add_argument("paper", nargs="?", choices=PAPERS)
    parser.add_argument(
        "overrides", nargs="*", default=[], metavar="key=value", help="for each job"
    )
    parser.add_argument("--table", action="append", help="only this table; may be repeated")
    parser.add_argument(
        "--list", action="store_true", help="list the tables instead, of one paper or of all"
    )
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="save CSV, Markdown and LaTeX")
    args = parser.parse_intermixed_args(arguments)
    runner, overrides = runner_for(args, "reproduce", *arguments)
    if args.paper is None and (args.table or not args.list):
        raise EcgbenchError(f"Name a paper: {', '.join(PAPERS)}. --list shows their tables.")
    if args.list:
        for name in [args.paper] if args.paper else PAPERS:
            say(f"{name}, with each table's status on MIT-BIH")
            say(*list_tables(runner.composer, load_paper(name), args.table), "", sep="\n")
        return 0

    outcome = reproduce(runner, load_paper(args.paper), args.table, overrides, args.out)
    for number, shown in outcome.shown.items():
        print_table(shown.table, [f"Table {number}"])
        say(shown.verdict)
    say("", *outcome.legend(), sep="\n")
    say("", *outcome.conclusion(), sep="\n")
    return runner.list_failures() or int(bool(outcome.outside))
