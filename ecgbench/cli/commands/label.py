"""`label`: label recordings with a saved model."""

import sys
from dataclasses import replace
from pathlib import Path

from ecgbench.cli.progress import showing_progress
from ecgbench.cli.terminal import parser_for, print_table, say
from ecgbench.config.compose import Composer, Config
from ecgbench.config.effects import unused_read_options, unused_setting_warnings
from ecgbench.config.plugins import use_folder
from ecgbench.config.settings import build_step
from ecgbench.config.sources import read_options
from ecgbench.config.values import check_values
from ecgbench.data.record import Record
from ecgbench.data.recordings import open_recordings
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.labelling.label import PAGE_FILE, TABLE_FILE, WFDB_FOLDER, label_records
from ecgbench.labelling.page import NO_DIAGNOSIS, model_notes, overview, write_page
from ecgbench.methods.storage.file import load_model
from ecgbench.utils.text import plural

_LEADS = ("lead", "second_lead")
_KEYS = ("peaks", *(f"records.{key}" for key in (*_LEADS, "rate", "units", "gain", "zero")))


def main(arguments: list[str]) -> int:
    parser = parser_for("label")
    parser.add_argument("model", type=Path, help="a file that train saved")
    parser.add_argument(
        "records", type=Path,
        help="a WFDB, EDF or text record, a folder of them, or synthetic for a generated one",
    )  # fmt: skip
    parser.add_argument("overrides", nargs="*", metavar="key=value", help=", ".join(_KEYS))
    parser.add_argument("--out", type=Path, default="labels", metavar="FOLDER")
    parser.add_argument(
        "--trust", action="append", default=[], metavar="NAME",
        help="a module, function or class of your own that the model may run; may be repeated",
    )  # fmt: skip
    parser.add_argument("--config-dir", "-cd", metavar="FOLDER", help="where those modules are")
    parser.add_argument("--force", action="store_true", help="replace earlier labels in --out")
    args = parser.parse_intermixed_args(arguments)
    config = _config(args.overrides, args.config_dir)
    model = load_model(args.model, args.trust)
    options = read_options(config.values)
    trained = model.about["config"]["records"]
    if "records.lead" not in config.typed and trained["lead"]:
        options = replace(options, lead=str(trained["lead"]))
    if "records.second_lead" not in config.typed and trained.get("second_lead"):
        options = replace(options, second_lead=str(trained["second_lead"]))
    dataset = open_recordings(args.records, options, excluded=args.out)
    asked = build_step(config, "peaks") if "peaks" in config.typed else None
    notes = [*model_notes(model, asked), *dataset.notes]
    if dataset.used_options or dataset.synthetic:  # else no record opens, which will be said
        notes += unused_setting_warnings(unused_read_options(options, dataset))
    model = model.with_detector(asked)

    started: list[Record] = []

    def status() -> tuple[int, str]:
        return (len(started) - 1, started[-1].name) if started else (0, "")

    with showing_progress(len(dataset.records), "records", status):
        summaries, failures = label_records(
            model, dataset.records, options, args.out, args.force, on_start=started.append
        )
    for name, reason in failures.items():
        say(f"FAILED {name}: {reason}", file=sys.stderr)
    if not summaries:
        return 2
    write_page(args.out / PAGE_FILE, args.model.name, model, summaries, failures, notes)
    print_table(overview(summaries))
    remarks = [f"{summary.name}: {note}." for summary in summaries for note in summary.notes]
    say("", *notes, *remarks, NO_DIAGNOSIS, sep="\n")
    say(
        f"Labelled {plural(len(summaries), 'record')}"
        f"{f', and could not label {len(failures)}' if failures else ''}. "
        f"Wrote {args.out / TABLE_FILE}, {args.out / WFDB_FOLDER} and "
        f"{(args.out / PAGE_FILE).absolute()}"
    )
    return int(bool(failures))


def _config(overrides: list[str], folder: str | None) -> Config:
    """Compose the settings that a model leaves open: the detector, and how to read the files."""
    config = Composer(folder).config(overrides)
    for key in config.typed:
        if key not in _KEYS and not key.startswith("peaks."):
            raise unknown_value("key for labelling:", key, _KEYS)
    if "peaks" in config.typed and not config.values["peaks"]:
        raise EcgbenchError("label reads no annotations. Name a detector, as in peaks=xqrs.")
    check_values(config.values)
    use_folder(config.folder)
    return config
