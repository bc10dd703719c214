"""`ablate`: run a method without each of its parts."""

import argparse
from pathlib import Path

from ecgbench.cli.terminal import add_metrics, composer_for, parser_for, print_table, say
from ecgbench.config.compose import Composer
from ecgbench.config.overrides import split_launcher
from ecgbench.config.spelling import check_spelling
from ecgbench.errors import EcgbenchError
from ecgbench.utils.files import make_writable_folder
from ecgbench.utils.shell import PROGRAM, command_line

_ABOUT = """\
It runs the method whole, without each feature block, with each block alone, and without each
optional step that it has: filter, alignment, augmentation, selection, tuning and compensation."""


def main(arguments: list[str]) -> int:
    parser = parser_for("ablate", runs_jobs=True, add_help=False)
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="the method")
    add_metrics(parser, "to test, such as V/se (default: S/f1_capped,V/f1_capped)")
    parser.add_argument("--out", type=Path, default="ablation", metavar="FOLDER")
    parser.add_argument("--help", "-h", action="store_true", help="show this, and stop")
    args = parser.parse_intermixed_args(arguments)
    composer = composer_for(args)
    if args.help:
        from ecgbench.cli.help import blocks_text

        say(parser.format_help(), _ABOUT, "", blocks_text(composer), sep="\n")
        return 0
    check_spelling(composer, [split_launcher(args.overrides)[0]])
    return _ablate(composer, args, command_line("ablate", *arguments))


def _ablate(composer: Composer, args: argparse.Namespace, command: str) -> int:
    from ecgbench.cli.sweep import list_failures, run_sweep
    from ecgbench.reporting import comparison, plots
    from ecgbench.reporting.cohorts import small_cohort_warnings
    from ecgbench.reporting.table import leading_scores, with_caveats
    from ecgbench.sweeps.ablation import WHOLE, variants
    from ecgbench.sweeps.job import make_job
    from ecgbench.tracking.run import Run

    overrides, launcher = split_launcher(args.overrides)
    grid, notes = variants(composer, overrides)
    if len(grid) == 1:
        raise EcgbenchError(
            " ".join(["This method has one block and no optional step to leave out.", *notes])
        )
    whole = make_job(composer.config(overrides))
    comparison.check_metrics(args.metrics, whole.experiment.method.classes.labels)
    make_writable_folder(args.out)
    sweep = run_sweep(composer, list(grid.values()), command, launcher, args.force)
    outcomes = dict(zip(grid, sweep.outcomes, strict=True))
    runs = {name: run for name, run in outcomes.items() if isinstance(run, Run)}
    notes += [f"Not done: {name.lower()}, which failed." for name in grid if name not in runs]
    if WHOLE in runs and len(runs) > 1:
        results = [sweep.store.result(run, "assisted" in run.caveats) for run in runs.values()]
        metrics = list(dict.fromkeys(args.metrics)) or leading_scores(results[0].labels)
        found, about = comparison.contrasts(list(runs), results, metrics)
        about += small_cohort_warnings(list(runs.values()), results, command)
        title = with_caveats(whole.config.name, whole.caveats)
        table = comparison.ablation_table(WHOLE, found, [f"Method: {title}", *about, *notes])
        print_table(table, whole.caveats)
        table.flagged(whole.caveats).save(args.out / "ablation")
        figure = plots.changes(found, title)
        for kind in ("pdf", "png", "svg"):
            (args.out / f"ablation.{kind}").write_bytes(plots.render(figure, kind))
        say(
            f"\nWrote the table and the plot to {args.out}. For each run's errors: {PROGRAM} report"
        )
    return list_failures(sweep)
