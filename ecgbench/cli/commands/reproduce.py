"""`reproduce`: run a paper's tables, and show them beside the published ones."""

import argparse
import collections
from collections.abc import Mapping, Sequence
from pathlib import Path

from ecgbench.cli.sweep import list_failures, run_sweep
from ecgbench.cli.terminal import composer_for, parser_for, print_table, say
from ecgbench.config.compose import Composer
from ecgbench.config.overrides import combine, split_launcher
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.reporting.papers import PAPERS, Paper, Published, load_paper
from ecgbench.sweeps.status import Failure
from ecgbench.utils.files import make_writable_folder
from ecgbench.utils.shell import command_line
from ecgbench.utils.text import plural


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
    composer = composer_for(args)
    if args.paper is None and (args.table or not args.list):
        raise EcgbenchError(f"Name a paper: {', '.join(PAPERS)}. --list shows their tables.")
    if args.list:
        for name in [args.paper] if args.paper else PAPERS:
            _list(name, args.table, composer)
        return 0
    return _reproduce(composer, args, command_line("reproduce", *arguments))


def _chosen(name: str, paper: Paper, numbers: Sequence[str] | None) -> dict[str, Published]:
    for number in numbers or []:
        if number in paper.unrunnable:
            raise EcgbenchError(f"Table {number} cannot be run. {paper.unrunnable[number].reason}")
        if number not in paper.tables:
            raise unknown_value(f"table of {name}:", number, paper.tables)
    return {number: paper.tables[number] for number in numbers or paper.tables}


def _list(name: str, numbers: Sequence[str] | None, composer: Composer) -> None:
    paper, lines = load_paper(name), {}
    for number, table in _chosen(name, paper, numbers).items():
        runs = plural(sum(len(composer.expand(row.split())) for row in table.rows), "run")
        lines[number] = f"--table {number:<10}{table.title} ({runs}): {table.status}"
    for number, other in () if numbers else paper.unrunnable.items():
        lines[number] = f"  Table {number:<10}{other.title}: cannot be run. {other.reason}"
    say(f"{name}, with each table's status on MIT-BIH")
    say(*(lines[number] for number in sorted(lines, key=_place)), "", sep="\n")


def _place(number: str) -> int:
    digits = number.split("-")[0]
    return int(digits) if digits.isdigit() else 0


def _reproduce(composer: Composer, args: argparse.Namespace, command: str) -> int:
    paper = load_paper(args.paper)
    tables = _chosen(args.paper, paper, args.table)
    if args.out:
        make_writable_folder(args.out)
    overrides, launcher = split_launcher(args.overrides)
    rows = dict.fromkeys(row for table in tables.values() for row in table.rows)
    jobs = [(row, job) for row in rows for job in composer.expand(row.split())]
    grid = [combine([*paper.base, *overrides], job) for _, job in jobs]
    sweep = run_sweep(composer, grid, command, launcher, args.force)

    from ecgbench.reporting.reproduction import beside

    results, failed = collections.defaultdict(list), set()
    for (row, _), run in zip(jobs, sweep.outcomes, strict=True):
        if isinstance(run, Failure):
            failed.add(row)
        else:
            results[row].append(sweep.store.result(run))
    outside, not_run = [], []
    for number, table in tables.items():
        if failed & table.rows.keys():
            not_run.append(number)
            continue
        content, verdict, passed = beside(table, results)
        print_table(content, [f"Table {number}"])
        say(verdict)
        if args.out:
            content.save(args.out / f"{args.paper}_table_{number}")
        if not passed:
            outside.append(number)
    say("", *_legend(paper, tables), f"Published figures: {paper.citation}", sep="\n")
    say("", *_conclusion(paper, tables, outside, not_run, overrides), sep="\n")
    return list_failures(sweep) or int(bool(outside))


def _conclusion(
    paper: Paper,
    tables: Mapping[str, Published],
    outside: Sequence[str],
    not_run: Sequence[str],
    overrides: Sequence[str],
) -> list[str]:
    """Say how many of the tables were met, and why the others were not."""
    judged = [number for number, table in tables.items() if table.tolerance]
    met = [number for number in judged if number not in (*outside, *not_run)]
    lines = [f"Reproduced {len(met)} of {plural(len(judged), 'table')}."] if judged else []
    known = [number for number in outside if tables[number].is_known_to_differ]
    cause = f"your settings, {' '.join(overrides)}" if overrides else "your data and libraries"
    reasons = [
        ("Not reproduced", known, paper.shortfall),
        (
            "Not reproduced",
            [number for number in outside if number not in known],
            f"The paper's settings meet this on MIT-BIH, so check {cause}.",
        ),
        ("Not run", not_run, "A job failed."),
        ("Not judged", [n for n in tables if n not in judged], "Times depend on the machine."),
    ]
    return lines + [
        f"{outcome}: Table {', '.join(numbers)}. {reason}"
        for outcome, numbers, reason in reasons
        if numbers
    ]


def _legend(paper: Paper, tables: Mapping[str, Published]) -> list[str]:
    used = {word for t in tables.values() for name in t.names.values() for word in name.split()}
    return [f"{term} is {overrides}" for term, overrides in paper.terms.items() if term in used]
