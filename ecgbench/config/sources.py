"""Find the datasets that the settings name, each with its options for reading."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ecgbench.config.settings import Settings
from ecgbench.data.catalogue import further_database
from ecgbench.data.datasets import is_named
from ecgbench.data.record import ReadOptions
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.plan import DatasetKey, Source
from ecgbench.utils.schema import Changes, settings_in

# These keys of `records` describe the user's own files, so a named database in a list ignores them.
_ABOUT_OWN_FILES = ("annotator", "patients", "patient_pattern")


def sources_of(settings: Settings, uses_test_dataset: bool) -> tuple[Source, ...]:
    """Return the datasets of `dataset`, `test_dataset`, `also_train` and `also_test`, in order.

    `test_dataset` counts only if the protocol uses one.
    """
    if isinstance(settings.dataset, list):
        sources = _listed_sources(settings, "dataset")
    else:
        sources = [Source("dataset", str(settings.dataset), read_options(settings))]
    if not sources:
        raise EcgbenchError("dataset is an empty list. Name at least one, as in dataset=mitdb.")
    if uses_test_dataset:
        sources.append(_test_source(settings, [source.name for source in sources]))
    sources += _listed_sources(settings, "also_train")
    sources += _listed_sources(settings, "also_test")
    for first, second in itertools.combinations(sources, 2):
        # In each role, the synthetic set has other patients.
        if first.name == second.name and (first.name != "synthetic" or first.role == second.role):
            raise EcgbenchError(
                f"{second.role} has {second.name}, which {first.role} has already. Remove it."
            )
    return tuple(sources)


def read_options(
    settings: Settings, changes: Mapping[str, Any] | None = None, where: str = "records"
) -> ReadOptions:
    """Return the settings `records.*` with one dataset's `changes`. Errors name `where`.KEY."""
    options = replace(settings.records, **(changes or {}), split_201_202=settings.split_201_202)
    if options.gain is None and options.zero is not None:
        raise EcgbenchError(f"{where}.zero needs {where}.gain, the ADC units in a mV. Set both.")
    if options.gain is not None and options.units not in (None, "adc"):
        raise EcgbenchError(
            f"{where}.gain is for ADC units, and {where}.units is {options.units}. Remove one."
        )
    return replace(options, annotator=options.annotator.lstrip("."))


def _test_source(settings: Settings, trained_on: list[str]) -> Source:
    name = settings.test_dataset
    if not name and trained_on == ["synthetic"]:
        name = "synthetic"
    if name and isinstance(name, list):
        raise EcgbenchError("test_dataset takes one dataset. Give the others as also_test.")
    if not name or (name in trained_on and name != "synthetic"):
        raise EcgbenchError(
            "This protocol needs a test_dataset other than dataset, such as "
            f"test_dataset={further_database(trained_on)}."
        )
    options = read_options(settings, settings.test_records, "test_records")
    own_keys = tuple((option, f"test_records.{option}") for option in settings_in(ReadOptions))
    return Source("test_dataset", str(name), options, own_keys)


def _listed_sources(settings: Settings, key: DatasetKey) -> list[Source]:
    """Read a setting that holds a name, a name with its own `records.*`, or a list of those."""
    value = getattr(settings, key) or []
    sources = []
    for item in value if isinstance(value, list) else [value]:
        changes = dict(item) if isinstance(item, dict) else {"name": item}
        name = str(changes.pop("name", ""))
        own_keys = tuple((option, f"{option} in {key}") for option in changes)
        if is_named(name):
            changes = dict.fromkeys(_ABOUT_OWN_FILES, "default") | changes
        options = read_options(settings, Changes(ReadOptions).read(changes, key), key)
        sources.append(Source(key, name, options, own_keys))
    return sources
