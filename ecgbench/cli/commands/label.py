"""`label`."""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ecgbench.beats.labels import symbol_of
from ecgbench.beats.trace import read_trace, release_leads
from ecgbench.cli.progress import showing
from ecgbench.cli.terminal import parser_for, print_table, say
from ecgbench.config.compose import Composer, Config
from ecgbench.config.effects import idle_notes, unread_options
from ecgbench.config.plugins import use_folder
from ecgbench.config.settings import step_of
from ecgbench.config.sources import read_options
from ecgbench.config.values import check_values
from ecgbench.data.formats.predictions import EXTENSION, append_table, write_files
from ecgbench.data.record import ReadOptions, Record
from ecgbench.data.recordings import open_recordings
from ecgbench.errors import EcgbenchError, counted, unknown
from ecgbench.evaluation.notes import signal_remarks
from ecgbench.methods.model import Model
from ecgbench.methods.storage import load_model
from ecgbench.reporting.holter import Summary, summarise
from ecgbench.reporting.recordings import NO_DIAGNOSIS, model_notes, overview, write_page

_LEADS = ("lead", "second_lead")
_KEYS = ("peaks", *(f"records.{key}" for key in (*_LEADS, "rate", "units", "gain", "zero")))
_TABLE, _FILES, _PAGE = "predictions.csv", "wfdb", "index.html"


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
    dataset = open_recordings(args.records, options, but=args.out)
    asked = step_of(config, "peaks") if "peaks" in config.typed else None
    notes = [*model_notes(model, asked), *dataset.notes]
    if dataset.honours or dataset.synthetic:  # else no record opens, which will be said
        notes += idle_notes(unread_options(options, dataset))
    model = model.with_detector(asked)
    earlier = _earlier_output(args.out, args.force)

    summaries: list[Summary] = []
    failures: dict[str, str] = {}
    current = [""]
    with showing(len(dataset.records), "records", lambda: (len(current) - 1, current[-1])):
        for record in dataset.records:
            current[-1] = record.name
            try:
                table, summary = _label(model, record, options)
            except EcgbenchError as error:
                failures[record.name] = str(error)
            except Exception as error:  # such as a lack of memory; the other records go on
                failures[record.name] = f"{error!r}. Check the file, or split the record."
            else:
                while earlier:  # only now that there is something to replace it
                    earlier.pop().unlink()
                _write(args.out, table, summary)
                summaries.append(summary)
            release_leads()
            current.append("")
    for name, reason in failures.items():
        say(f"FAILED {name}: {reason}", file=sys.stderr)
    if not summaries:
        return 2
    write_page(args.out / _PAGE, args.model.name, model, summaries, failures, notes)
    print_table(overview(model.labels, summaries))
    remarks = [f"{summary.name}: {note}." for summary in summaries for note in summary.notes]
    say("", *notes, *remarks, NO_DIAGNOSIS, sep="\n")
    say(
        f"Labelled {counted(len(summaries), 'record')}"
        f"{f', and could not label {len(failures)}' if failures else ''}. "
        f"Wrote {args.out / _TABLE}, {args.out / _FILES} and {(args.out / _PAGE).absolute()}"
    )
    return int(bool(failures))


def _config(overrides: list[str], folder: str | None) -> Config:
    """The settings that a model leaves open. The rest are the model's own."""
    config = Composer(folder).config(overrides)
    for key in config.typed:
        if key not in _KEYS and not key.startswith("peaks."):
            raise unknown("key for labelling:", key, _KEYS)
    if "peaks" in config.typed and not config.values["peaks"]:
        raise EcgbenchError("label reads no annotations. Name a detector, as in peaks=xqrs.")
    check_values(config.values)
    use_folder(config.folder)
    return config


def _earlier_output(folder: Path, force: bool) -> list[Path]:
    """The files that must go, so as not to mix with the new ones. None go unasked."""
    earlier = [folder / name for name in (_TABLE, _PAGE) if (folder / name).exists()]
    earlier += (folder / _FILES).rglob(f"*.{EXTENSION}")
    if earlier and not force:
        raise EcgbenchError(
            f"{folder} holds {earlier[0].name} already. Choose another folder with --out, or "
            "replace it with --force."
        )
    folder.mkdir(parents=True, exist_ok=True)
    return earlier


def _label(model: Model, record: Record, options: ReadOptions) -> tuple[pd.DataFrame, Summary]:
    trace = read_trace(record)
    table = model.label_trace(trace)
    notes = signal_remarks(trace, bool(options.lead))
    if any(record.name in part["records"] for part in model.about["training"]):
        notes.append("the model was trained on a record of this name")
    return table, summarise(trace, table, model.labels, notes)


def _write(folder: Path, table: pd.DataFrame, summary: Summary) -> None:
    symbols = table["label"].map({label: symbol_of(label) for label in table["label"].unique()})
    beats = {summary.name: (table["sample"].to_numpy(), symbols.to_numpy("U1"))}
    write_files(folder / _FILES, beats, {summary.name: summary.rate})
    append_table(folder / _TABLE, summary.name, table)
