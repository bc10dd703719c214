"""`compare`: test whether stored runs differ."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ecgbench.cli.terminal import add_metrics, add_names, parser_for, print_table, say
from ecgbench.errors import EcgbenchError
from ecgbench.reporting.cohorts import small_cohort_warnings
from ecgbench.reporting.comparison import compare
from ecgbench.reporting.differences import provenance_warnings, varied, with_provenance
from ecgbench.reporting.disagreements import disagreements
from ecgbench.reporting.overview import ablation
from ecgbench.reporting.records import dataset_table
from ecgbench.reporting.table import SUFFIXES, Table, leading_scores, with_caveats
from ecgbench.tracking.run import with_titles
from ecgbench.tracking.store import Store


def main(arguments: list[str]) -> int:
    parser = parser_for("compare")
    parser.add_argument("baseline", help='an id, a name, or params as "feature=rr jitter=0"')
    parser.add_argument("others", nargs="+", metavar="other", help="runs to compare with it")
    add_metrics(parser, "to test, such as V/se (default: S/f1_capped,V/f1_capped)")
    add_names(parser)
    parser.add_argument(
        "--out", type=Path, metavar="PATH",
        help="a .csv, .md or .tex file for the differences, or a folder for all tables",
    )  # fmt: skip
    args = parser.parse_intermixed_args(arguments)
    if args.out and args.out.suffix not in ("", *SUFFIXES) and not args.out.is_dir():
        raise EcgbenchError(f"--out {args.out} must be a folder, or end in {', '.join(SUFFIXES)}.")
    store = Store(create=False)
    runs = with_titles(with_provenance(store.find([args.baseline, *args.others])), args.names)
    letters = [chr(ord("A") + i) if i < 26 else f"R{i + 1}" for i in range(len(runs))]
    names = args.names or letters
    named = dict(zip(names, runs, strict=True))
    legend = [
        f"{k}: {run.id[:8]}  {with_caveats(run.name, run.caveats)}" for k, run in named.items()
    ]
    say(*legend, sep="\n")
    for key in varied(runs):
        values = (f"{name} {run.params.get(key, '–')}" for name, run in named.items())
        say(f"They differ in {key}: {', '.join(values)}")
    results = [store.result(run, with_beats=True) for run in runs]
    table = compare(names, results, args.metrics or leading_scores(results[0].labels))
    warnings = [
        *small_cohort_warnings(runs, results, then_compare=True),
        *provenance_warnings(runs),
    ]
    scored = [
        replace(run, title=name, metrics=result.metrics)
        for name, run, result in zip(names, runs, results, strict=True)
    ]
    tables = {
        "differences": replace(table, notes=[*table.notes, *warnings]),
        "scores": ablation(scored, wide=False),
    }
    if by_dataset := dataset_table(names, results):
        tables["datasets"] = by_dataset
    for letter, name, other in zip(letters[1:], names[1:], results[1:], strict=True):
        if results[0].beats is None or other.beats is None:
            say(
                f"To see where {names[0]} and {name} disagree, run them again: one has no table "
                "of beats."
            )
            continue
        found = disagreements(names[0], results[0], name, other)
        tables |= {f"disagreements_{letter}_by_{by}": table for by, table in found.items()}
    caveats = sorted({caveat for run in runs for caveat in run.caveats})
    for table in tables.values():
        print_table(table, caveats)
    if args.out:
        first = [] if args.names else legend
        whole = {
            k: replace(t, notes=[*first, *t.notes]).flagged(caveats) for k, t in tables.items()
        }
        _save(whole, args.out)
    return 0


def _save(tables: Mapping[str, Table], out: Path) -> None:
    if out.suffix in SUFFIXES and not out.is_dir():
        out.parent.mkdir(parents=True, exist_ok=True)
        tables["differences"].write(out)
    else:
        out.mkdir(parents=True, exist_ok=True)
        for stem, table in tables.items():
            table.save(out / stem)
    say(f"\nWrote {out}.")
