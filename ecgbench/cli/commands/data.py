"""`data`: fetch a dataset, and count its beats."""

from ecgbench.beats.labels import class_set
from ecgbench.cli.terminal import parser_for, print_table, say
from ecgbench.config.compose import Composer
from ecgbench.data.catalogue import NOISE, Database
from ecgbench.data.datasets import NAMED, is_named
from ecgbench.data.download import fetch, verify
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.protocols import ScoreAll
from ecgbench.reporting.dataset_listing import list_dataset
from ecgbench.sweeps.job import make_job
from ecgbench.utils.notes import unused_setting_warnings

_KEYS = ("dataset", "records", "classes", "label_map", "trim", "split_201_202", "experiment")


def main(arguments: list[str]) -> int:
    parser = parser_for("data")
    parser.add_argument(
        "overrides", nargs="*", metavar="DATASET | key=value",
        help=f"{', '.join(NAMED)}, nstdb, synthetic or a folder (default: mitdb), and records.*",
    )  # fmt: skip
    words = parser.parse_args(arguments).overrides
    if words == [NOISE.name]:
        say(_fetch_and_verify("The noise records", NOISE))
        return 0
    config = Composer().config([word if "=" in word else f"dataset={word}" for word in words])
    settings, job = config.settings, make_job(config, protocol=ScoreAll())
    if isinstance(settings.dataset, list):
        raise EcgbenchError("data lists one dataset. Run it for each of them.")
    name = str(settings.dataset)
    verified = [_fetch_and_verify("Files", NAMED[name], name)] if is_named(name) else []
    # The default of three classes would count the beats of F and Q as unscored.
    keeps_classes = "classes" in config.typed or settings.classes == "18"
    classes = class_set(settings.classes if keeps_classes else "5", settings.label_map)
    table, notes = list_dataset(job.plan, classes)
    print_table(table)
    unused = {
        key: "this only lists beats" for key in config.typed if key.split(".")[0] not in _KEYS
    }
    say("", *verified, *notes, *unused_setting_warnings(job.unused_settings | unused), sep="\n")
    return 0


def _fetch_and_verify(what: str, database: Database, name: str | None = None) -> str:
    folder = fetch(database, name)
    sums = ", and match their SHA-256 sums" if verify(database, folder) else ""
    return f"{what} are in {folder}{sums}."
