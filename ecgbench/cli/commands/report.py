"""`report`: write an HTML page about stored runs."""

from pathlib import Path

from ecgbench.cli.terminal import add_metrics, add_names, parser_for, print_report, print_table
from ecgbench.reporting.report_page import report_on_sweeps, write_report
from ecgbench.reporting.table import Table
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import with_titles


def main(arguments: list[str]) -> int:
    parser = parser_for("report")
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--sweep", action="append", metavar="ID", help="default: the latest; repeat it to combine"
    )
    which.add_argument(
        "--run", action="append", metavar="RUN",
        help="an id, a name or params, in place of a sweep; a run alone gets all tables as files",
    )  # fmt: skip
    add_metrics(parser, "the columns of the tables, and the panels of the first plot")
    add_names(parser)
    parser.add_argument("--out", type=Path, default="report", metavar="FOLDER")
    parser.add_argument("--list", action="store_true", help="list the sweeps instead")
    args = parser.parse_args(arguments)
    store = Store(create=False)
    if args.list:
        rows = [[key, about["jobs"], about["command"]] for key, about in store.sweeps().items()]
        print_table(Table("Sweeps, the latest last", ["ID", "Jobs", "Command"], rows, 3))
    elif args.run:
        runs = list({run.id: run for run in store.find(args.run)}.values())
        about = [f"Run {run.id[:8]}: {run.name}" for run in runs]
        titled = with_titles(runs, args.names)
        print_report(write_report(args.out, store, titled, about, [], args.metrics))
    else:
        sweeps = [store.sweep_id(text) for text in args.sweep or ["latest"]]
        print_report(report_on_sweeps(args.out, store, sweeps, [], args.metrics, args.names))
    return 0
