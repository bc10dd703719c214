"""`report`."""

from collections.abc import Sequence
from pathlib import Path

from ecgbench.cli.terminal import parser_for, print_table
from ecgbench.errors import EcgbenchError, counted
from ecgbench.reporting.differences import provenance_notes
from ecgbench.reporting.report import write_report
from ecgbench.reporting.table import Table
from ecgbench.tracking.run import Run
from ecgbench.tracking.store import Store


def main(arguments: list[str]) -> int:
    parser = parser_for("report")
    parser.add_argument(
        "--sweep", action="append", metavar="ID", help="default: the latest; repeat it to combine"
    )
    parser.add_argument("--out", type=Path, default="report", metavar="FOLDER")
    parser.add_argument("--list", action="store_true", help="list the sweeps instead")
    args = parser.parse_args(arguments)
    store = Store(create=False)
    if args.list:
        rows = [[key, about["jobs"], about["command"]] for key, about in store.sweeps().items()]
        print_table(Table("Sweeps, the latest last", ["ID", "Jobs", "Command"], rows, 3))
    else:
        report(store, [store.sweep_id(text) for text in args.sweep or ["latest"]], args.out)
    return 0


def report(store: Store, sweeps: Sequence[str], folder: Path, notes: Sequence[str] = ()) -> None:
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
    results = [store.result(run) for run in runs.values()]
    page = write_report(folder, list(runs.values()), results, about, notes)
    notes += provenance_notes(list(runs.values()))
    print(*about, *notes, f"Report of {counted(len(runs), 'run')}: {page.absolute()}", sep="\n")
