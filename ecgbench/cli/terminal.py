"""Arguments in, and text out."""

import argparse
import shlex
import sys
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from ecgbench.cli.main import COMMANDS
from ecgbench.reporting.table import Table, show

PROGRAM = "python -m ecgbench"


def parser_for(command: str, runs_jobs: bool = False) -> argparse.ArgumentParser:
    """A subcommand's parser. One that `runs_jobs` takes --config-dir and --force."""
    description = f"{COMMANDS[command][0].upper()}{COMMANDS[command][1:]}." if command else None
    parser = argparse.ArgumentParser(
        f"{PROGRAM} {command}".strip(), description=description, add_help=bool(command)
    )
    if runs_jobs:
        parser.add_argument("--config-dir", "-cd", metavar="FOLDER", help="your own methods")
        parser.add_argument("--force", action="store_true", help="run finished jobs again")
    return parser


def command_line(*words: str) -> str:
    """A command as it would be typed."""
    return f"{PROGRAM} {shlex.join(words)}".strip()


def print_table(table: Table, caveats: Sequence[str] = ()) -> None:
    """Print a table at its full width: a clipped figure is worse than a long line."""
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for i, name in enumerate(table.columns):
        grid.add_column(Text(name), justify="left" if i < table.labels else "right", no_wrap=True)
    for row in table.rows:
        grid.add_row(*(Text(show(cell)) for cell in row))
    print(f"\n{table.title}" + "".join(f" [{caveat}]" for caveat in caveats))
    Console(file=sys.stdout, width=1000).print(grid)
    for note in table.notes:
        print(note)
