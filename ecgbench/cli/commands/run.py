"""The command without a subcommand: run one job, or with -m a sweep."""

from ecgbench._version import __version__
from ecgbench.cli.hydra_options import add_hydra_options, show_instead
from ecgbench.cli.sweep import list_failures, run_sweep
from ecgbench.cli.terminal import composer_for, parser_for, say
from ecgbench.config.overrides import split_launcher
from ecgbench.utils.shell import command_line


def main(arguments: list[str]) -> int:
    parser = parser_for("", runs_jobs=True, add_help=False)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--help", "-h", action="store_true")
    parser.add_argument("--version", action="store_true")
    add_hydra_options(parser)
    args = parser.parse_intermixed_args(arguments)
    composer = composer_for(args)
    if args.version:
        say(f"ecgbench {__version__}")
        return 0
    if args.help:
        from ecgbench.cli.help import help_text

        say(help_text(composer, args.overrides))
        return 0
    if show_instead(composer, args):
        return 0
    grid = composer.jobs(args.overrides, args.multirun)
    launcher = split_launcher(args.overrides)[1]
    sweep = run_sweep(composer, grid, command_line(*arguments), launcher, args.force)

    from ecgbench.cli.summary import print_summary

    print_summary(sweep.store, sweep.runs)
    return list_failures(sweep)
