"""Find the settings that were asked for and have no effect.

The functions here return a dictionary, with the reason for each such key. A declared setting has
its reason in its declaration. The keys within a group, such as `classifier.rule`, have theirs here.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from ecgbench.classifiers.nested import class_weight_parameters, is_balanced_by_parameters
from ecgbench.config.building import PythonObjects
from ecgbench.config.compose import Config
from ecgbench.config.settings import DECLARED, defaults, flatten
from ecgbench.config.sources import read_options
from ecgbench.config.yaml_files import CONF
from ecgbench.data.record import Dataset, ReadOptions
from ecgbench.evaluation.plan import Plan
from ecgbench.methods.trainer import Trainer
from ecgbench.utils.schema import Section, settings_in

Reasons = dict[str, str]


def unused_settings(config: Config, objects: PythonObjects, plan: Plan) -> Reasons:
    """Return for each setting that the user gave, and that has no effect, the reason."""
    candidates = (
        _by_declaration(config.settings)
        | _unused_by_the_protocol(config, plan)
        | _unused_by_the_classifier(config, objects, plan)
        | _unused_by_the_features(config, objects)
    )
    given = _given_keys(config)
    unused = {key: reason for key, reason in candidates.items() if key in given}
    for key in config.typed:
        if config.typed.count(key) > 1:
            unused[f"The first {key}"] = "the key is given again"
    grid = config.hydra.grid_beside(config.overrides)
    if grid:
        unused[f"hydra.sweeper.params ({' '.join(grid)})"] = (
            "only python -m ecgbench -m runs a grid"
        )
    return unused | _unused_class_weights(plan) | _unused_in_reading(config, given, plan)


def unused_read_options(options: ReadOptions, dataset: Dataset) -> Reasons:
    """Return the `records.*` keys that are set, and make no difference to a dataset."""
    return {_key_of(name): _reason(_key_of(name)) for name in _ignored_options(options, dataset)}


def _given_keys(config: Config) -> set[str]:
    """Return the keys that were typed, or that a user's own file changes, and those above them."""
    values = flatten(config.values)
    has_own_preset = config.primary or not config.file("experiment").is_relative_to(CONF)
    given = set(config.typed)
    for key, default in defaults().items():
        is_in_typed_dict = key.split(".")[0] in config.typed  # as in trim={samples:9}
        if (has_own_preset or is_in_typed_dict) and values.get(key, default) != default:
            given.add(key)
    for key in list(given):
        while "." in key:
            key = key.rpartition(".")[0]
            given.add(key)
    return given


def _by_declaration(section: Any, prefix: str = "") -> Reasons:
    """Ask each declaration in a section, and in the sections within it."""
    unused = {}
    for name, declaration in settings_in(type(section)).items():
        no_effect = declaration.no_effect
        if no_effect and no_effect.when and no_effect.when(section):
            unused[prefix + name] = no_effect.reason
        if isinstance(declaration.kind, Section):
            unused |= _by_declaration(getattr(section, name), f"{prefix}{name}.")
    return unused


def _reason(key: str) -> str:
    no_effect = DECLARED[key].no_effect
    return no_effect.reason if no_effect else "these records do not need it"


def _unused_by_the_protocol(config: Config, plan: Plan) -> Reasons:
    if plan.experiment.protocol.uses_test_dataset:
        return {}
    unused = {"test_records": _reason("test_records")}
    if config.settings.test_dataset:
        unused["test_dataset"] = _reason("test_dataset")
    return unused


def _unused_by_the_classifier(config: Config, objects: PythonObjects, plan: Plan) -> Reasons:
    settings, method = config.settings, plan.experiment.method
    unused = {}
    if settings.tune.grid != "default":
        unused["classifier.grid"] = "only tune.grid=default uses it"
    for parameter in method.trainer.tuning.grid:
        unused[f"classifier.{parameter.replace('__', '.')}"] = "tuning chooses it"
    for parameter in _replaced_weights(method.trainer):
        unused[f"classifier.{parameter}"] = f"imbalance={settings.imbalance} replaces it"
    if len(method.extractor.blocks) == 1 and "$blocks" in settings.classifier.values():
        unused["classifier.rule"] = "there is one block"
    if settings.classifier.get("validation") == 0:
        unused["classifier.patience"] = "no patient validates"
    if objects.classifier is not None:
        for key in config.typed:
            if key.split(".")[0] == "classifier" and key != "classifier.standardize":
                unused[key] = "the classifier is given as an object"
    return unused


def _unused_by_the_features(config: Config, objects: PythonObjects) -> Reasons:
    if objects.blocks:
        return {"feature": "the features are given as functions"}
    left_out = (config.settings.feature.get("define") or {}).keys() - config.block_specs().keys()
    return {f"feature.define.{name}": "that block is not in feature.blocks" for name in left_out}


def _replaced_weights(trainer: Trainer) -> list[str]:
    """Return the classifier's own weights or priors, if `imbalance` overrules them."""
    if trainer.imbalance in ("default", "per_patient"):
        return []
    parameters, keys = trainer.estimator.get_params(), class_weight_parameters(trainer.estimator)
    if trainer.imbalance == "weights" and is_balanced_by_parameters(trainer.estimator):
        return [key for key in keys if not isinstance(parameters[key], str)]
    return [key for key in keys if parameters[key] is not None]


def _unused_class_weights(plan: Plan) -> Reasons:
    method, unused = plan.experiment.method, {}
    indices = set(range(len(method.classes.labels)))
    for key, weights in method.trainer.estimator.get_params().items():
        if key.endswith("class_weight") and isinstance(weights, Mapping):
            for name in weights.keys() - indices:
                unused[f"The class weight of {name}"] = "that class is not in the class set"
    return unused


def _unused_in_reading(config: Config, given: set[str], plan: Plan) -> Reasons:
    """Find the options that a dataset ignores, whether they are its own or those of `records`."""
    common, unused = read_options(config.settings), {}
    for source, dataset in plan.datasets.items():
        for name in _ignored_options(source.options, dataset):
            key, value = _key_of(name), getattr(source.options, name)
            if value != getattr(common, name):
                where = "test_records" if source.role == "test_dataset" else source.role
                unused[f"{where}.{name}"] = _reason(key)
            elif key in given and not _is_used_by_any(plan, name, value):
                unused[key] = _reason(key)
    return unused


def _is_used_by_any(plan: Plan, name: str, value: object) -> bool:
    """Tell whether any dataset is read with this value of an option, and is changed by it."""
    return any(
        getattr(source.options, name) == value and name in dataset.used_options
        for source, dataset in plan.datasets.items()
    )


def _ignored_options(options: ReadOptions, dataset: Dataset) -> list[str]:
    changed = asdict(options).items() - asdict(ReadOptions()).items()
    return sorted(name for name, _ in changed if name not in dataset.used_options)


def _key_of(option: str) -> str:
    """Return the setting behind a field of `ReadOptions`."""
    return option if option in DECLARED else f"records.{option}"
