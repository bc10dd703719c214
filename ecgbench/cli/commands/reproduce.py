"""`reproduce`."""

from pathlib import Path

from ecgbench.cli.sweep import list_failures, run_sweep
from ecgbench.cli.terminal import command_line, parser_for, print_table
from ecgbench.config.compose import Composer, combine
from ecgbench.errors import counted, unknown
from ecgbench.reporting.papers import PAPERS, load_paper
from ecgbench.sweeps.sweep import split_launcher
from ecgbench.tracking.run import Run


def main(arguments: list[str]) -> int:
    parser = parser_for("reproduce", runs_jobs=True)
    parser.add_argument("paper", choices=PAPERS)
    parser.add_argument(
        "overrides", nargs="*", default=[], metavar="key=value", help="for each job"
    )
    parser.add_argument("--table", action="append", help="only this table; may be repeated")
    parser.add_argument("--list", action="store_true", help="list the tables instead")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="save CSV, Markdown and LaTeX")
    args = parser.parse_intermixed_args(arguments)
    paper = load_paper(args.paper)
    for number in args.table or []:
        if number not in paper.tables:
            raise unknown(f"table of {args.paper}:", number, paper.tables)
    tables = {number: paper.tables[number] for number in args.table or paper.tables}
    if args.list:
        for number, table in tables.items():
            print(f"--table {number:<9}{table.title} ({counted(len(table.rows), 'run')})")
        return 0
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
    overrides, launcher = split_launcher(args.overrides)
    rows = list(dict.fromkeys(row for table in tables.values() for row in table.rows))
    grid = [combine([f"experiment={args.paper}", *overrides], row.split()) for row in rows]
    command = command_line("reproduce", *arguments)
    sweep = run_sweep(Composer(args.config_dir), grid, command, launcher, args.force)
    pairs = zip(rows, sweep.outcomes, strict=True)
    results = {row: sweep.store.result(run) for row, run in pairs if isinstance(run, Run)}
    outside = []
    for number, table in tables.items():
        passed = False
        if results.keys() >= table.rows.keys():
            content, verdict, passed = table.beside(results)
            print_table(content, [f"Table {number}"])
            print(verdict)
            if args.out:
                content.save(args.out / f"{args.paper}_table_{number}")
        outside += [] if passed else [number]
    print(f"\nPublished figures: {paper.citation}")
    print(
        f"Not reproduced: Table {', '.join(outside)}."
        if outside
        else "Every table is within tolerance."
    )
    return list_failures(sweep) or int(bool(outside))
