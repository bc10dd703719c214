"""`train`: fit a method on whole datasets, and save the model."""

import argparse
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from ecgbench.cli.progress import Status, showing_progress
from ecgbench.cli.terminal import add_config_options, composer_for, parser_for, print_table, say
from ecgbench.config.compose import Config
from ecgbench.errors import EcgbenchError
from ecgbench.utils.files import make_writable_folder
from ecgbench.utils.notes import Progress
from ecgbench.utils.shell import command_line

if TYPE_CHECKING:
    from ecgbench.labelling.model import Model


def main(arguments: list[str]) -> int:
    parser = parser_for("train")
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value",
        help="the method, with dataset and also_train; protocol=de_chazal trains on DS1 alone",
    )  # fmt: skip
    parser.add_argument("--out", type=Path, default="ecgbench.model", metavar="FILE")
    add_config_options(parser)
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")
    args = parser.parse_intermixed_args(arguments)
    return _train(composer_for(args).config(args.overrides), args)


def _train(config: Config, args: argparse.Namespace) -> int:
    from joblib import cpu_count

    from ecgbench.labelling.index_page import training_table
    from ecgbench.labelling.model import Model
    from ecgbench.methods.storage.model_file import needs_trust
    from ecgbench.reporting.table import with_caveats
    from ecgbench.sweeps.job import make_training_job
    from ecgbench.tracking.recorder import Recorder
    from ecgbench.tracking.store import Store

    job = make_training_job(config)
    if args.out.is_dir() or (args.out.exists() and not args.force):
        cure = "" if args.out.is_dir() else ", or replace it with --force"
        raise EcgbenchError(f"{args.out} exists. Choose another file with --out{cure}.")
    make_writable_folder(args.out.parent)
    name, events = with_caveats(f"train {config.name}", job.caveats), [Progress("starting")]
    tags = job.tags | {"job": f"train-{job.key}"}  # so that no sweep takes it for its own run
    with Recorder(Store(), name, job.params, {"kind": "training"}, "ecgbench train") as recorder:
        with showing_progress(1, "model", lambda: Status(0, str(events[-1]), events[-1].share)):
            model = Model.of(job.train(cpu_count(), events.append))
        _save(model, args.out)
        run = recorder.finish_training(model, args.out, tags)
    print_table(training_table(model), job.caveats)
    say("", *model.about["notes"], sep="\n")
    say(f"Saved {args.out}. In MLflow it is runs:/{run.id}/model")
    words = ["label", str(args.out), "RECORD_OR_FOLDER"]
    words += (trusted := [f"--trust={name}" for name in needs_trust(args.out)])
    if folder := args.config_dir or (trusted and args.config_path):
        words += ["--config-dir", folder]
    say(f"To label recordings:  {command_line(*words)}")
    return 0


def _save(model: "Model", path: Path) -> None:
    """Save the model. If its place has failed meanwhile, keep it among the temporary files."""
    try:
        model.save(path)
    except EcgbenchError as error:
        if not isinstance(error.__cause__, OSError):
            raise
        spare = Path(tempfile.mkdtemp(prefix="ecgbench-"), path.name)
        model.save(spare)
        raise EcgbenchError(f"{error} The model is kept as {spare} for now.") from None
