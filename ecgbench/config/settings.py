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
from ecgbench.data.datasets import check_name
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.evaluation.assist import Assist
from ecgbench.evaluation.perturbations import Perturbation
from ecgbench.evaluation.plan import Experiment
from ecgbench.evaluation.protocols import EvaluationProtocol
from ecgbench.evaluation.reference import Trim
from ecgbench.features.blocks import Block
from ecgbench.methods.extractor import FeatureExtractor, Step
from ecgbench.methods.imbalance import CLASS_WEIGHT_PARAMETERS, supports_imbalance
from ecgbench.methods.method import Method
from ecgbench.methods.pipeline import takes_sequences
from ecgbench.methods.trainer import Trainer, Tuning
from ecgbench.metrics import scores
from ecgbench.utils.shell import shell_quote
from ecgbench.utils.versions import digest


@dataclass(frozen=True)
class PythonObjects:
    """What a Python caller gives in place of a config's feature set or classifier."""

    blocks: tuple[Block, ...] = ()
    classifier: Any = None


def build_experiment(
    config: Config, objects: PythonObjects | None, protocol: EvaluationProtocol | None
) -> Experiment:
    """Build every part of the experiment that the config describes.

    `objects` is None unless the caller is a Python program. A `protocol` replaces the config's.
    """
    values = config.values
    protocol = protocol or build_protocol(config)
    sources = sources_of(values, protocol.uses_test_dataset)
    for source in sources:
        check_name(source.name)
    if protocol.shares_patients and values["also_test"]:
        raise EcgbenchError(
            f"{_where(config, 'protocol')} shares patients, so its scores cannot be pooled with "
            "those of also_test. Use protocol=de_chazal or protocol=patient_kfold."
        )
    noise = None if values["noise"] == "none" else values["noise"]
    method = _method(config, objects)
    return Experiment(
        sources=sources,
        method=method,
        protocol=protocol,
        perturbation=Perturbation(values["jitter"], values["jitter_shape"], noise, values["snr"]),
        trim=Trim(**values["trim"]),
        all_annotations=values["intervals"] == "annotations",
        repeats=values["repeats"],
        seed=values["seed"],
        assist=_assist(config, method, protocol) if values["assist"] else None,
    )


def build_protocol(config: Config) -> EvaluationProtocol:
    """Build the config's own protocol."""
    protocol = _part(config, "protocol")
    if not isinstance(protocol, EvaluationProtocol):
        raise EcgbenchError(
            f"{_where(config, 'protocol')} is not a protocol. Choose a built-in one."
        )
    return protocol


def build_step(config: Config, group: str, in_python: bool = False) -> Step:
    """Build the config's filter or detector, for the `group` "filter" or "peaks".

    A Python caller can change a user's function in memory, so that function's output is not
    cached.
    """
    spec, function = config.values[group], _part(config, group, given=1)
    plugins = load_plugins(targets_in(spec), distrust_loaded=False).parts
    is_in_main = any(name.startswith("__main__.") for name in targets_in(spec))
    key = None if is_in_main or (plugins and in_python) else digest(spec, plugins)
    return Step(_where(config, group), function, key)


def _where(config: Config, group: str) -> str:
    return f"{group}={config.choices[group]}"


def _part(config: Config, group: str, given: int = 0) -> Any:
    return build(config.values[group], _where(config, group), given)


def _assist(config: Config, method: Method, protocol: EvaluationProtocol) -> Assist:
    assist, where = _part(config, "assist"), _where(config, "assist")
    if not isinstance(assist, Assist):
        raise EcgbenchError(f"{where} is no assisted protocol. Start from a built-in one's file.")
    if protocol.shares_patients:
        raise EcgbenchError(
            f"{where} is for new patients, and {_where(config, 'protocol')} trains on the test "
            "patients already. Use protocol=de_chazal or protocol=patient_kfold."
        )
    if not hasattr(method.trainer.estimator, "predict_proba"):
        raise EcgbenchError(
            f"{where} adapts probabilities, and classifier={method.trainer.name} has none. Choose "
            "one with predict_proba, such as classifier=ld."
        )
    return assist


def _method(config: Config, objects: PythonObjects | None) -> Method:
    values, given = config.values, objects or PythonObjects()
    classes = class_set(str(values["classes"]), values["label_map"])
    blocks = given.blocks or tuple(build_block(*item) for item in block_specs(config).items())
    extractor = FeatureExtractor(
        build_step(config, "filter", objects is not None),
        build_step(config, "peaks", objects is not None) if values["peaks"] else None,
        values["align"],
        values["align_to"],
        blocks,
    )
    trainer = _trainer(config, classes.labels, blocks, given.classifier)
    augment = _part(config, "augment", given=4) if values["augment"] else None
    return Method(classes, extractor, trainer, augment)


def _trainer(
    config: Config, labels: tuple[str, ...], blocks: tuple[Block, ...], own: Any
) -> Trainer:
    values = config.values
    name = config.choices["classifier"] if own is None else type(own).__name__
    where, spec = f"classifier={name}", dict(values["classifier"] if own is None else {})
    standardize, own_grid = spec.pop("standardize", True), spec.pop("grid", None)
    if own is not None and "classifier.standardize" in config.typed:
        standardize = values["classifier"]["standardize"]
    estimator = _classifier(build(spec, where) if own is None else own, where)
    for key, value in estimator.get_params().items():
        if key.endswith(CLASS_WEIGHT_PARAMETERS) and isinstance(value, Mapping):
            estimator.set_params(**{key: _by_index(value, labels, where)})
    if not supports_imbalance(estimator, values["imbalance"]):
        cure = "Use imbalance=undersample or imbalance=smote."
        if takes_sequences(estimator):
            cure = "Sequences cannot be resampled, so its fit must take sample_weight."
        raise EcgbenchError(
            f"{where} takes no weights, so imbalance={values['imbalance']} would do nothing. {cure}"
        )
    trainer = Trainer(
        name=name,
        blocks=blocks,
        estimator=estimator,
        standardize=standardize,
        imbalance=values["imbalance"],
        selector=_part(config, "selection", given=1) if values["selection"] else None,
        tuning=_tuning(values["tune"], own_grid, estimator, labels, where),
    )
    trainer.check_parameters()
    return trainer


def _by_index(weights: Any, labels: tuple[str, ...], where: str) -> Any:
    """Key the class weights by class index. Where both are given, a name wins over an index.

    A class outside the class set keeps its key, so that one setting serves a sweep over `classes`.
    """
    if not isinstance(weights, Mapping):
        return weights
    found: dict[object, Any] = {}
    for key in sorted(weights, key=lambda key: not str(key).isdigit()):
        if not (str(key).isdigit() or key in ALL_CLASSES):
            raise unknown_value(f"class in the class_weight or priors of {where}:", key, labels)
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
        example = shell_quote("tune.grid={C:[0.1,1]}")
        raise EcgbenchError(f"{where} has no such grid to tune. Give one, as in {example}.")
    for key in grid:
        if key not in estimator.get_params():
            raise unknown_value(f"parameter of {where} in tune.grid:", key, estimator.get_params())
    metrics = scores(np.ones((len(labels) + 1,) * 2), labels)
    rising = [name for name in metrics if not name.endswith(("/fpr", "/support"))]
    if tune["metric"] not in rising:
        raise unknown_value("tune.metric", tune["metric"], rising)
    grid = {
        key: [_by_index(v, labels, where) for v in values]
        if key.endswith(CLASS_WEIGHT_PARAMETERS)
        else values
        for key, values in grid.items()
    }
    return Tuning(grid, tune["folds"], tune["metric"])
