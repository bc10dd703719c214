"""`compare`: test whether stored runs differ."""

from pathlib import Path

from ecgbench.cli.terminal import add_metrics, add_names, parser_for, print_table, say
from ecgbench.errors import EcgbenchError
from ecgbench.reporting.differences import with_provenance
from ecgbench.reporting.run_comparison import RunComparison
from ecgbench.reporting.table import SUFFIXES
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import with_titles


def main(arguments: list[str]) -> int:
    parser = parser_for("compare")
    parser.add_argument("baseline", help='an id, a name, or params as "feature=rr jitter=0"')
    parser.add_argument("others", nargs="+", metavar="other", help="runs to compare with it")
    add_metrics(parser, "to test, such as V/se (default: S/f1_capped,V/f1_capped)")
    add_names(parser)
    parser.add_argument(
        "--out", type=Path, metavar="PATH",
        help="a .csv, .md or .tex file for the differences, or a folder for all tables and plots",
    )  # fmt: skip
    args = parser.parse_intermixed_args(arguments)
    if args.out and args.out.suffix not in ("", *SUFFIXES) and not args.out.is_dir():
        raise EcgbenchError(f"--out {args.out} must be a folder, or end in {', '.join(SUFFIXES)}.")
    store = Store(create=False)
    runs = with_titles(with_provenance(store.find([args.baseline, *args.others])), args.names)
    comparison = RunComparison.of(store, runs, args.metrics)
    say(*comparison.legend(), *comparison.differing_settings(), sep="\n")
    tables = comparison.tables()
    for table in tables.values():
        print_table(table, comparison.caveats)
    for text in comparison.advice():
        say(f"\n{text}")
    if args.out:
        written = comparison.save(tables, args.out)
        say(f"\nWrote {' and '.join(map(str, written))}.")
    return 0
