"""`label`: label recordings with the built-in model, or with a saved one."""

import collections
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ecgbench.cli.progress import showing_progress
from ecgbench.cli.terminal import add_trust_options, parser_for, print_table, say
from ecgbench.config.labelling import KEYS, LabelSettings, label_settings
from ecgbench.config.models import open_model
from ecgbench.config.plugins import code_versions
from ecgbench.data.files import file_digest
from ecgbench.data.formats.predictions import WFDB_FOLDER
from ecgbench.data.recordings import open_recordings
from ecgbench.errors import EcgbenchError
from ecgbench.labelling.output import PAGE_FILE, TABLE_FILE, OutputFolder, annotation_file
from ecgbench.labelling.page import NO_DIAGNOSIS, model_notes, overview_table, pages
from ecgbench.labelling.summary import Overview
from ecgbench.methods.storage.file import BUILT_IN_MODEL, is_model_file
from ecgbench.sweeps.labelling import label_all, result_of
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
    settings = label_settings(overrides, args.config_dir)
    model, notes = open_model(model_file, args.trust, settings.folder)
    options = settings.options_for(model)
    dataset, unread = open_recordings(paths, options, excluded=args.out)
    notes += [*model_notes(model, settings.detector), *dataset.notes]
    notes += settings.unused_warnings(options, dataset)
    model, records = model.with_detector(settings.detector), dataset.records

    output = OutputFolder(args.out)
    model_name = model_file.name if model_file else "holter (built in)"
    model_hash = file_digest(model_file or BUILT_IN_MODEL)
    identity = _identity(model_hash, settings, args.trust)
    results = [result_of(record, identity, output) for record in records]
    outcomes: dict[int, Overview | str] = {}
    with output.claimed([annotation_file(record.name) for record in records], args.force):
        with showing_progress(len(records), "records", lambda: (len(outcomes), "")):
            for number, outcome in label_all(model, records, options, results):
                outcomes[number] = outcome
        ordered = sorted(outcomes.items())
        done = [(found, results[n]) for n, found in ordered if isinstance(found, Overview)]
        failures = {records[n].name: why for n, why in ordered if isinstance(why, str)}
        for name, reason in failures.items():
            say(f"FAILED {name}: {reason}", file=sys.stderr)
        if not done:
            return 2
        about: dict[str, object] = {"model": model_name, "failures": failures, "not_read": unread}
        about |= {"model_file": model_file and output.place_of(model_file), "settings": overrides}
        about["model_hash"] = model_hash
        files = {record.name: record.files[0] for record in records if record.files}
        output.publish(done, pages(model_name, model, done, failures, notes), about, files)
    _print_summary([overview for overview, _ in done], failures, notes, args.out)
    return int(bool(failures))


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


def _identity(model_hash: str, settings: LabelSettings, trust: Sequence[str]) -> object:
    """Return a value that changes with anything, besides a recording, that its labels depend on."""
    own_code = code_versions(name.partition(".")[0] for name in trust)
    detector = settings.detector and settings.detector.key
    return model_hash, own_code, settings.options, settings.typed, detector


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
