"""Build the `Experiment` that a config describes, refusing what cannot work before any work."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier

from ecgbench.beats.labels import ALL_CLASSES, class_set
from ecgbench.config.blocks import block_specs, build_block
from ecgbench.config.compose import Config
from ecgbench.config.plugins import load_plugins
from ecgbench.config.sources import sources_of
from ecgbench.config.targets import build, targets_in
from ecgbench.errors import EcgbenchError, unknown
from ecgbench.evaluation.perturbations import Perturbation
from ecgbench.evaluation.plan import Experiment
from ecgbench.evaluation.protocols import Protocol
from ecgbench.evaluation.reference import Trim
from ecgbench.features.table import Block
from ecgbench.methods.extractor import Extractor, Step
from ecgbench.methods.imbalance import OWN_COMPENSATION, supports, takes_sequences
from ecgbench.methods.method import Method
from ecgbench.methods.pipeline import Learner, Tuning
from ecgbench.metrics import scores
from ecgbench.versions import digest


@dataclass(frozen=True)
class Objects:
    """What a Python caller gives in place of a config's feature set or classifier."""

    blocks: tuple[Block, ...] = ()
    classifier: Any = None


def experiment_of(config: Config, objects: Objects | None, protocol: Protocol | None) -> Experiment:
    """The experiment with every part built.

    `objects` is None unless the caller is Python code. A `protocol` replaces the config's.
    """
    values = config.values
    protocol = protocol or protocol_of(config)
    noise = None if values["noise"] == "none" else values["noise"]
    return Experiment(
        sources=sources_of(values, protocol.uses_test_dataset),
        method=_method(config, objects),
        protocol=protocol,
        perturbation=Perturbation(values["jitter"], values["jitter_shape"], noise, values["snr"]),
        trim=Trim(**values["trim"]),
        all_annotations=values["intervals"] == "annotations",
        repeats=values["repeats"],
        seed=values["seed"],
    )


def protocol_of(config: Config) -> Protocol:
    """The config's own protocol."""
    protocol = _part(config, "protocol")
    if not isinstance(protocol, Protocol):
        raise EcgbenchError(
            f"{_where(config, 'protocol')} is not a protocol. Choose a built-in one."
        )
    return protocol


def step_of(config: Config, group: str, in_python: bool = False) -> Step:
    """The config's filter or detector.

    A Python caller can change a user's function in memory, so nothing that it gives is cached.
    """
    spec, function = config.values[group], _part(config, group, given=1)
    plugins = load_plugins(targets_in(spec), distrust_loaded=False).parts
    unknowable = any(name.startswith("__main__.") for name in targets_in(spec))
    key = None if unknowable or (plugins and in_python) else digest(spec, plugins)
    return Step(_where(config, group), function, key)


def _where(config: Config, group: str) -> str:
    return f"{group}={config.choices[group]}"


def _part(config: Config, group: str, given: int = 0) -> Any:
    return build(config.values[group], _where(config, group), given)


def _method(config: Config, objects: Objects | None) -> Method:
    values, given = config.values, objects or Objects()
    classes = class_set(str(values["classes"]), values["label_map"])
    blocks = given.blocks or tuple(build_block(*item) for item in block_specs(config).items())
    extractor = Extractor(
        step_of(config, "filter", objects is not None),
        step_of(config, "peaks", objects is not None) if values["peaks"] else None,
        values["align"],
        values["align_to"],
        blocks,
    )
    learner = _learner(config, classes.labels, blocks, given.classifier)
    augment = _part(config, "augment", given=4) if values["augment"] else None
    return Method(classes, extractor, learner, augment)


def _learner(
    config: Config, labels: tuple[str, ...], blocks: tuple[Block, ...], own: Any
) -> Learner:
    values = config.values
    name = config.choices["classifier"] if own is None else type(own).__name__
    where, spec = f"classifier={name}", dict(values["classifier"] if own is None else {})
    standardize, own_grid = spec.pop("standardize", True), spec.pop("grid", None)
    if own is not None and "classifier.standardize" in config.typed:
        standardize = values["classifier"]["standardize"]
    estimator = _classifier(build(spec, where) if own is None else own, where)
    for key, value in estimator.get_params().items():
        if key.endswith(OWN_COMPENSATION) and isinstance(value, Mapping):
            estimator.set_params(**{key: _by_index(value, labels, where)})
    if not supports(estimator, values["imbalance"]):
        cure = "Use imbalance=undersample or imbalance=smote."
        if takes_sequences(estimator):
            cure = "Sequences cannot be resampled, so have its fit take sample_weight."
        raise EcgbenchError(
            f"{where} takes no weights, so imbalance={values['imbalance']} would do nothing. {cure}"
        )
    learner = Learner(
        name=name,
        blocks=blocks,
        estimator=estimator,
        standardize=standardize,
        imbalance=values["imbalance"],
        selector=_part(config, "selection", given=1) if values["selection"] else None,
        tuning=_tuning(values["tune"], own_grid, estimator, labels, where),
    )
    learner.check_parameters()
    return learner


def _by_index(weights: Any, labels: tuple[str, ...], where: str) -> Any:
    """Class weights under the classes' indices. A name outweighs its index.

    A class outside the class set keeps its key, so that one setting serves a sweep over `classes`.
    """
    if not isinstance(weights, Mapping):
        return weights
    found: dict[object, Any] = {}
    for key in sorted(weights, key=lambda key: not str(key).isdigit()):
        if not (str(key).isdigit() or key in ALL_CLASSES):
            raise unknown(f"class in the class_weight or priors of {where}:", key, labels)
        index = int(key) if str(key).isdigit() else labels.index(key) if key in labels else key
        found[index] = weights[key]
    return found


def _classifier(estimator: Any, where: str) -> Any:
    try:
        if is_classifier(copy := clone(estimator)):
            return copy
    except (TypeError, AttributeError, RuntimeError):
        pass
    raise EcgbenchError(
        f"{where} is not a scikit-learn classifier. Derive it from ClassifierMixin and "
        "BaseEstimator, and have its constructor only store its arguments. For a PyTorch module, "
        "use ecgbench.classifiers.Network."
    )


def _tuning(
    tune: dict[str, Any], own_grid: Any, estimator: Any, labels: tuple[str, ...], where: str
) -> Tuning:
    grid = own_grid if tune["grid"] == "default" else tune["grid"] or {}
    if not isinstance(grid, dict) or not all(isinstance(v, list) and v for v in grid.values()):
        raise EcgbenchError(
            f"{where} has no such grid to tune. Give one, as in 'tune.grid={{C:[0.1,1]}}'."
        )
    for key in grid:
        if key not in estimator.get_params():
            raise unknown(f"parameter of {where} in tune.grid:", key, estimator.get_params())
    metrics = scores(np.ones((len(labels) + 1,) * 2), labels)
    rising = [name for name in metrics if not name.endswith(("/fpr", "/support"))]
    if tune["metric"] not in rising:
        raise unknown("tune.metric", tune["metric"], rising)
    grid = {
        key: [_by_index(v, labels, where) for v in values]
        if key.endswith(OWN_COMPENSATION)
        else values
        for key, values in grid.items()
    }
    return Tuning(grid, tune["folds"], tune["metric"])
