"""`score`."""

from pathlib import Path

from ecgbench.cache import digest
from ecgbench.cli.job import key_of, params_of, store_result
from ecgbench.cli.summary import print_summary
from ecgbench.cli.terminal import command_line, parser_for
from ecgbench.config.compose import Composer
from ecgbench.config.settings import experiment_of
from ecgbench.config.values import SCORING_KEYS
from ecgbench.errors import unknown
from ecgbench.reporting.sweep import marked
from ecgbench.scoring import score
from ecgbench.tracking.recorder import Recorder
from ecgbench.tracking.store import Store


def main(arguments: list[str]) -> int:
    parser = parser_for("score")
    parser.add_argument(
        "predictions", type=Path,
        help="a CSV of record, sample and label, or a folder of WFDB annotation files",
    )  # fmt: skip
    parser.add_argument(
        "overrides", nargs="*", default=[], metavar="key=value",
        help="dataset, classes and the like; with protocol, all of its test records count",
    )  # fmt: skip
    parser.add_argument("--name", help="the method's name (default: the file's)")
    parser.add_argument("--extension", help="of the annotation files, if the folder has several")
    args = parser.parse_intermixed_args(arguments)
    typed = [text.split("=")[0].split(".")[0] for text in args.overrides]
    for key in typed:
        if key not in ("experiment", *SCORING_KEYS):
            raise unknown("key for scoring:", key, ["experiment", *SCORING_KEYS])
    job = Composer().job(args.overrides)
    use_protocol = "protocol" in typed
    result, work = score(experiment_of(job), args.predictions, args.extension, use_protocol)

    method = args.name or args.predictions.absolute().stem
    scoring = SCORING_KEYS if use_protocol else [key for key in SCORING_KEYS if key != "protocol"]
    params = dict.fromkeys(("feature", "protocol", "peaks"), "external")
    params |= {"classifier": method, "jitter": "0", "experiment": job.choices["experiment"]}
    params |= {key: value for key, value in params_of(job).items() if key.split(".")[0] in scoring}
    config = {key: job.config[key] for key in scoring} | {"predictions": str(args.predictions)}
    store, name = Store(), marked(method, result.marks)
    sweep = store.new_sweep(command_line("score", *arguments), 1)
    key = digest(key_of(job, work), method, result.counts.tolist())
    with Recorder(store, name, params, sweep, 0) as recorder:
        run = store_result(recorder, result, name, config, work, key)
    print_summary(store, [run])
    return 0
