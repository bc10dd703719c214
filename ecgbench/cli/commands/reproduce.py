"""`reproduce`."""

import collections
from pathlib import Path

from ecgbench.cli.sweep import list_failures, run_sweep
from ecgbench.cli.terminal import command_line, composer_for, parser_for, print_table, say
from ecgbench.config.overrides import combine, split_launcher
from ecgbench.errors import counted, unknown
from ecgbench.reporting.papers import PAPERS, load_paper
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
    paper, composer = load_paper(args.paper), composer_for(args)
    for number in args.table or []:
        if number not in paper.tables:
            raise unknown(f"table of {args.paper}:", number, paper.tables)
    tables = {number: paper.tables[number] for number in args.table or paper.tables}
    if args.list:
        for number, table in tables.items():
            runs = sum(len(composer.expand(row.split())) for row in table.rows)
            say(f"--table {number:<9}{table.title} ({counted(runs, 'run')})")
        return 0
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
    overrides, launcher = split_launcher(args.overrides)
    rows = dict.fromkeys(row for table in tables.values() for row in table.rows)
    jobs = [(row, job) for row in rows for job in composer.expand(row.split())]
    grid = [combine([f"experiment={args.paper}", *overrides], job) for _, job in jobs]
    command = command_line("reproduce", *arguments)
    sweep = run_sweep(composer, grid, command, launcher, args.force)
    results, failed = collections.defaultdict(list), set()
    for (row, _), run in zip(jobs, sweep.outcomes, strict=True):
        if isinstance(run, Run):
            results[row].append(sweep.store.result(run))
        else:
            failed.add(row)
    outside = []
    for number, table in tables.items():
        passed = False
        if not failed & table.rows.keys():
            content, verdict, passed = table.beside(results)
            print_table(content, [f"Table {number}"])
            say(verdict)
            if args.out:
                content.save(args.out / f"{args.paper}_table_{number}")
        outside += [] if passed else [number]
    say(f"\nPublished figures: {paper.citation}")
    say(
        f"Not reproduced: Table {', '.join(outside)}."
        if outside
        else "Every table is within tolerance."
    )
    return list_failures(sweep) or int(bool(outside))
