"""The options of Hydra's command line that run nothing. Hydra itself answers them."""

import argparse
import os
import re
import sys

from hydra._internal.hydra import Hydra
from hydra._internal.utils import get_args_parser
from omegaconf import OmegaConf

from ecgbench.cli.main import COMMANDS
from ecgbench.config.compose import Composer
from ecgbench.config.overrides import for_hydra, normalise_overrides
from ecgbench.config.stored import STORED
from ecgbench.errors import EcgbenchError

_INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
_SCRIPT = "ecgbench"
# Hydra completes a program or a script, and no module.
_FOR_THE_MODULE = """\
_ecgbench_module() {
    local rest=${COMP_LINE#* -m ecgbench }
    [ "$rest" != "$COMP_LINE" ] || return 0
    COMP_CWORD=$((COMP_CWORD - 2)) COMP_LINE="ecgbench $rest" hydra_bash_completion
}
complete -o nospace -o default -F _ecgbench_module python python3"""


def add_hydra_options(parser: argparse.ArgumentParser) -> None:
    """Add them, and those that choose between a run and a sweep."""
    parser.add_argument("--multirun", "-m", action="store_true")
    parser.add_argument("--run", "-r", action="store_true")
    parser.add_argument("--cfg", "-c", choices=["job", "hydra", "all"])
    parser.add_argument("--resolve", action="store_true")
    parser.add_argument("--package", "-p")
    parser.add_argument("--info", "-i", nargs="?", const="all", choices=_INFO)
    parser.add_argument("--hydra-help", action="store_true")
    parser.add_argument("--shell-completion", "-sc", action="store_true")
    parser.add_argument("--experimental-rerun", metavar="FILE")


def show_instead(composer: Composer, args: argparse.Namespace) -> bool:
    """Answer such an option, and say whether there was one."""
    _refuse_misuse(args)
    if not (args.cfg or args.info or args.hydra_help or args.shell_completion):
        return False
    hydra, overrides = (
        Hydra(_SCRIPT, composer.loader),
        for_hydra(normalise_overrides(args.overrides)),
    )
    if args.shell_completion:
        with composer.hydra_errors(()):
            _complete(hydra, args.overrides)
        return True
    config = composer.compose(args.overrides)
    with composer.hydra_errors(args.overrides):
        if (
            args.package not in (None, "_global_")
            and OmegaConf.select(config, args.package) is None
        ):
            raise EcgbenchError(
                f"--package {args.package} is not set. See the keys with --cfg job."
            )
        if args.cfg:
            hydra.show_cfg(composer.name, overrides, args.cfg, args.package, args.resolve)
        elif args.info:
            hydra.show_info(args.info, composer.name, overrides)
        else:
            hydra.hydra_help(composer.name, get_args_parser(), argparse.Namespace(overrides=[]))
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


def _complete(hydra: Hydra, words: list[str]) -> None:
    action, _, shell = "".join(words).partition("=")
    if action == "query":
        print(*_completions(os.environ.get("COMP_LINE", "")), sep="\n" if shell == "fish" else " ")
        return
    sys.argv[0] = _SCRIPT  # Hydra completes the program of this name
    hydra.shell_completion(None, words)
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
        plugin = Hydra.get_shell_to_plugin_map(composer.loader)["bash"][0]
        settings = normalise_overrides(
            [text for text in rest if "=" in text and text[0] != "-" and "," not in text]
        )
        found = plugin._query(composer.name, " ".join([*settings, word]))
    except Exception:  # a line that is half written is no error
        return []
    commands = [] if earlier else [name for name in COMMANDS if name.startswith(word)]
    return [*commands, *(text for text in found if STORED not in text)]
