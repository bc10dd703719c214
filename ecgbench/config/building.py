"""Build the `Experiment` that a config describes, refusing what cannot work before any work."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sklearn.base import clone, is_classifier

from ecgbench.beats.labels import ALL_CLASSES, class_set
from ecgbench.classifiers.interface import gives_probabilities, parameters_of, takes_sequences
from ecgbench.classifiers.nested import (
    CLASS_WEIGHT_PARAMETERS,
    folds_by_patient,
    parts_with_folds,
    sees_every_row,
)
from ecgbench.config.compose import Config
from ecgbench.config.plugins import load_plugins
from ecgbench.config.sources import sources_of
from ecgbench.config.targets import build, targets_in
from ecgbench.data.datasets import check_name
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.evaluation.assist import Assist
from ecgbench.evaluation.disturbances import Degradation
from ecgbench.evaluation.plan import Experiment
from ecgbench.evaluation.protocols import EvaluationProtocol
from ecgbench.features.blocks import Block
from ecgbench.methods.extractor import FeatureExtractor, Step
from ecgbench.methods.imbalance import supports_imbalance
from ecgbench.methods.method import Method
from ecgbench.methods.trainer import Trainer
from ecgbench.methods.tuning import Tuning
from ecgbench.metrics import check_objective
from ecgbench.utils.arrays import Array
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
    settings = config.settings
    protocol = protocol or build_protocol(config)
    sources = sources_of(settings, protocol.uses_test_dataset)
    for source in sources:
        check_name(source.name)
    if protocol.shares_patients and settings.also_test:
        raise EcgbenchError(
            f"{_where(config, 'protocol')} shares patients, so its scores cannot be pooled with "
            "those of also_test. Use protocol=de_chazal or protocol=patient_kfold."
        )
    method = _method(config, objects)
    return Experiment(
        sources=sources,
        method=method,
        protocol=protocol,
        disturbances=settings,
        trim=settings.trim,
        all_annotations=settings.intervals == "annotations",
        repeats=settings.repeats,
        seed=settings.seed,
        assist=_assist(config, method, protocol) if settings.assist else None,
        own_degradation=_own_degradation(settings.degrade),
        profile=settings.profile,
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
    spec, function = getattr(config.settings, group), _part(config, group, given=1)
    plugins = load_plugins(targets_in(spec), distrust_loaded=False).parts
    is_in_main = any(name.startswith("__main__.") for name in targets_in(spec))
    key = None if is_in_main or (plugins and in_python) else digest(spec, plugins)
    return Step(_where(config, group), function, key)


def _where(config: Config, group: str) -> str:
    return f"{group}={config.choices[group]}"


def _part(config: Config, group: str, given: int = 0) -> Any:
    return build(getattr(config.settings, group), _where(config, group), given)


def _own_degradation(degrade: Degradation) -> Callable[..., Array] | None:
    if not degrade.function:
        return None
    spec = {"_target_": degrade.function, **degrade.arguments}
    return build(spec, f"degrade.function={degrade.function}", given=3)


def _assist(config: Config, method: Method, protocol: EvaluationProtocol) -> Assist:
    assist, where = _part(config, "assist"), _where(config, "assist")
    if not isinstance(assist, Assist):
        raise EcgbenchError(f"{where} is no assisted protocol. Start from a built-in one's file.")
    if protocol.shares_patients:
        raise EcgbenchError(
            f"{where} is for new patients, and {_where(config, 'protocol')} trains on the test "
            "patients already. Use protocol=de_chazal or protocol=patient_kfold."
        )
    if not gives_probabilities(method.trainer.estimator):
        raise EcgbenchError(
            f"{where} adapts probabilities, and classifier={method.trainer.name} has none. Choose "
            "one with predict_proba, such as classifier=ld."
        )
    return assist


def _method(config: Config, objects: PythonObjects | None) -> Method:
    settings, in_python = config.settings, objects is not None
    given = objects or PythonObjects()
    classes = class_set(settings.classes, settings.label_map)
    blocks = given.blocks or tuple(_block(*item) for item in config.block_specs().items())
    extractor = FeatureExtractor(
        filter=build_step(config, "filter", in_python),
        detector=build_step(config, "peaks", in_python) if settings.peaks else None,
        align=settings.align,
        align_to=settings.align_to,
        blocks=blocks,
        quality=settings.quality,
    )
    trainer = _trainer(config, classes.labels, blocks, given.classifier)
    augment = _part(config, "augment", given=4) if settings.augment else None
    return Method(classes, extractor, trainer, augment)


def _block(name: str, spec: Any) -> Block:
    """Build a block from its definition: a `_target_`, its arguments, and any transform."""
    where = f"feature block '{name}'"
    spec = dict(spec) if isinstance(spec, dict) else {}
    columns, transform = spec.pop("columns", ()), spec.pop("transform", None)
    function = build(spec, where, given=1)
    step = build(transform, f"the transform of {where}") if transform else None
    return Block(name, function, spec["_target_"], tuple(columns), step)


def _trainer(
    config: Config, labels: tuple[str, ...], blocks: tuple[Block, ...], given_estimator: Any
) -> Trainer:
    """Build the fitted half of a method. A `given_estimator` replaces the config's classifier."""
    settings = config.settings
    spec = dict(settings.classifier)
    standardize = spec.pop("standardize", True)
    own_grid = spec.pop("grid", None)
    if given_estimator is None:
        name = config.choices["classifier"]
        unchecked = build(spec, f"classifier={name}")
    else:
        name, unchecked, own_grid = type(given_estimator).__name__, given_estimator, None
        if "classifier.standardize" not in config.typed:
            standardize = True

    where = f"classifier={name}"
    estimator = _classifier(unchecked, where)
    for key, value in estimator.get_params().items():
        if key.endswith(CLASS_WEIGHT_PARAMETERS) and isinstance(value, Mapping):
            estimator.set_params(**{key: _by_index(value, labels, where)})
    _check_imbalance(estimator, settings.imbalance, where)
    _check_inner_folds(estimator, where)
    trainer = Trainer(
        name=name,
        blocks=blocks,
        estimator=estimator,
        standardize=standardize,
        imbalance=settings.imbalance,
        selector=_part(config, "selection", given=1) if settings.selection else None,
        tuning=_tuning(settings.tune, own_grid, estimator, labels, where),
    )
    trainer.check_parameters()
    return trainer


def _check_imbalance(estimator: Any, imbalance: str, where: str) -> None:
    if supports_imbalance(estimator, imbalance):
        return
    cure = "Use imbalance=undersample or imbalance=smote."
    if takes_sequences(estimator):
        cure = "Sequences cannot be resampled, so its fit must take sample_weight."
    raise EcgbenchError(
        f"{where} takes no weights, so imbalance={imbalance} would do nothing. {cure}"
    )


def _check_inner_folds(estimator: Any, where: str) -> None:
    for part in parts_with_folds(estimator):
        if folds_by_patient(part) and not sees_every_row(estimator, part):
            raise EcgbenchError(
                f"The {type(part).__name__} in {where} is fitted on rows that another step has "
                "chosen, so its cv cannot be told their patients. Make it the outermost step, or "
                "choose the parameters with tune.grid, which splits by patient."
            )


def _by_index(weights: Any, labels: tuple[str, ...], where: str) -> Any:
    """Key the class weights by class index. Where both are given, a name wins over an index.

    A class outside the class set keeps its key, so that one setting serves a sweep over `classes`.
    """
    if not isinstance(weights, Mapping):
        return weights
    by_index: dict[object, Any] = {int(key): weights[key] for key in weights if str(key).isdigit()}
    for key, weight in weights.items():
        if key in labels:
            by_index[labels.index(key)] = weight
        elif key in ALL_CLASSES:
            by_index[key] = weight
        elif not str(key).isdigit():
            raise unknown_value(f"class in the class_weight or priors of {where}:", key, labels)
    return by_index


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
    tune: Tuning, own_grid: Any, estimator: Any, labels: tuple[str, ...], where: str
) -> Tuning:
    """Check the settings `tune.*` against the classifier, and write out the grid."""
    asked = own_grid if tune.grid == "default" else tune.grid or {}
    if not isinstance(asked, dict) or not all(isinstance(v, list) and v for v in asked.values()):
        example = shell_quote("tune.grid={C:[0.1,1]}")
        raise EcgbenchError(f"{where} has no such grid to tune. Give one, as in {example}.")
    grid = {}
    for key, values in asked.items():
        if key not in parameters_of(estimator):
            raise unknown_value(
                f"parameter of {where} in tune.grid:", key, parameters_of(estimator)
            )
        is_weights = key.endswith(CLASS_WEIGHT_PARAMETERS)
        grid[key] = [_by_index(value, labels, where) for value in values] if is_weights else values
    check_objective("tune.metric", tune.metric, labels)
    return replace(tune, grid=grid)
