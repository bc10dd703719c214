"""`compare`."""

from ecgbench.cli.terminal import parser_for, print_table
from ecgbench.reporting.comparison import compare
from ecgbench.reporting.differences import provenance_notes, varied, with_provenance
from ecgbench.reporting.overview import headline
from ecgbench.reporting.table import with_caveats
from ecgbench.tracking.store import Store


def main(arguments: list[str]) -> int:
    parser = parser_for("compare")
    parser.add_argument("baseline", help="a run's id or name, or params as 'feature=rr jitter=0'")
    parser.add_argument("others", nargs="+", metavar="other", help="runs to compare with it")
    parser.add_argument("--metric", action="append", help="default: macro_f1, S/f1 and V/f1")
    args = parser.parse_intermixed_args(arguments)
    store = Store(create=False)
    runs = with_provenance(store.find([args.baseline, *args.others]))
    letters = [chr(ord("A") + i) if i < 26 else f"R{i + 1}" for i in range(len(runs))]
    for letter, run in zip(letters, runs, strict=True):
        print(f"{letter}: {run.id[:8]}  {with_caveats(run.name, run.caveats)}")
    for key in varied(runs):
        values = (
            f"{letter} {run.params.get(key, '–')}"
            for letter, run in zip(letters, runs, strict=True)
        )
        print(f"They differ in {key}: {', '.join(values)}")
    results = [store.result(run) for run in runs]
    table, notes = compare(letters, results, args.metric or headline(runs[:1]))
    print_table(table, sorted({caveat for run in runs for caveat in run.caveats}))
    print("", *notes, *provenance_notes(runs), sep="\n")
    return 0
