"""The command without a subcommand: run one job, or with -m a sweep."""

from ecgbench._version import __version__
from ecgbench.cli.help import help_text
from ecgbench.cli.hydra_options import add_hydra_options, show_instead
from ecgbench.cli.running import runner_for
from ecgbench.cli.terminal import parser_for, say


def main(arguments: list[str]) -> int:
    parser = parser_for("", runs_jobs=True, add_help=False)
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="the settings to change")
    parser.add_argument("--help", "-h", action="store_true", help="show ecgbench's own help")
    parser.add_argument("--version", action="store_true", help="show ecgbench's version")
    add_hydra_options(parser)
    args = parser.parse_intermixed_args(arguments)
    runner, _ = runner_for(args, *arguments)
    if args.version:
        say(f"ecgbench {__version__}")
        return 0
    if args.help:
        say(help_text(runner.composer, args.overrides))
        return 0
    if show_instead(runner.composer, parser, args):
        return 0
    grid = runner.composer.jobs(args.overrides, args.multirun)
    sweep = runner.run(dict(enumerate(grid))).sweep

    from ecgbench.cli.run_summary import print_summary  # which needs the slow libraries

    print_summary(sweep.store, sweep.runs)
    return runner.list_failures()
