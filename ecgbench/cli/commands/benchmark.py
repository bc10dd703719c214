"""`benchmark`: set a method beside every built-in one, and write the outcome for a paper."""

import argparse
from pathlib import Path

from ecgbench.benchmarking.suite import CONDITIONS, make_entry
from ecgbench.cli.terminal import add_prediction_options, composer_for, parser_for
from ecgbench.config.overrides import key_of, split_launcher
from ecgbench.config.spelling import check_spelling
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.utils.shell import command_line


def main(arguments: list[str]) -> int:
    parser = parser_for("benchmark", runs_jobs=True)
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value",
        help="your method; dataset=synthetic tries it offline, on generated patients",
    )  # fmt: skip
    parser.add_argument("--name", help="your method's, in the tables (default: My method)")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="default: benchmark")
    parser.add_argument(
        "--saw-test-data", action="store_true",
        help="mark your method as designed with DS2 or SVDB in view",
    )  # fmt: skip
    parser.add_argument(
        "--predictions", action="append", default=[], metavar="[CONDITION=]PATH",
        help=f"in place of a method; one for each of {', '.join(CONDITIONS)} that you have",
    )  # fmt: skip
    add_prediction_options(parser)
    parser.add_argument(
        "--baselines", type=Path, metavar="FILE", help="in place of the package's own counts"
    )
    parser.add_argument(
        "--regenerate", action="store_true",
        help="run every built-in method, and write the baselines; needs PyTorch and about an hour",
    )  # fmt: skip
    args = parser.parse_intermixed_args(arguments)
    overrides, launcher = split_launcher(args.overrides)
    _refuse_unused_options(args)
    predictions = _paths_by_condition(args.predictions)
    composer = composer_for(args)
    check_spelling(composer, [overrides])
    entry = make_entry(composer, overrides)
    command = command_line("benchmark", *arguments)

    # Only now, as this imports the libraries that take seconds to load.
    from ecgbench.cli import benchmark

    if args.regenerate:
        return benchmark.regenerate(entry, args, launcher, command)
    return benchmark.compare_with_baselines(composer, entry, predictions, args, launcher, command)


def _refuse_unused_options(args: argparse.Namespace) -> None:
    """Refuse an option or a setting that would have no effect beside the others."""
    keys = [key_of(text) for text in args.overrides if key_of(text) != "dataset"]
    configs = ["config_dir", "config_path", "config_name"]
    options = ["column", "labels", "extension"]
    if args.regenerate:
        reason = "--regenerate runs the built-in methods"
        keys = [key for key in keys if not key.startswith("hydra")]
        options += [*configs, "predictions", "name", "out", "saw_test_data"]
    elif args.predictions:
        reason, options = "--predictions runs no method", [*configs, "force"]
    else:
        reason, keys = "it is for --predictions", []
    given = keys + [f"--{name.replace('_', '-')}" for name in options if getattr(args, name)]
    if given:
        raise EcgbenchError(f"{given[0]} has no effect here, as {reason}. Leave it out.")


def _paths_by_condition(texts: list[str]) -> dict[str, Path]:
    """Read the values of --predictions. A bare path is for the annotated positions."""
    paths = {}
    for text in texts:
        condition, path = "annotated", text
        if "=" in text and not Path(text).exists():
            condition, path = text.split("=", 1)
        if condition not in CONDITIONS:
            raise unknown_value("condition in --predictions:", condition, CONDITIONS)
        if condition in paths:
            raise EcgbenchError(
                f"--predictions has two paths for the condition {condition}. Name the other, as "
                "in --predictions detector=PATH."
            )
        paths[condition] = Path(path).expanduser()
    return {condition: paths[condition] for condition in CONDITIONS if condition in paths}
