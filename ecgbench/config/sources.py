"""Find the datasets that a config names, each with its role and its options for reading."""

import itertools
from collections.abc import Mapping
from typing import Any

from ecgbench.config.values import check_value, defaults
from ecgbench.data.datasets import is_named
from ecgbench.data.record import ReadOptions
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.evaluation.plan import Role, Source

_TEXT_KEYS = ("lead", "second_lead", "annotator", "patients", "patient_pattern")
_ABOUT_OWN_FILES = ("annotator", "patients", "patient_pattern")


def sources_of(values: Mapping[str, Any], uses_test_dataset: bool) -> tuple[Source, ...]:
    """Return the datasets of `dataset`, `test_dataset`, `also_train` and `also_test`, in order.

    `test_dataset` counts only if the protocol uses one.
    """
    if isinstance(values["dataset"], list):
        sources = _listed_sources(values, "dataset")
    else:
        sources = [Source("dataset", str(values["dataset"]), read_options(values))]
    if not sources:
        raise EcgbenchError("dataset is an empty list. Name at least one, as in dataset=mitdb.")
    if uses_test_dataset:
        sources.append(_test_source(values, [source.name for source in sources]))
    sources += _listed_sources(values, "also_train") + _listed_sources(values, "also_test")
    for first, second in itertools.combinations(sources, 2):
        # In each role, the synthetic set has other patients.
        if first.name == second.name and (first.name != "synthetic" or first.role == second.role):
            raise EcgbenchError(
                f"{second.role} has {second.name}, which {first.role} has already. Remove it."
            )
    return tuple(sources)


def read_options(
    values: Mapping[str, Any], changes: Mapping[str, Any] | None = None, where: str = "records"
) -> ReadOptions:
    """Return the settings `records.*`, with those of one dataset's `changes` that are not null.

    The value "default" undoes a setting of `records`. Errors name a key as `where`.KEY.
    """
    options = dict(values["records"])
    for key, value in (changes or {}).items():
        if key not in options:
            raise unknown_value(f"key in {where}:", key, options)
        if value is not None:
            options[key] = defaults()[f"records.{key}"] if value == "default" else value
            check_value(f"records.{key}", options[key], f"{where}.{key}")
    options |= {key: str(options[key]) for key in _TEXT_KEYS if options[key] is not None}
    options["annotator"] = str(options["annotator"]).lstrip(".")
    if options["gain"] is None and options["zero"] is not None:
        raise EcgbenchError(f"{where}.zero needs {where}.gain, the ADC units in a mV. Set both.")
    if options["gain"] is not None and options["units"] not in (None, "adc"):
        raise EcgbenchError(
            f"{where}.gain is for ADC units, and {where}.units is {options['units']}. Remove one."
        )
    return ReadOptions(**options, split_201_202=values["split_201_202"])


def _test_source(values: Mapping[str, Any], trained_on: list[str]) -> Source:
    name = values["test_dataset"] or ("synthetic" if trained_on == ["synthetic"] else None)
    if isinstance(name, list):
        raise EcgbenchError("test_dataset takes one dataset. Give the others as also_test.")
    if name is None or (name in trained_on and name != "synthetic"):
        raise EcgbenchError(
            "This protocol needs a test_dataset other than dataset, such as test_dataset=svdb."
        )
    options = read_options(values, values["test_records"], "test_records")
    return Source("test_dataset", str(name), options)


def _listed_sources(values: Mapping[str, Any], role: Role) -> list[Source]:
    """Read a setting that holds a name, a name with its own `records.*`, or a list of those."""
    sources, listed = [], values[role] or []
    for item in listed if isinstance(listed, list) else [listed]:
        own = dict(item) if isinstance(item, dict) else {"name": item}
        name = str(own.pop("name", ""))
        if is_named(name):
            own = dict.fromkeys(_ABOUT_OWN_FILES, "default") | own
        sources.append(Source(role, name, read_options(values, own, role)))
    return sources
