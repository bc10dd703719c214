"""Parse a command's arguments, and print text and tables."""

import argparse
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TextIO

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from ecgbench.cli.main import COMMANDS
from ecgbench.config.settings import DECLARED
from ecgbench.errors import EcgbenchError
from ecgbench.reporting.table import Table, show
from ecgbench.utils.shell import PROGRAM
from ecgbench.utils.text import plural, printable

if TYPE_CHECKING:
    from ecgbench.config.compose import Composer
    from ecgbench.reporting.report_page import Report


class _Parser(argparse.ArgumentParser):
    """A parser that explains how to write a setting, when it is typed as an option."""

    def parse_intermixed_args(self, args: Any = None, namespace: Any = None) -> Any:
        found, extra = self.parse_known_intermixed_args(args, namespace)
        for word in extra:
            key, _, value = word.lstrip("-").partition("=")
            key, following = key.replace("-", "_"), [*args, "VALUE"][args.index(word) + 1]
            if key.split(".")[0] in (*DECLARED, "hydra"):
                raise EcgbenchError(
                    f"{word} is a setting, not an option. Write {key}={value or following}"
                )
        if extra:
            self.error(f"unrecognized arguments: {' '.join(extra)}")
        return found


def parser_for(
    command: str, runs_jobs: bool = False, add_help: bool = True
) -> argparse.ArgumentParser:
    """Return a subcommand's parser. If it `runs_jobs`, it takes --force and the config options."""
    description = f"{COMMANDS[command][0].upper()}{COMMANDS[command][1:]}." if command else None
    parser = _Parser(f"{PROGRAM} {command}".strip(), description=description, add_help=add_help)
    if runs_jobs:
        add_config_options(parser)
        parser.add_argument("--force", action="store_true", help="run finished jobs again")
    return parser


def add_config_options(parser: argparse.ArgumentParser) -> None:
    """Add Hydra's options that say where configs are."""
    parser.add_argument("--config-dir", "-cd", metavar="FOLDER", help="your own methods")
    parser.add_argument(
        "--config-path", "-cp", metavar="FOLDER", help="that of a config to start from"
    )
    parser.add_argument("--config-name", "-cn", metavar="NAME", help="its name (default: config)")


def add_trust_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that let a model run the user's own code."""
    parser.add_argument(
        "--trust", action="append", default=[], metavar="NAME",
        help="a module, function or class of your own that the model may run; may be repeated",
    )  # fmt: skip
    parser.add_argument("--config-dir", "-cd", metavar="FOLDER", help="where those modules are")


def composer_for(args: argparse.Namespace) -> "Composer":
    """Return the composer that the options of `add_config_options` ask for."""
    from ecgbench.config.compose import Composer

    return Composer(args.config_dir, args.config_path, args.config_name)


def add_metrics(parser: argparse.ArgumentParser, about: str) -> None:
    """Add --metrics, which takes keys between commas and may be repeated."""
    parser.add_argument(
        "--metrics", "--metric", action="extend", default=[], metavar="KEY,KEY", help=about,
        type=lambda text: list(dict.fromkeys(text.replace(",", " ").split())),
    )  # fmt: skip


def add_prediction_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that say how to read another tool's predictions."""
    parser.add_argument("--column", help="the table's column of predictions, if it is not evident")
    parser.add_argument(
        "--labels", type=_meanings, metavar="0=N,1=V",
        help="what the table's labels stand for; N,V is short for that",
    )  # fmt: skip
    parser.add_argument("--extension", help="of the files, if the folder has several")


def _meanings(text: str) -> dict[str, str]:
    items = [item.rpartition("=") for item in text.split(",")]
    return {own.strip() or str(k): label.strip() for k, (own, _, label) in enumerate(items)}


def add_names(parser: argparse.ArgumentParser) -> None:
    """Add --name, which is repeated for each run."""
    parser.add_argument(
        "--name", action="append", default=[], dest="names", metavar="NAME",
        help="what to call a run in the tables and figures; give one for each, in their order",
    )  # fmt: skip


def say(*parts: object, sep: str = " ", file: TextIO | None = None) -> None:
    """Print text, with any escape codes made harmless, as it may hold names from users' files."""
    print(printable(sep.join(map(str, parts)), keep="\n\t"), file=file, flush=True)


def print_table(table: Table, caveats: Sequence[str] = ()) -> None:
    """Print a table at its full width: a clipped figure is worse than a long line."""
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    above = [text for group, width in table.spans for text in (group, *[""] * (width - 1))]
    for i, name in enumerate(table.columns):
        heading = Text("\n".join(map(printable, [*above[i : i + 1], name])))
        grid.add_column(heading, justify="left" if i < table.labels else "right", no_wrap=True)
    for row in table.rows:
        grid.add_row(*(Text(printable(show(cell))) for cell in row))
    say(f"\n{table.title}" + "".join(f" [{caveat}]" for caveat in caveats))
    Console(file=sys.stdout, width=1000).print(grid)
    for note in table.notes:
        say(note)


def print_report(report: "Report") -> None:
    """Say what a report is about and where it is, with its warnings."""
    place = f"Report of {plural(report.n_runs, 'run')}: {report.page.absolute()}"
    say(*report.about, *report.notes, place, sep="\n")
