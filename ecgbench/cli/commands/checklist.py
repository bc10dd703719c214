"""`checklist`: the workflow of section 8 of Luz et al. 2016, one change at a time."""

import argparse
from pathlib import Path

from ecgbench.cli.sweep import list_failures, run_sweep
from ecgbench.cli.terminal import composer_for, parser_for, print_table, say
from ecgbench.config.compose import Composer
from ecgbench.config.overrides import combine, split_launcher
from ecgbench.config.spelling import check_spelling
from ecgbench.errors import EcgbenchError
from ecgbench.utils.shell import command_line

_STEPS = {
    "database": ["protocol=cross_database"],
    "filter": ["filter=chazal", "filter=none"],
    "jitter": ["jitter=18 jitter_shape=uniform", "jitter=5 jitter_shape=gaussian"],
    "detector": ["peaks=xqrs", "peaks=pan_tompkins"],
    "selection": ["selection=mutual_info", "selection=floating", "selection=pairwise"],
    "tuning": ["tune.grid=default"],
    "imbalance": [
        "imbalance=none",
        "imbalance=weights",
        "imbalance=undersample",
        "imbalance=smote",
    ],
}


def main(arguments: list[str]) -> int:
    parser = parser_for("checklist", runs_jobs=True)
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value",
        help="the method; test_dataset is the second database (default: svdb)",
    )  # fmt: skip
    parser.add_argument(
        "--skip", action="append", default=[], choices=_STEPS, help="leave out a step"
    )
    parser.add_argument("--out", type=Path, default="checklist", metavar="FOLDER")
    args = parser.parse_intermixed_args(arguments)
    composer = composer_for(args)
    check_spelling(composer, [split_launcher(args.overrides)[0]])
    return _checklist(composer, args, command_line("checklist", *arguments))


def _checklist(composer: Composer, args: argparse.Namespace, command: str) -> int:
    from ecgbench.cli.commands.report import report
    from ecgbench.methods.imbalance import supports_imbalance
    from ecgbench.reporting.overview import uncertainty
    from ecgbench.reporting.report import check_report_folder
    from ecgbench.sweeps.job import make_job

    overrides, launcher = split_launcher(args.overrides)
    given = composer.config(overrides)
    experiment = make_job(given).experiment
    if experiment.protocol.shares_patients:
        raise EcgbenchError(
            "The checklist needs an inter-patient protocol. Add protocol=de_chazal."
        )
    # The second database and the grid each belong to one step, not to the baseline.
    moved = {"protocol=cross_database": "test_", "tune.grid=default": "tune."}
    own = {
        step: [t for t in overrides if t.lstrip("+").startswith(key)] for step, key in moved.items()
    }
    base = [text for text in overrides if not any(text in texts for texts in own.values())]
    if not given.values["test_dataset"] and given.values["dataset"] != "synthetic":
        own["protocol=cross_database"].append("test_dataset=svdb")
    grid, notes = [base], [f"Not done: the {step} step was skipped." for step in args.skip]
    for change in (c for step, changes in _STEPS.items() if step not in args.skip for c in changes):
        if not supports_imbalance(
            experiment.method.trainer.estimator, change.removeprefix("imbalance=")
        ):
            notes.append(f"Not done: {change}, which this classifier cannot take.")
        elif change == "tune.grid=default" and not (
            given.values["tune"]["grid"] or given.values["classifier"].get("grid")
        ):
            notes.append(
                "Not done: tuning. Give tune.grid, or a grid in the classifier's YAML file."
            )
        else:
            grid.append(combine(combine(base, change.split()), own.get(change, [])))
    check_report_folder(args.out)
    sweep = run_sweep(composer, grid, command, launcher, args.force)
    if sweep.runs:
        print_table(uncertainty(sweep.runs))
        say()
        report(sweep.store, [sweep.id], args.out, notes)
    return list_failures(sweep)
