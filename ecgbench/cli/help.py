"""`--help`, built from the config files so that it lists a user's own choices too."""

import textwrap
from collections.abc import Sequence

from ecgbench.cli.main import COMMANDS
from ecgbench.config.compose import Composer
from ecgbench.config.files import GROUPS, default_choices, read_yaml
from ecgbench.config.overrides import SEARCH_PATH, key_of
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
  --config-dir FOLDER  add your own features and classifiers
  --config-path FOLDER --config-name NAME
                       start from that file, such as a run's stored config.yaml
  --cfg job            print the config, with every key that can be set, and stop
  --resolve, --package KEY, --info, --hydra-help
                       as in any Hydra program
  -sc install=bash     tab completion: eval "$({PROGRAM} -sc install=bash)"
"""
_BLOCKS = 'Blocks of each feature set; choose some as in "feature.blocks=[rr,hos]"'
_VALUES = """
Values (the default first)
  dataset, test_dataset  mitdb, mitdb-ds1, mitdb-ds2, svdb, svdb-half, svdb-other-half,
                 qtdb, qtdb-half, incartdb, synthetic, or a folder of WFDB, EDF or CSV records;
                 dataset also takes a list, as in "dataset=[mitdb,svdb]"
  also_train     null; a dataset or a list of them, added to every training fold
  also_test      null; the same, tested and never trained on; svdb makes 100 test patients
  classes        3 (N, S, V), 4 (adds F), 5 (adds Q), merged (F and Q as V), 18 (beat types)
  jitter         0; δ, the largest error added to each beat's position, in samples at 360 Hz
  jitter_shape   uniform, gaussian (δ is then the SD)
  repeats, seed  1, 0; each repeat draws new jitter and noise
  noise, snr     none, bw, ma, em; added at 12 dB
  imbalance      default, none, weights, undersample, smote, per_patient
  tune.grid      null, default, or as in "tune.grid={C:[0.001,0.01]}"
  intervals      beats, annotations (rhythm marks end RR intervals too, as in some papers)
  records.lead   MLII or II if present, else the first ECG; also .second_lead .annotator .patients
                 .patient_pattern .rate .units .gain .zero, and test_records.* for test_dataset
  hydra/launcher joblib, dask, submitit_slurm

Environment
  ECGBENCH_DATA        where databases are kept and downloaded to
  ECGBENCH_CACHE       where derived data goes
  MLFLOW_TRACKING_URI  where runs go (default: mlflow.db in this folder)

New here? Read docs/tutorial.md. docs/glossary.md explains N, S, V, DS1, δ and the rest."""


def help_text(composer: Composer, overrides: Sequence[str] = ()) -> str:
    """The whole help. `overrides` may add to the search path."""
    paths = [text for text in overrides if key_of(text) == SEARCH_PATH]
    config, defaults = composer.config(paths), default_choices()
    lines = [_INTRO, "Commands (each has its own --help)"]
    lines += [f"  {name:<13}{about}" for name, about in COMMANDS.items()]
    for group in GROUPS:
        lines.append(f"\n{group}=")
        for name in sorted(
            composer.options(group, paths), key=lambda name: name != defaults[group]
        ):
            file = config.file(group, name)
            text = file.read_text("utf-8") if file.is_file() else ""
            about = _description(text) + (" (default)" if name == defaults[group] else "")
            lines.append(textwrap.fill(f"  {name:<16} {about}", _WIDTH, subsequent_indent=" " * 19))
    return "\n".join([*lines, "", blocks_text(composer, paths), _VALUES])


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
