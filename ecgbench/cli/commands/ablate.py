"""`ablate`: run a method without each of its parts."""

from pathlib import Path

from ecgbench.cli.help import blocks_text
from ecgbench.cli.running import runner_for
from ecgbench.cli.terminal import add_metrics, parser_for, print_table, say
from ecgbench.utils.shell import PROGRAM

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
    runner, overrides = runner_for(args, "ablate", *arguments)
    if args.help:
        say(parser.format_help(), _ABOUT, "", blocks_text(runner.composer), sep="\n")
        return 0
    runner.composer.config(overrides)  # refuses a spelling mistake before the slow libraries load

    from ecgbench.studies.ablation import ablate

    outcome = ablate(runner, overrides, args.metrics, args.out)
    if outcome:
        print_table(*outcome)
        say(f"\nWrote the table and its plots to {args.out}.")
        say(f"For each run's errors: {PROGRAM} report")
    return runner.list_failures()
