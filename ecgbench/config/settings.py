"""Build the `Experiment` that a job describes, refusing what cannot work before any work."""

from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier

from ecgbench.beats.labels import class_set
from ecgbench.beats.reference import Trim
from ecgbench.beats.source import Conditions, Step
from ecgbench.cache import digest
from ecgbench.config.compose import CONF, Job, built_in
from ecgbench.config.targets import add_search_folder, build, code_of
from ecgbench.config.values import check_values
from ecgbench.data.datasets import check_name
from ecgbench.data.record import ReadOptions
from ecgbench.errors import EcgbenchError, unknown
from ecgbench.evaluation.imbalance import supports
from ecgbench.evaluation.metrics import scores
from ecgbench.evaluation.model import Method, Tuning, check_parameters
from ecgbench.evaluation.plan import Experiment
from ecgbench.evaluation.protocols import Protocol
from ecgbench.features.table import Block


def experiment_of(job: Job, feature: tuple[Block, ...] = (), classifier: Any = None) -> Experiment:
    """The experiment with every part built. `feature` and `classifier` replace the job's."""
    config = job.config
    check_values(config)
    add_search_folder(job.config_dir)
    protocol = build(config["protocol"], _where(job, "protocol"))
    if not isinstance(protocol, Protocol):
        raise EcgbenchError(f"{_where(job, 'protocol')} is not a protocol. Choose a built-in one.")
    conditions = Conditions(
        classes=class_set(str(config["classes"]), config["label_map"]),
        filter=_step(job, "filter"),
        detector=_step(job, "peaks") if config["peaks"] else None,
        all_annotations=config["intervals"] == "annotations",
        trim=Trim(**config["trim"]),
        **{
            key: config[key]
            for key in ("align", "align_to", "jitter", "jitter_shape", "snr", "seed")
        },
    )
    reading: dict[str, Any] = {
        key: str(value) if key in ("lead", "annotator", "patients") and value is not None else value
        for key, value in config["records"].items()
    }
    reading["annotator"] = str(reading["annotator"]).lstrip(".")
    augment = config["augment"]
    return Experiment(
        datasets=_datasets(config, protocol),
        reading=ReadOptions(**reading),
        noise=None if config["noise"] == "none" else config["noise"],
        conditions=conditions,
        method=_method(job, conditions.classes.labels, feature, classifier),
        protocol=protocol,
        augment=build(augment, _where(job, "augment"), given=4) if augment else None,
        repeats=config["repeats"],
        split_201_202=config["split_201_202"],
    )


def resolved(job: Job) -> dict[str, Any]:
    """The config with the definition of each block in use written out, and no other."""
    specs = block_specs(job)
    return job.config | {"feature": {"blocks": list(specs), "define": specs}}


def block_specs(job: Job) -> dict[str, Any]:
    """The definition of each block. `SET.NAME` is a block of a built-in feature set."""
    feature, where = job.config["feature"], _where(job, "feature")
    defined = feature.get("define") or {}
    if "_target_" in feature:  # the whole file is one block
        return {job.choices["feature"]: feature}
    if wrong := set(feature) - {"blocks", "define"}:
        raise unknown(f"key in {where}:", wrong.pop(), ["blocks", "define", "_target_"])
    names = feature.get("blocks", list(defined))
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list) or not names or len(set(map(str, names))) < len(names):
        raise EcgbenchError(f"Set feature.blocks of {where} to a list of distinct block names.")
    available = dict(defined)
    if not set(map(str, names)) <= set(defined):
        sets = {str(name).split(".")[0] for name in names}
        files = sorted(path.stem for path in (CONF / "feature").glob("*.yaml"))
        for file in sets if sets <= set(files) else files:
            others = built_in(f"feature/{file}").get("define", {})
            available |= {f"{file}.{name}": spec for name, spec in others.items()}
    for name in names:
        if str(name) not in available:
            raise unknown("feature block", name, available)
    return {name: available[name] for name in names}


def _where(job: Job, group: str) -> str:
    return f"{group}={job.choices[group]}"


def _step(job: Job, group: str) -> Step:
    spec = job.config[group]
    function = build(spec, _where(job, group), given=1)
    return Step(job.choices[group], digest(spec, code_of(spec)), function)


def _datasets(config: dict[str, Any], protocol: Protocol) -> tuple[str, ...]:
    names = [str(config["dataset"])]
    if protocol.uses_test_dataset:
        test = config["test_dataset"] or ("synthetic" if names == ["synthetic"] else None)
        if test is None or names == [test] != ["synthetic"]:
            raise EcgbenchError(
                "This protocol needs a test_dataset other than dataset, such as test_dataset=svdb."
            )
        names.append(str(test))
    for name in names:
        check_name(name)
    return tuple(names)


def _block(name: str, spec: Any) -> Block:
    where = f"feature block '{name}'"
    spec = dict(spec) if isinstance(spec, dict) else {}
    columns, transform = spec.pop("columns", ()), spec.pop("transform", None)
    function = build(spec, where, given=1)
    step = build(transform, f"the transform of {where}") if transform else None
    return Block(name, function, spec["_target_"], tuple(columns), step)


def _method(job: Job, labels: tuple[str, ...], blocks: tuple[Block, ...], own: Any) -> Method:
    config = job.config
    name = job.choices["classifier"] if own is None else type(own).__name__
    where, spec = f"classifier={name}", dict(config["classifier"] if own is None else {})
    standardize, own_grid = spec.pop("standardize", True), spec.pop("grid", None)
    estimator = _checked(build(spec, where) if own is None else own, where)
    if not supports(estimator, config["imbalance"]):
        raise EcgbenchError(
            f"{where} takes no weights, so imbalance=weights would do nothing. "
            "Use imbalance=undersample or imbalance=smote."
        )
    selection = config["selection"]
    method = Method(
        name=name,
        blocks=blocks or tuple(_block(*item) for item in block_specs(job).items()),
        estimator=estimator,
        standardize=standardize,
        imbalance=config["imbalance"],
        selector=build(selection, _where(job, "selection"), given=1) if selection else None,
        tuning=_tuning(config["tune"], own_grid, estimator, labels, where),
    )
    check_parameters(method)
    return method


def _checked(estimator: Any, where: str) -> Any:
    try:
        if is_classifier(clone(estimator)):
            return estimator
    except (TypeError, AttributeError, RuntimeError):
        pass
    raise EcgbenchError(
        f"{where} is not a scikit-learn classifier. Derive it from ClassifierMixin and "
        "BaseEstimator, and have its constructor only store its arguments."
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
    return Tuning(grid, tune["folds"], tune["metric"])
