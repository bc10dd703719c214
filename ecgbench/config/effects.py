"""Find the settings that were asked for and have no effect."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from ecgbench.config.blocks import block_specs
from ecgbench.config.compose import Config
from ecgbench.config.files import CONF
from ecgbench.config.settings import PythonObjects
from ecgbench.config.sources import read_options
from ecgbench.config.values import defaults, flatten
from ecgbench.data.record import Dataset, ReadOptions
from ecgbench.evaluation.plan import Plan
from ecgbench.methods.imbalance import class_weight_parameters
from ecgbench.methods.trainer import Trainer
from ecgbench.utils.notes import Note, warning

_WHY_UNUSED = {
    "lead": "these records have no leads to choose from",
    "second_lead": "these records have no leads to choose from",
    "annotator": "no record has a file with that ending",
    "patients": "generated patients are known",
    "patient_pattern": "it matches the path of no record",
    "rate": "only tables and arrays can lack their rate",
    "units": "every signal states its unit",
    "gain": "only tables and arrays can lack their gain",
    "zero": "only tables and arrays can lack their gain",
    "paced": "only a full copy of MIT-BIH has paced records to leave out",
    "split_201_202": "it is for a full copy of MIT-BIH",
}


def unused_settings(config: Config, objects: PythonObjects, plan: Plan) -> dict[str, str]:
    """Return for each setting that the user gave, and that has no effect, the reason."""
    asked = _given_keys(config)
    reasons = dict(_unused_keys(config, objects, plan))
    unused = {key: why for key, why in reasons.items() if key in asked}
    twice = {key for key in config.typed if config.typed.count(key) > 1}
    unused |= {f"The first {key}": "the key is given again" for key in sorted(twice)}
    if grid := config.hydra.grid_beside(config.overrides):
        unused[f"hydra.sweeper.params ({' '.join(grid)})"] = (
            "only python -m ecgbench -m runs a grid"
        )
    return unused | dict(_unused_weights(plan)) | dict(_unused_reading(config, asked, plan))


def unused_setting_warnings(unused: Mapping[str, str]) -> list[Note]:
    """Return a warning for each setting, given by its key and the reason."""
    return [warning(f"{key} has no effect, as {why}.") for key, why in unused.items()]


def unused_read_options(options: ReadOptions, dataset: Dataset) -> dict[str, str]:
    """Return the `records.*` keys that are set, and make no difference to a dataset."""
    changed = asdict(options).items() - asdict(ReadOptions()).items()
    return {
        f"records.{k}": _WHY_UNUSED[k] for k, _ in sorted(changed) if k not in dataset.used_options
    }


def _given_keys(config: Config) -> set[str]:
    """Return the keys that were typed, or that a user's own file changes, and those above them."""
    flat, asked = flatten(config.values), set(config.typed)
    own_preset = config.primary or not config.file("experiment").is_relative_to(CONF)
    for key, default in defaults().items():
        in_typed_dict = key.split(".")[0] in config.typed
        if (own_preset or in_typed_dict) and flat.get(key, default) != default:
            asked.add(key)
    paths = [key.split(".") for key in asked]
    return {".".join(path[:end]) for path in paths for end in range(1, len(path) + 1)}


def _unused_keys(config: Config, objects: PythonObjects, plan: Plan) -> Iterator[tuple[str, str]]:
    values, experiment = config.values, plan.experiment
    trainer = experiment.method.trainer
    if values["noise"] == "none":
        yield "snr", "noise=none"
    if not values["jitter"] and values["jitter_shape"] != defaults()["jitter_shape"]:
        yield "jitter_shape", "jitter=0"
    if not values["align"]:
        yield "align_to", "align=0"
    if values["peaks"] and experiment.all_annotations:
        yield "intervals", "a detector's beats end the intervals"
    if not experiment.protocol.uses_test_dataset:
        unused = ["test_records", *(["test_dataset"] if values["test_dataset"] else [])]
        yield from ((key, "only protocol=cross_database has a test dataset") for key in unused)
    if not trainer.tuning.grid:
        yield from ((key, "tune.grid is not set") for key in ("tune.folds", "tune.metric"))
    if values["tune"]["grid"] != "default":
        yield "classifier.grid", "only tune.grid=default uses it"
    for parameter in trainer.tuning.grid:
        yield f"classifier.{parameter.replace('__', '.')}", "tuning chooses it"
    for parameter in _replaced(trainer):
        yield f"classifier.{parameter}", f"imbalance={trainer.imbalance} replaces it"
    if len(experiment.method.extractor.blocks) == 1:
        yield from ((f"classifier.{key}", "there is one block") for key in _fusing(values))
    if values["classifier"].get("validation") == 0:
        yield "classifier.patience", "no patient validates"
    if objects.blocks:
        yield "feature", "the features are given as functions"
    else:
        for name in values["feature"].get("define", {}).keys() - block_specs(config).keys():
            yield f"feature.define.{name}", "that block is not in feature.blocks"
    if objects.classifier is not None:
        for key in (key for key in config.typed if key.split(".")[0] == "classifier"):
            if key != "classifier.standardize":
                yield key, "the classifier is given as an object"


def _replaced(trainer: Trainer) -> list[str]:
    """Return the classifier's own weights or priors, if `imbalance` overrules them."""
    settings, own = trainer.estimator.get_params(), class_weight_parameters(trainer.estimator)
    if trainer.imbalance in ("default", "per_patient"):
        return []
    if trainer.imbalance == "weights":
        return [key for key in own if not isinstance(settings[key], str)]
    return [key for key in own if settings[key] is not None]


def _fusing(values: Mapping[str, Any]) -> list[str]:
    return ["rule"] if "$blocks" in values["classifier"].values() else []


def _unused_weights(plan: Plan) -> Iterator[tuple[str, str]]:
    method = plan.experiment.method
    for key, weights in method.trainer.estimator.get_params().items():
        if key.endswith("class_weight") and isinstance(weights, Mapping):
            for name in weights.keys() - set(range(len(method.classes.labels))):
                yield f"The class weight of {name}", "that class is not in the class set"


def _unused_reading(config: Config, asked: set[str], plan: Plan) -> Iterator[tuple[str, str]]:
    """A key of `records` is unused only if it is so for every dataset that follows it."""
    pairs = list(plan.datasets.items())
    main = asdict(read_options(config.values))
    for source, dataset in pairs:
        for key, why in unused_read_options(source.options, dataset).items():
            name = key.removeprefix("records.")
            value = getattr(source.options, name)
            if value != main[name]:
                where = "test_records" if source.role == "test_dataset" else source.role
                yield f"{where}.{name}", why
            elif not any(
                getattr(s.options, name) == value and name in d.used_options for s, d in pairs
            ):
                key = name if name in config.values else key
                if key in asked:
                    yield key, why
