"""`report`: write an HTML page about stored runs."""

from collections.abc import Sequence
from pathlib import Path

from ecgbench.cli.terminal import add_metrics, add_names, parser_for, print_table, say
from ecgbench.errors import EcgbenchError
from ecgbench.reporting.report import write_report
from ecgbench.reporting.table import Table
from ecgbench.tracking.run import Run, with_titles
from ecgbench.tracking.store import Store
from ecgbench.utils.text import plural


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
        _write(store, with_titles(runs, args.names), args.out, about, [], args.metrics)
    else:
        sweeps = [store.sweep_id(text) for text in args.sweep or ["latest"]]
        report(store, sweeps, args.out, metrics=args.metrics, names=args.names)
    return 0


def report(
    store: Store,
    sweeps: Sequence[str],
    folder: Path,
    notes: Sequence[str] = (),
    metrics: Sequence[str] = (),
    names: Sequence[str] = (),
) -> None:
    """Write one report of the sweeps' finished runs, and say where it is."""
    known, notes = store.sweeps(), list(notes)
    runs: dict[str, Run] = {}
    for sweep in sweeps:
        members = store.members(sweep)
        runs |= {run.id: run for run in members}
        if missing := known[sweep]["jobs"] - len(members):
            notes.append(f"{missing} of the jobs of sweep {sweep} have no finished run.")
    if not runs:
        raise EcgbenchError(
            f"Sweep {sweeps[0]} has no finished run. Run it again, or see report --list."
        )
    about = [f"Sweep {sweep}: {known[sweep]['command']}" for sweep in sweeps]
    _write(store, with_titles(list(runs.values()), names), folder, about, notes, metrics)


def _write(
    store: Store,
    runs: Sequence[Run],
    folder: Path,
    about: Sequence[str],
    notes: Sequence[str],
    metrics: Sequence[str],
) -> None:
    page, notes = write_report(folder, store, runs, about, notes, metrics)
    say(*about, *notes, f"Report of {plural(len(runs), 'run')}: {page.absolute()}", sep="\n")
