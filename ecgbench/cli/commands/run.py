"""The command without a subcommand: run one job, or with -m a sweep."""

from ecgbench._version import __version__
from ecgbench.cli.help import help_text
from ecgbench.cli.hydra_options import add_hydra_options, show_instead
from ecgbench.cli.running import runner_for
from ecgbench.cli.terminal import parser_for, say
from ecgbench.config.compose import NeedsSearchError
from ecgbench.config.overrides import is_within, key_of
from ecgbench.errors import EcgbenchError
from ecgbench.utils.shell import command_line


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
    try:
        grid = runner.composer.jobs(args.overrides, args.multirun)
    except NeedsSearchError as error:
        raise EcgbenchError(
            f"{error} This command searches the same values, on patients for development:\n"
            f"  {_search_command(arguments)}"
        ) from None
    sweep = runner.run(dict(enumerate(grid))).sweep

    from ecgbench.cli.run_summary import print_summary  # which needs the slow libraries

    print_summary(sweep.store, sweep.runs)
    return runner.list_failures()


def _search_command(arguments: list[str]) -> str:
    """Translate a command line that was written for Hydra's Optuna sweeper."""
    words = []
    for word in arguments:
        key, value = key_of(word), word.partition("=")[2]
        is_of_the_sweeper = key.startswith(("hydra/sweeper", "hydra.sweeper."))
        is_dropped = is_of_the_sweeper and not is_within(key, "hydra.sweeper.params")
        if key == "hydra.sweeper.n_trials":
            words += ["--trials", value]
        elif key == "hydra.sweeper.n_jobs":
            words.append(f"hydra.launcher.n_jobs={value}")
        elif key == "hydra.sweeper.sampler.seed" and "seed" not in map(key_of, arguments):
            words.append(f"seed={value}")
        elif not is_dropped and word not in ("-m", "--multirun", "-r", "--run"):
            words.append(word)
    return command_line("search", *words)
