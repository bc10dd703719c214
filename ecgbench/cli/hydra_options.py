"""The options of Hydra's command line that run nothing. Hydra itself answers them."""

import argparse
import os
import re
import sys

from ecgbench.cli.main import COMMANDS
from ecgbench.config.compose import Composer
from ecgbench.config.hydra_adapter import SCRIPT
from ecgbench.config.overrides import normalise_overrides
from ecgbench.config.stored import STORED
from ecgbench.errors import EcgbenchError

_INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
# Hydra completes a program or a script, and no module.
_FOR_THE_MODULE = """\
_ecgbench_module() {
    local rest=${COMP_LINE#* -m ecgbench }
    [ "$rest" != "$COMP_LINE" ] || return 0
    COMP_CWORD=$((COMP_CWORD - 2)) COMP_LINE="ecgbench $rest" hydra_bash_completion
}
complete -o nospace -o default -F _ecgbench_module python python3"""


def add_hydra_options(parser: argparse.ArgumentParser) -> None:
    """Add them, and those that choose between a run and a sweep. `--hydra-help` lists them."""
    add = parser.add_argument
    add("--multirun", "-m", action="store_true", help="run every combination of the listed values")
    add("--run", "-r", action="store_true", help="run one job, which is the default")
    add("--cfg", "-c", choices=["job", "hydra", "all"], help="print the config: job, hydra or all")
    add("--resolve", action="store_true", help="with --cfg, fill in each interpolation")
    add("--package", "-p", help="with --cfg, print only this key")
    add("--info", "-i", nargs="?", const="all", choices=_INFO, help=f"one of {', '.join(_INFO)}")
    add("--hydra-help", action="store_true", help="show this")
    add("--shell-completion", "-sc", action="store_true", help="as in -sc install=bash")
    add("--experimental-rerun", metavar="FILE", help="not supported")


def show_instead(
    composer: Composer, parser: argparse.ArgumentParser, args: argparse.Namespace
) -> bool:
    """Answer such an option, and say whether there was one."""
    _refuse_misuse(args)
    if args.shell_completion:
        _complete(composer, args.overrides)
        return True
    if not (args.cfg or args.info or args.hydra_help):
        return False

    composed = composer.compose(args.overrides)
    if args.package not in (None, "_global_") and not composed.has(args.package):
        raise EcgbenchError(f"--package {args.package} is not set. See the keys with --cfg job.")
    overrides = normalise_overrides(args.overrides)
    if args.cfg:
        composer.loader.show_config(overrides, args.cfg, args.package, args.resolve)
    elif args.info:
        composer.loader.show_info(overrides, args.info)
    else:
        composer.loader.show_hydra_help(parser)
    return True


def _refuse_misuse(args: argparse.Namespace) -> None:
    if args.experimental_rerun:
        raise EcgbenchError(
            "--experimental-rerun is not supported. Rerun a stored config.yaml with "
            "--config-path FOLDER --config-name config."
        )
    if (args.resolve or args.package) and not args.cfg:
        raise EcgbenchError(f"{'--resolve' if args.resolve else '--package'} needs --cfg job.")
    if (args.run and args.multirun) or (args.cfg and args.info):
        raise EcgbenchError(
            f"Give only one of {'--cfg and --info' if args.cfg else '--run and -m'}."
        )


def _complete(composer: Composer, words: list[str]) -> None:
    action, _, shell = "".join(words).partition("=")
    if action == "query":
        print(*_completions(os.environ.get("COMP_LINE", "")), sep="\n" if shell == "fish" else " ")
        return
    sys.argv[0] = SCRIPT  # Hydra completes the program of this name
    composer.loader.show_completion_script(words)
    if shell in ("bash", "zsh"):
        print(_FOR_THE_MODULE if action == "install" else "complete -r python python3")


def _completions(line: str) -> list[str]:
    """Hydra's completions of the last word, with the configs that the line itself names."""
    *earlier, word = re.sub(r"^.*?\becgbench(?: +|$)", "", line, count=1).split(" ")
    parser = argparse.ArgumentParser(add_help=False, exit_on_error=False)
    for option, short in (("dir", "-cd"), ("path", "-cp"), ("name", "-cn")):
        parser.add_argument(f"--config-{option}", short, nargs="?")
    args, rest = parser.parse_known_args(earlier)
    if word.startswith("-") or "".join(earlier[-1:]).startswith(("--config-", "-c", "--out")):
        return []
    try:
        composer = Composer(args.config_dir, args.config_path, args.config_name)
        settings = normalise_overrides(
            [text for text in rest if "=" in text and text[0] != "-" and "," not in text]
        )
        found = composer.loader.completions(" ".join([*settings, word]))
    except Exception:  # a line that is half written is no error
        return []
    commands = [] if earlier else [name for name in COMMANDS if name.startswith(word)]
    return [*commands, *(text for text in found if STORED not in text)]
