"""`--help`, built from the settings' declarations and the config files, a user's own too."""

import textwrap
from collections.abc import Sequence

from ecgbench.cli.main import COMMANDS
from ecgbench.config.compose import Composer
from ecgbench.config.overrides import SEARCH_PATH, key_of
from ecgbench.config.settings import DECLARED, GROUPS, default_choices, defaults
from ecgbench.config.yaml_files import read_yaml
from ecgbench.utils.schema import Group, Role, Section, as_typed
from ecgbench.utils.shell import PROGRAM

_WIDTH = 100
_INTRO = f"""\
Compare ECG heartbeat classifiers on patients they have never seen.
A research tool, not a medical device.

  {PROGRAM}                      one run of the default method on MIT-BIH
  {PROGRAM} dataset=synthetic    the same offline, on generated patients
  {PROGRAM} -m feature=rr,morph,hos,all "jitter=range(0,19)"
  {PROGRAM} experiment=mondejar2019 classifier.rule=sum

Options
  -m, --multirun       run every combination of the listed values, on all cores
  --force              run jobs again that have finished with the same config, data and code
  hydra/launcher=NAME  where the jobs run: joblib, basic, dask or submitit_slurm
  --config-dir FOLDER  add your own features and classifiers
  --config-path FOLDER --config-name NAME
                       start from that file, such as a run's stored config.yaml
  --cfg job            print the config, with every key that can be set, and stop
  --resolve, --package KEY, --info, --hydra-help
                       as in any Hydra program
  -sc install=bash     tab completion: eval "$({PROGRAM} -sc install=bash)"
"""
_BLOCKS = 'Blocks of each feature set; choose some as in "feature.blocks=[rr,hos]"'
_ENDING = """
Environment
  ECGBENCH_DATA        where databases are kept and downloaded to
  ECGBENCH_CACHE       where derived data goes
  MLFLOW_TRACKING_URI  where runs go (default: mlflow.db in this folder)

New here? Read docs/tutorial.md. docs/glossary.md explains N, S, V, DS1, δ and the rest."""


def help_text(composer: Composer, overrides: Sequence[str] = ()) -> str:
    """Return the whole help. `overrides` may add to the search path."""
    search_path = [text for text in overrides if key_of(text) == SEARCH_PATH]
    lines = [_INTRO, "Commands (each has its own --help)"]
    lines += [f"  {name:<13}{about}" for name, about in COMMANDS.items()]
    for group in GROUPS:
        lines.append(f"\n{group}=  {DECLARED[group].help}")
        for name, about in choices_in(composer, group, search_path).items():
            lines.append(_entry(name, about, 16))
    lines += ["", blocks_text(composer, search_path)]
    for role in Role:
        lines.append(f"\n{role.value} (with the defaults)")
        for key, default in plain_settings(role).items():
            lines.append(_entry(f"{key}={default}", describe(key), 28))
    return "\n".join([*lines, _ENDING])


def choices_in(composer: Composer, group: str, search_path: Sequence[str] = ()) -> dict[str, str]:
    """Return the description of each choice in a group. The default comes first."""
    config, default = composer.config(search_path), default_choices()[group]
    choices = {}
    for name in sorted(composer.options(group, search_path), key=lambda name: name != default):
        file = config.file(group, name)
        about = _description(file.read_text("utf-8")) if file.is_file() else ""
        choices[name] = f"{about} (default)" if name == default else about
    return choices


def plain_settings(role: Role) -> dict[str, str]:
    """Return the default of each setting that has this role, and that holds a value of its own."""
    settings = {}
    for key, declaration in DECLARED.items():
        if declaration.role == role and not isinstance(declaration.kind, Group | Section):
            settings[key] = as_typed(defaults().get(key, {}))
    return settings


def describe(key: str) -> str:
    """Return a setting's help, followed by the values that it may have."""
    declaration = DECLARED[key]
    values = declaration.kind.describe()
    return f"{declaration.help} {values[0].upper()}{values[1:]}." if values else declaration.help


def _entry(name: str, about: str, width: int) -> str:
    """Return a name and a text beside it, which is broken into lines."""
    return textwrap.fill(f"  {name:<{width}} {about}", _WIDTH, subsequent_indent=" " * (width + 3))


def _description(yaml_text: str) -> str:
    """Return a file's first comment, up to the first line that ends a sentence."""
    about = ""
    for line in yaml_text.splitlines():
        if line.startswith("# ") and not line.startswith("# @"):
            about += line[1:].rstrip()
        elif about:
            break
        if about.endswith("."):
            break
    return about.strip()


def blocks_text(composer: Composer, overrides: Sequence[str] = ()) -> str:
    """The blocks of each feature set."""
    config, lines = composer.config(overrides), [_BLOCKS]
    for name in composer.options("feature", overrides):
        file = config.file("feature", name)
        own = read_yaml(file) if file.is_file() else {}
        if "blocks" not in own and "defaults" in own:
            own = composer.config([*overrides, f"feature={name}"]).values["feature"]
        blocks = [name] if "_target_" in own else own.get("blocks") or list(own.get("define", ()))
        lines.append(
            f"  {name:<17}{blocks if isinstance(blocks, str) else ', '.join(map(str, blocks))}"
        )
    return "\n".join(lines)
