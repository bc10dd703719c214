"""No subcommand: one run, or with -m a sweep."""

from omegaconf import OmegaConf

from ecgbench.cli.terminal import command_line, parser_for
from ecgbench.config.compose import Composer, split_launcher
from ecgbench.errors import EcgbenchError


def main(arguments: list[str]) -> int:
    parser = parser_for("", runs_jobs=True)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--multirun", "-m", action="store_true")
    parser.add_argument("--cfg", "-c", choices=["job", "hydra", "all"])
    parser.add_argument("--help", "-h", action="store_true")
    parser.add_argument("--version", action="store_true")
    args = parser.parse_intermixed_args(arguments)
    composer = Composer(args.config_dir)
    if args.version:
        from importlib import metadata

        print(f"ecgbench {metadata.version('ecgbench-harness')}")
        return 0
    if args.help:
        from ecgbench.cli.help import help_text

        print(help_text(composer))
        return 0
    swept = [item.input_line for item in composer.parse(args.overrides) if item.is_sweep_override()]
    if swept and not args.multirun:
        raise EcgbenchError(f"{swept[0]} is a sweep. Add -m to run every combination.")
    if args.cfg:
        config = composer.compose(args.overrides)
        keys = [
            str(k) for k in config if args.cfg == "all" or (k == "hydra") == (args.cfg != "job")
        ]
        print(OmegaConf.to_yaml(OmegaConf.masked_copy(config, keys)), end="")
        return 0

    from ecgbench.cli.summary import print_summary
    from ecgbench.cli.sweep import list_failures, run_sweep

    overrides, launcher = split_launcher(args.overrides)
    grid = composer.expand(overrides)
    sweep = run_sweep(composer, grid, command_line(*arguments), launcher, args.force)
    print_summary(sweep.store, sweep.runs)
    return list_failures(sweep)
