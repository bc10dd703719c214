"""`label`: label recordings with the built-in model, or with a saved one."""

import collections
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ecgbench.cli.progress import Status, showing_progress
from ecgbench.cli.terminal import add_trust_options, parser_for, print_table, say
from ecgbench.data.formats.predictions import WFDB_FOLDER
from ecgbench.errors import EcgbenchError
from ecgbench.labelling.batch import open_batch
from ecgbench.labelling.index_page import NO_DIAGNOSIS, overview_table
from ecgbench.labelling.label_settings import KEYS
from ecgbench.labelling.output_folder import PAGE_FILE, TABLE_FILE
from ecgbench.labelling.summary import Overview
from ecgbench.methods.storage.model_file import is_model_file
from ecgbench.utils.notes import Note
from ecgbench.utils.shell import command_line
from ecgbench.utils.text import plural, short_list

_MOST_ROWS = 50  # in the terminal


def main(arguments: list[str]) -> int:
    parser = parser_for("label")
    parser.usage = "%(prog)s [MODEL] RECORDING... [key=value ...] [options]"
    parser.add_argument(
        "words", nargs="+", metavar="RECORDING",
        help="a file, a folder, or synthetic for a generated recording. A MODEL that train saved "
        f"may come first, in place of the built-in one. The keys are {', '.join(KEYS)}",
    )  # fmt: skip
    parser.add_argument("--out", type=Path, default="labels", metavar="FOLDER")
    add_trust_options(parser)
    parser.add_argument("--force", action="store_true", help="replace earlier labels in --out")
    args = parser.parse_intermixed_args(arguments)
    model_file, paths, overrides = _sort_words(args.words)
    batch = open_batch(model_file, paths, overrides, args.out, args.trust, args.config_dir)

    def status() -> Status:
        return Status(len(batch.outcomes), "", len(batch.outcomes) / max(len(batch.records), 1))

    with showing_progress(len(batch.records), "records", status):
        batch.run(args.force)
    for name, reason in batch.failures.items():
        say(f"FAILED {name}: {reason}", file=sys.stderr)
    if not batch.labelled:
        return 2
    overviews = [overview for overview, _ in batch.labelled]
    _print_summary(overviews, batch.failures, batch.notes, args.out)
    return int(bool(batch.failures))


def _sort_words(words: Sequence[str]) -> tuple[Path | None, list[Path], list[str]]:
    """Return the model's file if one is given, the recordings, and the settings."""
    overrides = [word for word in words if "=" in word and not Path(word).exists()]
    paths = [Path(word).expanduser() for word in words if word not in overrides]
    models = [path for path in paths if is_model_file(path)]
    recordings = [path for path in paths if path not in models]
    if not recordings:
        example = command_line("label", *map(str, models[:1]), "ecg.edf")
        raise EcgbenchError(f"Name a recording or a folder to label, as in: {example}")
    if models not in ([], paths[:1]):
        cure = command_line("label", *map(str, [models[0], *recordings]))
        raise EcgbenchError(f"Give one model, and put it before the recordings: {cure}")
    return (models[0] if models else None), recordings, overrides


def _print_summary(
    overviews: Sequence[Overview], failures: Mapping[str, str], notes: Sequence[Note], out: Path
) -> None:
    table = overview_table(overviews)
    if (more := len(overviews) - _MOST_ROWS) > 0:
        table = replace(table, rows=table.rows[:_MOST_ROWS], notes=[f"The page has {more} more."])
    print_table(table)
    names_by_note = collections.defaultdict(list)
    for overview in overviews:
        for note in overview.notes:
            names_by_note[note].append(overview.name)
    remarks = [f"{short_list(names, 3)}: {note}." for note, names in names_by_note.items()]
    if len(remarks) > _MOST_ROWS:
        remarks[_MOST_ROWS:] = [f"The page has {len(remarks) - _MOST_ROWS} more notes."]
    say("", *notes, *remarks, NO_DIAGNOSIS, sep="\n")
    say(
        f"Labelled {plural(len(overviews), 'record')}"
        f"{f', and could not label {len(failures)}' if failures else ''}. "
        f"Wrote {out / TABLE_FILE}, {out / WFDB_FOLDER} and {(out / PAGE_FILE).absolute()}"
    )
    say(f"To check and correct the labels:  {command_line('review', str(out))}")
